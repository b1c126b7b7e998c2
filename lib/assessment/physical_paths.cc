#include "assessment/physical_paths.h"

#include "numeric/linalg.h"

namespace hybridce {
namespace {

// Paths whose band vectors share this much are at one delay.
constexpr double kSameDelay = 0.5;
// Errors that could leave less than so many noise variances in all are not worth computing.
constexpr double kNegligible = 1;
// A residual within so many standard deviations of the noise holds no errors.
constexpr double kQuiet = 2;
constexpr int kRounds = 3;

// For each path, the inner product of the unit band vector of `path` with its own.
std::vector<Sample> band_overlaps(const Atoms& atoms, int path) {
    const Rows bands = atoms.bands().rows(0, atoms.count(), 2);
    std::vector<Sample> overlaps(atoms.count());
    inner(overlaps.data(), 0, bands.row(path), bands);
    const float norm = std::sqrt(overlaps[path].real()) + 1e-30f;
    for (Sample& overlap : overlaps) overlap /= norm;
    return overlaps;
}

}  // namespace

bool PhysicalPaths::is_quiet(double delay, double noise) const {
    const DelayProfile& profile = state_.search.profile;
    const int tap = std::clamp<int>(std::lround(delay), 0, profile.taps() - 1);
    return profile.power(tap) < noise * (1 + kQuiet / std::sqrt(state_.dictionary.measurements));
}

// One end's errors move a path's image at that end only.
bool PhysicalPaths::share_an_end(const Path& a, const Path& b) const {
    const Angles mixed{a.angles[0], a.angles[1], b.angles[2], b.angles[3]};
    return std::min(state_.dictionary.separation(mixed, a.angles),
                    state_.dictionary.separation(mixed, b.angles)) < 1;
}

void PhysicalPaths::learn(double noise, double threshold) {
    const PathFit& fit = state_.fit;
    errors_.variances = {}, threshold_ = threshold;
    if (fit.paths.empty() || state_.dictionary.axes.empty() || state_.deadline.cuts()) return;
    const Atoms& atoms = fit.atoms();
    const std::vector<double> energies = fit.energies();
    const int strongest = std::max_element(energies.begin(), energies.end()) - energies.begin();
    const std::vector<Sample> overlaps = band_overlaps(atoms, strongest);
    const auto is_here = [&](int i) {
        return std::norm(overlaps[i]) > kSameDelay * energy(atoms.bands().row(2 * i));
    };
    bool suspect = !is_quiet(fit.paths[strongest].delay, noise);
    for (int i = 0; i < atoms.count() && !suspect; ++i)
        suspect = i != strongest && is_here(i) && share_an_end(fit.paths[i], fit.paths[strongest]);
    if (!suspect) return;
    const Matrix slice(1, state_.sweep.width), factor(1, 1);
    multiply(slice, atoms.bands().row(2 * strongest), Op::conjugate, state_.sweep);
    scale(slice, slice, 1 / overlaps[strongest].real());
    std::vector<ArrayErrors::Wave> waves;
    Paths here;
    kept_.clear();
    for (int i = 0; i < atoms.count(); ++i) {
        Path path = fit.paths[i];
        path.origin = i;
        if (is_here(i)) {
            waves.push_back({path.angles, path.turns, atoms.space(i)}), here.push_back(path);
        } else {
            factor.set(0, 0, path.gain * Complex(overlaps[i]));
            subtract_product(slice, slice, factor, Op::plain, atoms.space(i).row(0));
            kept_.push_back(path);
        }
    }
    const std::vector<int> physical =
        errors_.learn(slice, waves, noise, threshold, fit.dimensions() / atoms.count());
    for (int wave : physical) kept_.push_back(here[wave]);
    first_ = here[physical[0]].origin;
}

std::vector<std::vector<double>> PhysicalPaths::error_variances(int rows, bool of_all,
                                                                double noise) {
    const Paths& paths = state_.fit.paths;
    const Atoms& atoms = state_.fit.atoms();
    const std::vector<double> energies = state_.fit.energies();
    const double variance = errors_.variances[0] + errors_.variances[1];
    std::vector<std::vector<double>> result(paths.size(), std::vector<double>(rows));
    for (int source = 0; source < atoms.count(); ++source) {
        if (variance * energies[source] < kNegligible * noise) continue;
        const std::vector<Sample> overlaps = band_overlaps(atoms, source);
        errors_.look_from(paths[source].angles, paths[source].turns);
        for (int i = 0; i < atoms.count(); ++i) {
            const double shared = std::norm(overlaps[i]) / energy(atoms.bands().row(2 * i));
            if (!of_all && energies[i] >= energies[source]) continue;
            if (variance * shared * energies[source] < kNegligible * noise) continue;
            const double power = std::norm(paths[source].gain * Complex(overlaps[source])) * shared;
            for (int row = 0; row < rows; ++row)
                result[i][row] += power * errors_.leak(atoms.space(i).row(row));
        }
    }
    return result;
}

double PhysicalPaths::refit(std::vector<FoundPath>& found, double noise, bool tracked) {
    PathFit& fit = state_.fit;
    const Paths all = fit.paths;
    const std::vector<FoundPath> described = found;
    // What the remainder has taken is no sharp path, unless it is the one to steer at.
    const auto needless = [&](const Path& path) {
        return (all[path.origin].diffuse || all[path.origin].doubtful()) && path.origin != first_;
    };
    kept_.erase(std::remove_if(kept_.begin(), kept_.end(), needless), kept_.end());
    for (Path& path : kept_) path.threshold *= !tracked;
    // Tracked paths rest on earlier sweeps too, so their sum stands in for the pilots.
    if (tracked) {
        pilots_.reset(state_.sweep.count, state_.sweep.width);
        difference(pilots_, state_.sweep, fit.residual());
    }
    const double before = tracked ? 0 : fit.residual_energy();
    fit.reset(tracked ? Rows(pilots_) : Rows(state_.sweep));
    fit.adopt(kept_, noise);
    for (std::size_t round = 0, count = 0; round < kRounds && count != fit.paths.size(); ++round) {
        const auto variances = error_variances(1, false, noise);
        count = fit.paths.size();
        for (std::size_t i = 0; i < count; ++i) {
            Path& path = fit.paths[i];
            path.threshold =
                !tracked * all[path.origin].threshold + threshold_ * variances[i][0] / noise;
        }
        fit.merge_twins(noise);
        fit.polish(noise);
    }
    const double dropped = fit.residual_energy() - before;
    const std::vector<int>& axes = state_.dictionary.axes;
    const auto variances = error_variances(1 + axes.size(), true, noise);
    fit.write_deviations(found, noise);
    for (std::size_t i = 0; i < found.size(); ++i) {
        const FoundPath& old = described[fit.paths[i].origin];
        const Angles by_noise = found[i].angle_deviations;
        if (tracked) found[i] = old;
        found[i].id = old.id;
        const double clutter = std::max(all[fit.paths[i].origin].clutter / noise, 1.0);
        for (std::size_t row = 0; row < axes.size(); ++row) {
            double& deviation = found[i].angle_deviations[axes[row]];
            const double excess =
                std::max(kAllInPhase * variances[i][row + 1] / noise, clutter - 1);
            deviation = std::hypot(deviation, by_noise[axes[row]] * std::sqrt(excess));
        }
        found[i].delay_deviation *= std::sqrt(clutter),
            found[i].turns_deviation *= std::sqrt(clutter);
    }
    return dropped;
}

}  // namespace hybridce
