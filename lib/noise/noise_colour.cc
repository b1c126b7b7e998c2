#include "noise/noise_colour.h"

#include <numeric>

#include "numeric/linalg.h"
#include "numeric/statistics.h"
#include "runtime/settings.h"

namespace hybridce {
namespace {

struct ColourSettings : Settings {
    ColourSettings() : Settings("colour", "ray-traced channels with 16 to 128 subcarriers") {}
    SETTING(int, weighings, 3, off(0), "fits",
            "The most that a sweep is fitted again with new weights.");
    SETTING(double, least_gain, 1.06, kAlwaysOn, "of the error",
            "New weights must lower the error by this factor, 0.25 dB.");
    SETTING(double, spur, 4, off(1e9), "standard deviations",
            "By which one subcarrier must exceed its neighbours.");
    SETTING(double, fading, 2.5, off(0), "of their mean power",
            "Paths that are not found yet put up to this on one subcarrier.");
};
const auto& settings = registered<ColourSettings>();

// A running median of five follows a smooth colour, and passes over a spur on two subcarriers. It
// scatters 0.54 times as much as one value.
constexpr int kReach = 2;
constexpr double kMedianScatter = 0.54;
// The most that weights differ, in power. Single precision must be able to undo them.
constexpr double kWidest = 1e8;

bool is_worthwhile(const std::vector<double>& variances) {
    double total = 0, inverse = 0;
    for (double variance : variances) total += variance, inverse += 1 / variance;
    return total * inverse > settings.least_gain * variances.size() * variances.size();
}

}  // namespace

bool NoiseColour::finds_better_weights() {
    const int count = band_.subcarriers(), width = std::lround(fit_.samples() / count);
    const double signal = std::max(noise_.total() - noise_.floor(), 0.0);
    const double unfitted = settings.fading * signal;
    // It looks again whenever the unfitted signal has halved.
    if (weighings_ == settings.weighings || count <= 2 * kReach || unfitted >= unfitted_ / 2)
        return false;
    unfitted_ = unfitted;
    std::vector<double> by_row(count);
    for (int k = 0; k < count; ++k) by_row[k] = energy(fit_.residual().row(k)) / width;
    if (!is_worthwhile(by_row)) return false;
    std::vector<int> order(count);
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(),
              [&](int a, int b) { return band_.shape.bins[a] < band_.shape.bins[b]; });
    std::vector<double> powers, variances;
    for (int k : order) powers.push_back(by_row[k]);
    const double typical = median(powers), scatter = 1 / std::sqrt(width);
    if (typical < noise_.rounding_floor()) return false;
    for (int i = 0; i < count; ++i) {
        const auto first = powers.begin() + std::clamp(i - kReach, 0, count - 2 * kReach - 1);
        const double smooth = median<double>({first, first + 2 * kReach + 1});

        const double slack =
            significant_deviations() * kMedianScatter * scatter * std::min(smooth, typical) +
            settings.fading * signal;
        double variance = std::clamp(typical, smooth - slack, smooth + slack);
        // The cube root of a mean of powers is nearly Gaussian.
        if (powers[i] >
            smooth * std::pow(1 + settings.spur / 3 * scatter, 3) + settings.fading * signal)
            variance = powers[i];
        variances.push_back(variance / typical);
    }
    if (!is_worthwhile(variances)) return false;
    weights_ = band_.weights();
    for (int i = 0; i < count; ++i) weights_[order[i]] /= std::sqrt(variances[i]);
    const float least = *std::max_element(weights_.begin(), weights_.end()) / std::sqrt(kWidest);
    for (float& weight : weights_) weight = std::max(weight, least);
    unfitted_ = INFINITY, ++weighings_;
    return true;
}

}  // namespace hybridce
