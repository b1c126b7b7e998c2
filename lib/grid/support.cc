#include "grid/support.h"

#include <numeric>

#include "numeric/linalg.h"
#include "numeric/thresholds.h"
#include "runtime/settings.h"

namespace hybridce {
namespace {

struct SupportSettings : Settings {
    SupportSettings() : Settings("grid", "the paper's link") {}
    SETTING(double, first_false_alarm, 0.0003, kAlwaysOn, "probability",
            "That noise gives a first atom, on a grid of one cell for each antenna.");
    SETTING(double, further_false_alarm, 0.025, kAlwaysOn, "probability",
            "That noise gives a further atom, on the same grid.");
};
const auto& settings = registered<SupportSettings>();

double atom_threshold(const Sensing& sensing, int subcarriers, double probability) {
    return sum_threshold(subcarriers, probability / (sensing.rx.size() * sensing.tx.size()));
}

}  // namespace

void rank_subcarriers(std::vector<int>& order, const Rows& pilots, int count) {
    std::vector<double> energies(pilots.count);
    for (int k = 0; k < pilots.count; ++k) energies[k] = energy(pilots.row(k));
    order.resize(pilots.count);
    std::iota(order.begin(), order.end(), 0);
    std::partial_sort(order.begin(), order.begin() + count, order.end(), [&](int a, int b) {
        return energies[a] != energies[b] ? energies[a] > energies[b] : a < b;
    });
}

Support::Support(SharedSensing sensing, const SupportOptions& options)
    : dictionary(sensing),
      sweep(dictionary, options.band.bins.size()),
      wls(sweep.count, sweep.width, options.max_paths),
      threshold(atom_threshold(*sensing, sweep.count, settings.further_false_alarm)),
      band_(options.band),
      coverage_(dictionary, options.grid),
      profile_(dictionary, band_),
      leverages_(1, sensing->frames),
      as_published_(options.as_published),
      first_threshold_(atom_threshold(*sensing, sweep.count, settings.first_false_alarm)),
      atom_(1, sweep.width),
      gains_(options.max_paths, sweep.count),
      synthesizer_(sensing, sweep.count, options.max_paths) {}

bool Support::start(const Sample* white, double noise_var) {
    sweep.load(white);
    coverage_.refresh();
    // With more atoms than half the measurements, least squares mostly fits noise.
    wls.reset(sweep, std::max(dictionary.measurements / 2, 1));
    positions_.clear();
    best_significance_ = 0;
    const bool known = noise_var >= 0 && sweep.power > 0;
    noise_ = stated_ = known ? std::max(noise_var / sweep.power, kLeastNoise) : -1;
    return sweep.power > 0;
}

Rows Support::atom(const Angles& angles) {
    dictionary.atom(atom_, angles);
    if (!coverage_.sees(angles)) clear(atom_);
    return atom_;
}

double Support::free_samples(int atoms) const {
    return static_cast<double>(sweep.count) * std::max(dictionary.measurements - atoms, 1);
}

// Paths that are not yet fitted leak into every atom just as noise does, so they count as noise.
double Support::significance(const Angles& angles) {
    const double removed = wls.benefit(atom(angles));
    const double left = (wls.residual_energy() - removed) / free_samples(wls.size() + 1);
    return removed / std::max({noise_, left, kLeastNoise});
}

double Support::level() const {
    return std::max({noise_, wls.residual_energy() / free_samples(wls.size()), kLeastNoise});
}

bool Support::add(const Angles& angles) {
    const double gain = significance(angles);
    if (!wls.add(atom_)) return false;
    best_significance_ = std::max(best_significance_, gain);
    positions_.push_back({angles});
    return true;
}

DelayProfile::Level Support::measure_noise() {
    profile_.update(wls.residual());
    return {profile_.floor.power * free_samples(0) / free_samples(wls.size()),
            profile_.floor.samples};
}

bool Support::lower_noise() {
    if (as_published_ || !noise_known()) return false;
    const double before = noise_;
    noise_ = std::min(noise_, reconcile(stated_, measure_noise()));
    return noise_ < before;
}

bool Support::explained() {
    const auto down = [this] { return wls.residual_energy() / free_samples(0) <= noise_; };
    return down() && (!lower_noise() || down());
}

bool Support::above_noise() const {
    const double free = free_samples(wls.size());
    return reconcile(noise_, {wls.residual_energy() / free, free}) > noise_;
}

SweepFit Support::finish(Sample* channel) {
    // A sweep of noise must come out empty, so some atom has to pass a stricter test.
    const bool published = as_published_ && noise_known();
    if (!published && best_significance_ < first_threshold_) {
        positions_.clear();
        wls.reset(sweep, 1);
    }
    // Paths that only sidelobes reach have no atom, and would give the others huge gains that
    // cancel. The ridge is their power over that of an atom's gain.
    const Rows gains = gains_.rows(0, wls.size());
    wls.solve(gains, coverage_.leak * coverage_.level * wls.size() / dictionary.measurements);
    SweepFit fit;
    fit.paths.resize(gains.count);
    for (int path = 0; path < gains.count; ++path) {
        fit.paths[path].angles = positions_[path].angles;
        fit.paths[path].power = energy(gains.row(path)) / gains.width * sweep.power;
    }
    scale(gains, gains, static_cast<float>(std::sqrt(sweep.power)));
    synthesizer_.write(channel, positions_, gains);
    assess(fit);
    return fit;
}

void Support::assess(SweepFit& fit) {
    const DelayProfile::Level floor = measure_noise();
    const double noise = noise_known() ? reconcile(stated_, floor) : floor.power;
    const int chains = dictionary.sensing.chains;
    std::fill_n(leverages_[0], leverages_.width, 0.0f);
    column_products(atom_, wls.basis(), wls.basis());
    for (int p = 0; p < atom_.width; ++p) leverages_[0][p / chains] += atom_.real[p];
    ErrorBudget budget;
    budget.estimation = noise * sweep.count * wls.size();
    budget.found = sweep.samples() - wls.residual_energy() - budget.estimation;
    budget.misfit = leave_one_out_misfit(dictionary, profile_, leverages_, noise);
    budget.noise_is_separable = sweep.count > 1;
    judge(fit, budget);
    fit.residual = wls.residual_energy() / sweep.samples() * sweep.power;
    fit.noise_var = noise * sweep.power;
    fit.coverage = coverage_.share, fit.capped = wls.full();
}

}  // namespace hybridce
