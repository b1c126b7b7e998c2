#include "remainder/delay_choice.h"

#include <cmath>
#include <numeric>

#include "remainder/settings.h"

namespace hybridce {
namespace {

const auto& settings = registered<RemainderSettings>();

// The powers w that best explain `powers` as overlaps w + 1, by multiplicative updates that
// lower the Itakura-Saito divergence. Half a sample apart, a delay's overlaps sum to 2.
std::vector<double> deconvolved(const RealMatrix& overlaps, const std::vector<double>& powers) {
    const int count = overlaps.count;
    const RealMatrix rows(3, count);
    float *own = rows[0], *seen = rows[1], *expected = rows[2];
    for (int i = 0; i < count; ++i) own[i] = std::max(powers[i] - 1, 0.0) / 2;
    for (int iteration = 0; iteration < settings.deconvolution_steps; ++iteration) {
        for (int i = 0; i < count; ++i) {
            expected[i] = 1 / (1 + dot(overlaps[i], own, count));
            seen[i] = powers[i] * expected[i] * expected[i];
        }
        for (int i = 0; i < count; ++i)
            own[i] = std::max(
                own[i] * dot(overlaps[i], seen, count) / dot(overlaps[i], expected, count), 1e-9);
    }
    return {own, own + count};
}

}  // namespace

std::vector<double> candidate_delays(const Band& band, const DelayProfile& profile, double noise,
                                     int width, std::optional<double> near, int limit) {
    const double least = std::max(noise * (1 + settings.delay_threshold / std::sqrt(width)),
                                  settings.delay_range * profile.highest_power());
    const int taps = profile.taps(), wraps = taps == band.shape.fft_size && taps > 1;
    std::vector<std::pair<double, double>> found;
    for (int half = 0; half < 2 * taps - 1 + wraps; ++half) {
        const double power = (profile.power(half / 2) + profile.power((half + 1) / 2 % taps)) / 2;
        const bool beside = near && std::abs(half / 2.0 - *near) < settings.faint_reach;
        if (power > least || beside) found.emplace_back(-power, half / 2.0);
    }
    std::sort(found.begin(), found.end());
    std::vector<double> delays;
    for (int i = 0; i < std::min<int>(found.size(), limit); ++i) delays.push_back(found[i].second);
    std::sort(delays.begin(), delays.end());
    return delays;
}

std::vector<double> needed_delays(const std::vector<double>& delays, const RealMatrix& overlaps,
                                  const std::vector<double>& powers, double noise) {
    std::vector<double> relative, needed;
    for (double power : powers) relative.push_back(power / noise);
    const std::vector<double> own = deconvolved(overlaps, relative);
    const double least = std::min(
        settings.delay_share * std::accumulate(own.begin(), own.end(), 0.0), settings.delay_snr);
    for (std::size_t i = 0; i < delays.size(); ++i) {
        double around = 0;
        for (std::size_t j = 0; j < delays.size(); ++j)
            around += (std::abs(delays[i] - delays[j]) <= 0.5) * own[j];
        if (around >= least) needed.push_back(delays[i]);
    }
    return needed;
}

}  // namespace hybridce
