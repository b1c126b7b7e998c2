#include "assessment/physical_paths.h"

#include "numeric/linalg.h"

namespace hybridce {
namespace {

// Paths are at one delay if most of their band vectors lie along each other.
constexpr double kSameDelay = 0.5;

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

// One end's errors move a path's image at that end only.
bool PhysicalPaths::share_an_end(const Path& a, const Path& b) const {
    const Angles mixed{a.angles[0], a.angles[1], b.angles[2], b.angles[3]};
    return std::min(dictionary_.separation(mixed, a.angles),
                    dictionary_.separation(mixed, b.angles)) < 1;
}

void PhysicalPaths::learn(double threshold, Deadline& deadline) {
    errors_.variances = {}, threshold_ = threshold;
    if (fit_.paths.empty() || dictionary_.axes.empty() || deadline.cuts()) return;
    const double noise = noise_.thermal();
    const Atoms& atoms = fit_.atoms();
    const std::vector<double> energies = fit_.energies();
    const int strongest = std::max_element(energies.begin(), energies.end()) - energies.begin();
    const std::vector<Sample> overlaps = band_overlaps(atoms, strongest);
    const auto is_here = [&](int i) {
        return std::norm(overlaps[i]) > kSameDelay * energy(atoms.bands().row(2 * i));
    };
    bool suspect = noise_.clutter(noise_.profile().nearest_tap(fit_.paths[strongest].delay)) > 0;
    for (int i = 0; i < atoms.count() && !suspect; ++i)
        suspect =
            i != strongest && is_here(i) && share_an_end(fit_.paths[i], fit_.paths[strongest]);
    if (!suspect) return;
    const Matrix slice(1, fit_.pilots().width), factor(1, 1);
    multiply(slice, atoms.bands().row(2 * strongest), Op::conjugate, fit_.pilots());
    scale(slice, slice, 1 / overlaps[strongest].real());
    std::vector<ArrayErrors::Wave> waves;
    Paths here;
    kept_.clear();
    for (int i = 0; i < atoms.count(); ++i) {
        Path path = fit_.paths[i];
        path.origin = i;
        if (is_here(i)) {
            waves.push_back({path, atoms.space(i)}), here.push_back(path);
        } else {
            factor.set(0, 0, path.gain * Complex(overlaps[i]));
            subtract_product(slice, slice, factor, Op::plain, atoms.space(i).row(0));
            kept_.push_back(path);
        }
    }
    const std::vector<int> physical =
        errors_.learn(slice, waves, noise, threshold, fit_.dimensions_a_path());
    for (int wave : physical) kept_.push_back(here[wave]);
    first_ = here[physical[0]].origin;
}

std::vector<std::vector<double>> PhysicalPaths::error_variances(int rows, bool of_all,
                                                                double noise) {
    const Paths& paths = fit_.paths;
    const Atoms& atoms = fit_.atoms();
    const std::vector<double> energies = fit_.energies();
    const double variance = errors_.variances[0] + errors_.variances[1];
    std::vector<std::vector<double>> result(paths.size(), std::vector<double>(rows));
    for (int source = 0; source < atoms.count(); ++source) {
        if (variance * energies[source] < noise) continue;
        const std::vector<Sample> overlaps = band_overlaps(atoms, source);
        errors_.look_from(paths[source]);
        for (int i = 0; i < atoms.count(); ++i) {
            const double shared = std::norm(overlaps[i]) / energy(atoms.bands().row(2 * i));
            if (!of_all && energies[i] >= energies[source]) continue;
            if (variance * shared * energies[source] < noise) continue;
            const double power = std::norm(paths[source].gain * Complex(overlaps[source])) * shared;
            for (int row = 0; row < rows; ++row)
                result[i][row] += power * errors_.leak(atoms.space(i).row(row));
        }
    }
    return result;
}

double PhysicalPaths::refit(std::vector<FoundPath>& found, bool tracked) {
    const double noise = noise_.thermal();
    const Paths all = fit_.paths;
    const std::vector<FoundPath> described = found;
    // What the remainder has taken is no sharp path, unless it is the one to steer at.
    const auto needless = [&](const Path& path) {
        return (all[path.origin].diffuse || all[path.origin].doubtful()) && path.origin != first_;
    };
    kept_.erase(std::remove_if(kept_.begin(), kept_.end(), needless), kept_.end());
    for (Path& path : kept_) path.threshold *= !tracked;
    // Tracked paths rest on earlier sweeps too, so their sum stands in for the pilots.
    if (tracked) {
        pilots_.reset(fit_.pilots().count, fit_.pilots().width);
        difference(pilots_, fit_.pilots(), fit_.residual());
    }
    const double before = tracked ? 0 : fit_.residual_energy();
    fit_.reset(tracked ? Rows(pilots_) : fit_.pilots());
    fit_.adopt(kept_, noise);
    // Each path that goes takes its errors with it, so the thresholds are set again.
    for (std::size_t count = 0; count != fit_.paths.size();) {
        const auto variances = error_variances(1, false, noise);
        count = fit_.paths.size();
        for (std::size_t i = 0; i < count; ++i) {
            Path& path = fit_.paths[i];
            path.threshold =
                !tracked * all[path.origin].threshold + threshold_ * variances[i][0] / noise;
        }
        fit_.merge_split_paths(noise);
        fit_.refine(noise);
    }
    const double dropped = fit_.residual_energy() - before;
    const std::vector<int>& axes = dictionary_.axes;
    const auto variances = error_variances(1 + axes.size(), true, noise);
    fit_.write_deviations(found, noise);
    for (std::size_t i = 0; i < found.size(); ++i) {
        const FoundPath& old = described[fit_.paths[i].origin];
        const Angles by_noise = found[i].deviations.angles;
        if (tracked) found[i] = old;
        found[i].id = old.id;
        const double clutter = std::max(all[fit_.paths[i].origin].clutter / noise, 1.0);
        for (std::size_t row = 0; row < axes.size(); ++row) {
            double& deviation = found[i].deviations.angles[axes[row]];
            const double excess =
                std::max(kAllInPhase * variances[i][row + 1] / noise, clutter - 1);
            deviation = std::hypot(deviation, by_noise[axes[row]] * std::sqrt(excess));
        }
        for (int other = kAxes; other < kParameters; ++other)
            found[i].deviations[other] *= std::sqrt(clutter);
    }
    return dropped;
}

}  // namespace hybridce
