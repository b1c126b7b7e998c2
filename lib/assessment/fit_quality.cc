#include "assessment/fit_quality.h"

#include <numeric>

#include "numeric/linalg.h"

namespace hybridce {
namespace {

// Paths up to this many nepers above the threshold show how many lie just below it. Both were
// found by trial on ray-traced channels.
constexpr double kCensusRange = 1.1;
constexpr double kPriorPaths = 0.1;
// Fewer paths say nothing of those that a limit has kept out.
constexpr std::size_t kCensusPaths = 32;
// Paths that fit an array's errors win the plain test narrowly. Found by trial on 16 x 16 arrays.
constexpr double kCaution = 1.2;
// An array's errors leave up to this many times a path's energy at its delay.
constexpr double kExplained = 2;
// A path's sidelobes in delay count for nothing below this share.
constexpr double kLeastShare = 0.02;
// Paths fail to predict up to this share of a CDL channel, and more of beams that are not the
// link's.
constexpr double kUnexplained = 0.45;

}  // namespace

FitQuality::FitQuality(State& state, const Noise& noise, int max_paths)
    : state_(state),
      noise_(noise),
      by_tap_(state.band.window(), max_paths),
      by_frame_(max_paths, state.dictionary.sensing.frames),
      leverages_(by_tap_.count, by_frame_.width),
      scratch_(1, state.sweep.width),
      overlaps_(by_tap_.count) {}

double FitQuality::weak_path_density(double threshold) const {
    const Paths& paths = state_.fit.paths;
    const double ceiling = std::exp(kCensusRange) * threshold * noise_.level();
    const auto weak = [&](const Path& path) { return path.significance < ceiling; };
    return (std::count_if(paths.begin(), paths.end(), weak) + kPriorPaths) / kCensusRange;
}

// A gain is one complex unknown and an angle half of one. Each spreads over the frames as the
// power of its derivative does, and over the taps as the path does.
void FitQuality::compute_leverages() {
    const Atoms& atoms = state_.fit.atoms();
    const int chains = state_.dictionary.sensing.chains, width = scratch_.width;
    const Rows taps = state_.band.taps().rows(0, by_tap_.count);
    by_frame_.count = atoms.count();
    for (int path = 0; path < atoms.count(); ++path) {
        const Rows band = atoms.bands().row(2 * path), space = atoms.space(path);
        inner(overlaps_.data(), 0, band, taps);
        const double whole = energy(band) * band.width + 1e-30;
        for (int tap = 0; tap < taps.count; ++tap)
            by_tap_[tap][path] = std::norm(overlaps_[tap]) / whole;
        float* __restrict total = scratch_[0];
        std::fill_n(total, width, 0.0f);
        for (int row = 0; row < space.count; ++row) {
            const float weight = (memory_ ? memory_->leverage : 1) * (row == 0 ? 1 : 0.5) /
                                 (energy(space.row(row)) + 1e-30);
            const float *re = space.re(row), *im = space.im(row);
            for (int p = 0; p < width; ++p) total[p] += weight * (re[p] * re[p] + im[p] * im[p]);
        }
        for (int frame = 0; frame < by_frame_.width; ++frame, total += chains) {
            by_frame_[path][frame] = std::accumulate(total, total + chains, 0.0f);
        }
    }
    multiply(leverages_, by_tap_, by_frame_);
}

// With enough paths, any signal can be fitted, and leverages do not show what the search itself
// took from the frames. So at each tap the weakest paths must describe it more briefly than noise
// of their power would, by the minimum description length. Returns the energy of those that fail.
double FitQuality::unproven_energy(double threshold) {
    const Paths& paths = state_.fit.paths;
    const DelayProfile& profile = state_.search.profile;
    const double width = state_.dictionary.measurements, noise = noise_.level();
    const double unknowns = state_.fit.dimensions() / std::max<double>(paths.size(), 1);
    descriptions_.clear();
    for (const double held : state_.fit.energies()) {
        descriptions_.push_back(
            {static_cast<int>(descriptions_.size()), held,
             threshold + unknowns * std::log(std::max(held / noise / threshold, 1.0))});
    }
    std::sort(descriptions_.begin(), descriptions_.end(),
              [](auto& a, auto& b) { return a.energy < b.energy; });
    double unproven = 0;
    apart_ = 0;
    for (int tap = 0; tap < profile.taps(); ++tap) {
        const double samples = width * profile.samples_a_tap(),
                     rest = std::max(profile.power(tap), noise) * samples;
        double held = 0, length = 0, failed = 0;
        for (const Description& path : descriptions_) {
            const double share = by_tap_[tap][path.index] * profile.samples_a_tap();
            if (share < kLeastShare) continue;
            held += share * path.energy, length += share * path.length;
            if (samples * std::log1p(held / rest) < kCaution * length && held > rest) failed = held;
        }
        unproven += failed;
        apart_ += std::max(rest - noise * samples - kExplained * held, 0.0);
    }
    return unproven;
}

// Paths below the threshold T are missed: if there are n to a neper of power, they hold n T noise
// variances. The residual shows that too, but only once it stands out from its own spread.
void FitQuality::measure(double threshold, bool capped, const std::optional<Memory>& memory) {
    memory_ = memory;
    compute_leverages();
    carried_ = 0, amplification_ = state_.frames ? state_.frames->amplification() : 1;
    misfit_ = held_out_misfit(state_.dictionary, state_.search.profile, leverages_, noise_.level());
    // Tracked paths have proved themselves in earlier sweeps.
    if (!memory) misfit_.inside += unproven_energy(threshold);
    const Paths& paths = state_.fit.paths;
    if (capped && paths.size() >= kCensusPaths) {
        // A full fit has its weakest paths for a threshold. Far above the noise, the residual
        // tells.
        std::vector<double> levels;
        for (const Path& path : paths) levels.push_back(path.significance / noise_.level());
        std::nth_element(levels.begin(), levels.begin() + levels.size() / 4, levels.end());
        threshold = std::clamp(levels[levels.size() / 4], threshold, 2 * threshold);
    }
    missed_ = memory ? memory->missed : weak_path_density(threshold) * threshold * noise_.level();
    if (state_.frames && !state_.fit.paths.empty()) {
        // The frames' own phases have taken up their share of it.
        const double taken = state_.frames->dimensions / state_.dictionary.measurements;
        misfit_.inside /= 1 - std::min(taken, 0.5);
    }
}

void FitQuality::count_motion(int path, double deviation) {
    const Atoms& atoms = state_.fit.atoms();
    const Rows space = atoms.space(path);
    Sample lever;
    inner(&lever, 1, space.row(0), space.row(space.count - 1));
    const double norm = energy(space.row(0)) + 1e-30, phase = deviation * std::abs(lever) / norm;
    carried_ += std::fmin(phase * phase, 2) * std::norm(state_.fit.paths[path].gain) * norm *
                energy(atoms.bands().row(2 * path));
}

// The residual's energy along each frame's phase, less that along its magnitude.
double FitQuality::phase_errors() const {
    const Rows residual = state_.fit.residual();
    const int chains = state_.dictionary.sensing.chains;
    const Matrix model(residual.count, residual.width), products(2, residual.width);
    difference(model, state_.sweep, residual);
    column_products(products.row(0), model, residual);
    column_products(products.row(1), model, model);
    double excess = 0;
    for (int first = 0; first < residual.width; first += chains) {
        Complex along = 0;
        double power = 1e-30;
        for (int p = first; p < first + chains; ++p)
            along += products.get(0, p), power += products.re(1)[p];
        excess -= (along * along).real() / power;
    }
    return excess;
}

// Each fitted dimension takes in one noise variance, and its share of what is missed.
double FitQuality::taken_in() const {
    if (memory_) return amplification_ * memory_->taken_in + carried_;
    return amplification_ * state_.fit.dimensions() *
               (noise_.level() + missed_ / state_.free_samples()) +
           carried_;
}

void FitQuality::write(SweepFit& result, const Field* field, double left) {
    const PathFit& fit = state_.fit;
    const double fitted = state_.sweep.samples() - left;
    const double found =
        (memory_ && !field ? memory_->signal : fitted - fit.dimensions() * noise_.level()) -
        result.unseen;
    const double hidden = state_.frames ? state_.frames->hidden() * fitted : 0;
    const double turned = misfit_.total();
    if (field) {
        // What the field leaves at other delays, or cannot fit at all, is still in the residual.
        for (int tap = 0; tap < leverages_.count; ++tap)
            std::fill_n(leverages_[tap], leverages_.width, 0.0f);
        const double rest =
            held_out_misfit(state_.dictionary, state_.search.profile, leverages_, noise_.level())
                .inside;
        const double kept = 1.0 * result.paths.size() / fit.paths.size();
        const Misfit misfit{std::max(field->misfit, rest), misfit_.outside};
        judge(result, misfit, found, kept * taken_in() + hidden, field->error + misfit.outside);
        // A field fits a fault of the bench as well as it can, so the paths' misfit tells the
        // cause.
        const double of_paths = std::min(turned / (found + turned), 1.0);
        result.poor_fit |= of_paths > kUnexplained && result.predicted_nmse > kPoorMisfit;
        result.suspect |=
            result.poor_fit || std::min(result.predicted_nmse, of_paths) > kPoorMisfit;
        if (result.suspect) result.misfit = std::max(result.misfit, of_paths);
    } else {
        judge(result, misfit_, found, taken_in() + hidden, missed_);
    }
    if (!result.suspect || !(turned > 0) || state_.deadline.cuts()) return;
    result.turned = result.misfit * phase_errors() / turned;
    result.apart = result.misfit * apart_ / turned;
}

}  // namespace hybridce
