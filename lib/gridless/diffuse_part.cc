#include "gridless/diffuse_part.h"

#include <numeric>

#include "assessment/validation.h"
#include "numeric/linalg.h"

namespace hybridce {
namespace {

// These were found by trial on drawn clusters and on ray-traced channels.

// The search may end early from so many paths on, if the residual holds so many times what the
// paths that are left could take.
constexpr int kLeastPaths = 20;
constexpr double kOutrun = 0.25;
// A field is tried if the residual's signal is so many times the noise in the paths' unknowns, or
// their whole error twice that.
constexpr double kWorthTrying = 2;
// A sharp path has this share of all that is weaker at its delay, and so many times what that gives
// one measurement.
constexpr double kSharp = 0.1, kAboveClutter = 25;
// Standard deviations by which a tap must stand above the noise, and all such taps together.
constexpr double kCertain = 2.5, kEvident = 6;
// A faint field gains about 0.1 dB, for five times the time, unless the paths expect this share of
// error and a tap is loud, or expect the second share.
constexpr double kNoisy = 0.07, kVeryNoisy = 0.2;

}  // namespace

DiffusePart::DiffusePart(State& state, const Noise& noise, const GridlessOptions& options)
    : state_(state),
      noise_(noise),
      max_paths_(options.max_paths),
      allowed_(options.remainder && !options.doppler) {}

void DiffusePart::set_prior(const Prior& prior) {
    prior_ = prior;
    if (field_) field_->set_prior(prior);
}

// The energy of the signal that the residual has at a tap.
double DiffusePart::excess(int tap) const {
    const DelayProfile& profile = state_.search.profile;
    const double width = state_.dictionary.measurements,
                 power = profile.power(tap) - noise_.level();
    return power > kCertain * noise_.level() / std::sqrt(width)
               ? power * width * profile.samples_a_tap()
               : 0;
}

double DiffusePart::excess() const {
    double total = 0;
    for (int tap = 0; tap < state_.search.profile.taps(); ++tap) total += excess(tap);
    return total;
}

// With steered beams, every path stays: rows of paths are what shows frames without coherence.
bool DiffusePart::is_steered() const {
    return state_.dictionary.heard_by_few(state_.fit.paths[0].angles);
}

bool DiffusePart::outruns(double peak) const {
    const int count = static_cast<int>(state_.fit.paths.size());
    if (!allowed_ || count < kLeastPaths) return false;
    const double signal = state_.fit.residual_energy() - noise_.level() * state_.free_samples();
    return std::min(signal, excess()) > kOutrun * (max_paths_ - count) * peak && !is_steered();
}

std::size_t DiffusePart::next_test() const {
    return allowed_ ? std::max<std::size_t>(kLeastPaths, 1.5 * state_.fit.paths.size()) : SIZE_MAX;
}

// The strongest path always stays, since it is the one to steer at.
void DiffusePart::mark_diffuse_paths(const std::vector<double>& energies) {
    Paths& paths = state_.fit.paths;
    const double strongest = *std::max_element(energies.begin(), energies.end());
    const auto nearness = [](double a, double b) {
        return std::clamp(1.5 - std::abs(a - b), 0.0, 1.0);
    };
    for (std::size_t i = 0; i < paths.size(); ++i) {
        double weaker = 0;
        for (int tap = 0; tap < state_.search.profile.taps(); ++tap)
            weaker += nearness(tap, paths[i].delay) * excess(tap);
        for (std::size_t j = 0; j < paths.size(); ++j)
            weaker += (energies[j] < energies[i]) * nearness(paths[j].delay, paths[i].delay) *
                      energies[j];
        paths[i].diffuse =
            energies[i] <
            std::min(std::max(kSharp, kAboveClutter / state_.dictionary.measurements) * weaker,
                     strongest);
    }
}

// Whether the residual plainly holds a signal that is worth a field.
bool DiffusePart::is_evident(double expected, double taken_in) const {
    if (excess() < kWorthTrying * taken_in && expected < kWorthTrying * 2 * taken_in) return false;
    const double scatter = noise_.level() * std::sqrt(state_.dictionary.measurements);
    return excess() >= kEvident * scatter || expected >= kPoorMisfit * state_.sweep.samples();
}

// Whether paths below the threshold are a large share of the channel.
bool DiffusePart::is_noisy(double expected) const {
    const double found = state_.sweep.samples() - state_.fit.residual_energy();
    if (prior_.kind == Prior::Kind::given) return true;
    return prior_.kind != Prior::Kind::smoothing &&
           expected > (excess() > 0 ? kNoisy : kVeryNoisy) * found;
}

bool DiffusePart::fit_field(const std::vector<double>& energies) {
    if (!field_) {
        field_ = std::make_unique<Field>(state_.dictionary, state_.search.correlator(), state_.band,
                                         state_.deadline);
        field_->set_prior(prior_);
    }
    Paths kept = state_.fit.paths;
    std::vector<SharpPath> sharp;
    for (std::size_t i = 0; i < kept.size(); ++i) {
        const bool stays = !kept[i].diffuse;
        kept[i].gain *= stays;
        sharp.push_back({kept[i].angles, kept[i].delay, stays * energies[i]});
    }
    rows_.reset(state_.sweep.count, state_.sweep.width);
    state_.fit.subtract(rows_, kept);
    state_.search.profile.update(rows_);
    return field_->fit(rows_, state_.search.profile, noise_.level(), sharp, faint_);
}

Field* DiffusePart::fit(double expected, double taken_in, bool unfinished, bool remembered) {
    Paths& paths = state_.fit.paths;
    if (!allowed_ || paths.empty()) return nullptr;
    faint_ = !unfinished && !is_evident(expected, taken_in);
    if (faint_ && (remembered || !is_noisy(expected))) return nullptr;
    // No other steered beam hears what a missing frame would have.
    const Dictionary& dictionary = state_.dictionary;
    if (dictionary.measurements < dictionary.sensing.measurements() && is_steered()) return nullptr;
    if (state_.deadline.cuts()) return nullptr;
    const std::vector<double> energies = state_.fit.energies();
    if (!faint_ && !is_steered()) mark_diffuse_paths(energies);
    const double kept =
        std::count_if(paths.begin(), paths.end(), [](auto& path) { return !path.diffuse; });
    if (fit_field(energies) &&
        (faint_ || unfinished || field_->least_error + taken_in * kept / paths.size() < expected)) {
        residual_energy_ = energy(rows_);
        state_.search.profile.update(rows_);
        return field_.get();
    }
    for (Path& path : paths) path.diffuse = false;
    return nullptr;
}

}  // namespace hybridce
