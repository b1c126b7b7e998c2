#include "noise/noise_colour.h"

#include <numeric>

#include "numeric/linalg.h"

namespace hybridce {
namespace {

// These were found by trial on ray-traced channels, with 16 to 128 subcarriers.

// A smooth colour is the median over this many subcarriers on each side.
constexpr int kReach = 2;
// Standard deviations by which a smooth colour, and one subcarrier, must stand out.
constexpr double kSmoothChance = 2, kLoneChance = 4;
// Paths that are not found yet put up to this many times their mean power on a subcarrier.
constexpr double kFading = 2.5;
// It looks again once those, and this share of the noise, have halved.
constexpr double kMargin = 0.1;
// New weights must lower the error by this factor, 0.25 dB.
constexpr double kWorthwhile = 1.06;
// The most that weights differ, in power. Single precision must be able to undo them.
constexpr double kWidest = 1e8;

double median(std::vector<double> values) {
    const auto middle = values.begin() + values.size() / 2;
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

bool is_worthwhile(const std::vector<double>& variances) {
    double total = 0, inverse = 0;
    for (double variance : variances) total += variance, inverse += 1 / variance;
    return total * inverse > kWorthwhile * variances.size() * variances.size();
}

}  // namespace

std::optional<std::vector<float>> ColourWatch::better_weights() {
    const Band& band = state_.band;
    const int count = band.subcarriers(), width = state_.dictionary.measurements;
    const double signal = std::max(noise_.residual() - noise_.floor(), 0.0);
    const double masked = kFading * signal + kMargin * noise_.floor();
    if (count <= 2 * kReach || masked > masked_ / 2) return {};
    masked_ = masked;
    std::vector<double> by_row(count);
    for (int k = 0; k < count; ++k) by_row[k] = energy(state_.fit.residual().row(k)) / width;
    if (!is_worthwhile(by_row)) return {};
    std::vector<int> order(count);
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(),
              [&](int a, int b) { return band.shape.bins[a] < band.shape.bins[b]; });
    std::vector<double> powers, variances;
    for (int k : order) powers.push_back(by_row[k]);
    const double typical = median(powers), chance = 1 / std::sqrt(width);
    if (typical < noise_.least()) return {};
    for (int i = 0; i < count; ++i) {
        const auto first = powers.begin() + std::clamp(i - kReach, 0, count - 2 * kReach - 1);
        const double smooth = median({first, first + 2 * kReach + 1});
        // The median of five values scatters 0.54 times as much as one.
        const double slack =
            kSmoothChance * 0.54 * chance * std::min(smooth, typical) + kFading * signal;
        double variance = std::clamp(typical, smooth - slack, smooth + slack);
        if (powers[i] > smooth * std::pow(1 + kLoneChance / 3 * chance, 3) + kFading * signal)
            variance = powers[i];
        variances.push_back(variance / typical);
    }
    if (!is_worthwhile(variances)) return {};
    std::vector<float> weights = band.weights();
    for (int i = 0; i < count; ++i) weights[order[i]] /= std::sqrt(variances[i]);
    const float least = *std::max_element(weights.begin(), weights.end()) / std::sqrt(kWidest);
    for (float& weight : weights) weight = std::max(weight, least);
    return weights;
}

}  // namespace hybridce
