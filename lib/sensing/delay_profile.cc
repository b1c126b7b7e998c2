#include "sensing/delay_profile.h"

#include <numeric>

#include "numeric/linalg.h"
#include "runtime/settings.h"

namespace hybridce {
namespace {

struct NoiseSettings : Settings {
    NoiseSettings() : Settings("noise", "ray-traced channels on the paper's link") {}
    SETTING(double, significance, 2.5, kAlwaysOn, "standard deviations",
            "By which a power must exceed the thermal noise to count as more than that.");
    SETTING(double, floor_bias, 0.1, off(0), "of the noise",
            "Weak paths lift the measured floor by up to this, so a stated variance still holds.");
};
const auto& settings = registered<NoiseSettings>();

// The lower quartile of a normal distribution.
constexpr double kQuartile = -0.674;

// Of the mean of `terms` exponential values, by Wilson and Hilferty's cube.
double gamma_quantile(double deviations, int terms) {
    return std::pow(1 - 1.0 / (9 * terms) + deviations / (3 * std::sqrt(terms)), 3);
}

}  // namespace

double significant_deviations() { return settings.significance; }

DelayProfile::DelayProfile(const Dictionary& dictionary, const Band& band)
    : dictionary_(dictionary),
      subcarriers_(band.subcarriers()),
      samples_a_tap_(band.resolves_delay() ? 1.0 * subcarriers_ / band.shape.fft_size : 1),
      transform_(band, dictionary.sensing.measurements()),
      slices_(band.window(), dictionary.sensing.measurements()),
      powers_(slices_.count) {}

void DelayProfile::update(const Rows& rows) {
    transform_.apply(slices_, rows);
    measure(energy(rows));
}

void DelayProfile::update(DelayBasis& basis, const Rows& modes, double whole) {
    basis.to_taps(slices_, modes);
    measure(whole);
}

void DelayProfile::measure(double whole) {
    const int width = dictionary_.measurements;
    for (int tap = 0; tap < taps(); ++tap) powers_[tap] = energy(slice(tap)) / subcarriers_ / width;
    floor = quiet_taps();
    // By Parseval's theorem, the other delays hold what the window does not.
    outside = {0, (subcarriers_ - taps() * samples_a_tap_) * width};
    // Less than one delay measures nothing.
    if (outside.samples < width) return void(outside.samples = 0);
    const double inside =
        std::accumulate(powers_.begin(), powers_.end(), 0.0) * samples_a_tap_ * width;
    // The difference is no more exact than single precision.
    outside.power = std::max(whole - inside, 1e-6 * inside) / outside.samples;
    if (outside.power < floor.power * (1 + settings.significance / std::sqrt(floor.samples)))
        floor = outside;
}

double DelayProfile::clutter(int tap, double noise) const {
    const double excess = powers_[tap] - noise;
    return excess > settings.significance * noise / std::sqrt(dictionary_.measurements) ? excess
                                                                                        : 0;
}

DelayProfile::Level DelayProfile::quiet_taps() {
    const int width = dictionary_.measurements;
    sorted_ = powers_;
    std::sort(sorted_.begin(), sorted_.end());
    double level = sorted_[taps() / 4] / gamma_quantile(kQuartile, width);
    std::ptrdiff_t count = 0;
    for (int turn = 0; turn < 2; ++turn) {
        const auto end = std::upper_bound(sorted_.begin(), sorted_.end(),
                                          level * gamma_quantile(settings.significance, width));
        count = end - sorted_.begin();
        level = std::accumulate(sorted_.begin(), end, 0.0) / count;
    }
    return {level, std::max(count * samples_a_tap_, 1.0) * width};
}

double reconcile(double stated, const DelayProfile::Level& measured) {
    const double tolerance =
        1 + settings.floor_bias + settings.significance / std::sqrt(measured.samples);
    const bool agrees = measured.power < stated * tolerance && stated < measured.power * tolerance;
    return agrees ? stated : std::clamp(measured.power, stated / 2, 2 * stated);
}

}  // namespace hybridce
