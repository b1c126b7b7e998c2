#include "assessment/fit_quality.h"

#include <numeric>

#include "numeric/linalg.h"
#include "runtime/settings.h"

namespace hybridce {
namespace {

struct QualitySettings : Settings {
    QualitySettings() : Settings("assessment", "ray-traced channels") {}
    SETTING(double, census_range, 1.1, kAlwaysOn, "of ln(energy)",
            "Paths up to this far above the threshold show how many lie just below it.");
    SETTING(double, prior_paths, 0.1, off(0.001), "paths",
            "Added to that count, so that no density is zero.");
    SETTING(double, length_margin, 1.2, off(0), "of their description length",
            "What the weakest paths of a tap must save. Errors of arrays save just over 1.");
    SETTING(
        double, array_clutter, 2, off(0), "of a tap's paths",
        "Errors of arrays leave up to this energy at their delay. More counts as off the paths.");
};
const auto& settings = registered<QualitySettings>();

}  // namespace

FitQuality::FitQuality(const Dictionary& dictionary, const Band& band, const PathFit& fit,
                       const Noise& noise, int max_paths)
    : dictionary_(dictionary),
      band_(band),
      fit_(fit),
      noise_(noise),
      by_tap_(band.window(), max_paths),
      by_frame_(max_paths, dictionary.sensing.frames),
      leverages_(by_tap_.count, by_frame_.width),
      scratch_(1, dictionary.sensing.measurements()),
      overlaps_(by_tap_.count) {}

double FitQuality::weak_path_density(double threshold) const {
    const Paths& paths = fit_.paths;
    const double ceiling = std::exp(settings.census_range) * threshold * noise_.thermal();
    const auto weak = [&](const Path& path) { return path.significance < ceiling; };
    return (std::count_if(paths.begin(), paths.end(), weak) + settings.prior_paths) /
           settings.census_range;
}

// A gain is one complex unknown and an angle half of one. Each spreads over the frames as the
// power of its derivative does, and over the taps as the path does.
void FitQuality::compute_leverages() {
    const Atoms& atoms = fit_.atoms();
    const int chains = dictionary_.sensing.chains, width = scratch_.width;
    const Rows taps = band_.taps().rows(0, by_tap_.count);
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
            const float weight = (tracked_ ? tracked_->leverage : 1) * (row == 0 ? 1 : 0.5) /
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
    const DelayProfile& profile = noise_.profile();
    const double width = dictionary_.measurements, noise = noise_.thermal();

    descriptions_.clear();
    for (const double held : fit_.energies()) {
        descriptions_.push_back(
            {static_cast<int>(descriptions_.size()), held,
             path_description_length(held / noise, threshold, fit_.dimensions_a_path())});
    }
    std::sort(descriptions_.begin(), descriptions_.end(),
              [](auto& a, auto& b) { return a.energy < b.energy; });
    double unproven = 0;
    off_path_ = 0;
    for (int tap = 0; tap < profile.taps(); ++tap) {
        const double samples = width * profile.samples_a_tap(),
                     rest = std::max(profile.power(tap), noise) * samples;
        double held = 0, length = 0, failed = 0;
        for (const Description& path : descriptions_) {
            const double share = by_tap_[tap][path.index] * profile.samples_a_tap();

            held += share * path.energy, length += share * path.length;
            if (samples * std::log1p(held / rest) < settings.length_margin * length && held > rest)
                failed = held;
        }
        unproven += failed;
        off_path_ += std::max(rest - noise * samples - settings.array_clutter * held, 0.0);
    }
    return unproven;
}

// Paths below the threshold T are missed. With the density n per unit of ln(energy), they hold n T
// noise variances. The residual shows that too, but only once it stands out from its own spread.
void FitQuality::measure(double threshold, double inflation,
                         const std::optional<TrackedError>& tracked) {
    tracked_ = tracked;
    compute_leverages();
    doppler_error_ = 0, inflation_ = inflation;
    misfit_ = leave_one_out_misfit(dictionary_, noise_.profile(), leverages_, noise_.thermal());
    // Tracked paths have proved themselves in earlier sweeps.
    if (!tracked) misfit_.inside += unproven_energy(threshold);
    missed_ =
        tracked ? tracked->missed : weak_path_density(threshold) * threshold * noise_.thermal();
    // The frames' own phases have taken up their share of the misfit.
    misfit_.inside /= 1 - std::min(fit_.frame_dimensions() / dictionary_.measurements, 0.5);
}

void FitQuality::add_doppler_error(int path, double deviation) {
    const Atoms& atoms = fit_.atoms();
    const Rows space = atoms.space(path);
    Sample moment;
    inner(&moment, 1, space.row(0), space.row(1 + atoms.parameters.index_of(kDoppler)));
    const double norm = energy(space.row(0)) + 1e-30, phase = deviation * std::abs(moment) / norm;
    doppler_error_ += std::fmin(phase * phase, 2) * std::norm(fit_.paths[path].gain) * norm *
                      energy(atoms.bands().row(2 * path));
}

// The residual's energy along each frame's phase, less that along its magnitude.
double FitQuality::phase_errors() const {
    const Rows residual = fit_.residual();
    const int chains = dictionary_.sensing.chains;
    const Matrix model(residual.count, residual.width), products(2, residual.width);
    difference(model, fit_.pilots(), residual);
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

// Each fitted dimension takes up one noise variance, and its share of what is missed.
double FitQuality::estimation_error() const {
    if (tracked_) return inflation_ * tracked_->estimation + doppler_error_;
    return inflation_ * fit_.dimensions() * (noise_.thermal() + missed_ / fit_.free_samples()) +
           doppler_error_;
}

ErrorBudget FitQuality::budget(double unseen) const {
    const double fitted =
        fit_.pilot_energy() - fit_.residual_energy() - fit_.dimensions() * noise_.thermal();
    ErrorBudget budget;
    budget.found = (tracked_ ? tracked_->signal : fitted) - unseen;
    budget.estimation = estimation_error(), budget.missed = missed_;
    budget.unseen = unseen, budget.misfit = misfit_;
    return budget;
}

ErrorBudget FitQuality::budget(double unseen, const RemainderFit& remainder) const {
    const double noise = noise_.thermal();
    // What the remainder leaves at other delays, or cannot fit at all, is still in the residual.
    const RealMatrix no_leverage(1, leverages_.width);
    const double left =
        leave_one_out_misfit(dictionary_, noise_.profile(), no_leverage, noise).inside;
    ErrorBudget budget;
    budget.found =
        fit_.pilot_energy() - remainder.residual_energy - fit_.dimensions() * noise - unseen;
    budget.estimation = remainder.sharp_share * estimation_error();
    budget.missed = remainder.error + misfit_.outside, budget.unseen = unseen;
    budget.misfit = {std::max(remainder.misfit, left), misfit_.outside};
    budget.misfit_of_paths = misfit_.total();
    return budget;
}

void FitQuality::split_misfit(SweepFit& result) const {
    if (!(misfit_.total() > 0)) return;
    result.misfit_phase = result.misfit * phase_errors() / misfit_.total();
    result.misfit_off_path = result.misfit * off_path_ / misfit_.total();
}

}  // namespace hybridce
