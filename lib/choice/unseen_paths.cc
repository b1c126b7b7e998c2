#include "choice/unseen_paths.h"

namespace hybridce {
namespace {

// These were found by trial on the scenes of `hybridce bench --only choice`, with training rays.

// It is stronger by up to this factor in power, evenly in decibels.
constexpr float kMostRatio = 20;
// Its arrays are so rough.
constexpr Regime kRough{0.1f, 0, 0.01f, 0, 0, 0, 0};

}  // namespace

// Each step of a search meets other proposals.
UnseenPaths::UnseenPaths(Pairs& pairs, const std::vector<Reading>& readings)
    : pairs_(pairs), readings_(readings), random_(readings.size()) {}

void UnseenPaths::propose(Draws& draws, float probability) {
    if (uniform() > probability) return;
    const int draw = draws.count - 1;
    float *magnitudes = draws.magnitudes[draw], *variances = draws.variances[draw];
    const float *rx = pairs_.rx.drawn_path(uniform()), *tx = pairs_.tx.drawn_path(uniform());
    const auto sharp = [&](int pair) {
        return pairs_.sharp(rx[pairs_.rx_of[pair]], tx[pairs_.tx_of[pair]]);
    };
    float own = 0, highest = 1e-30f;
    for (int pair : pairs_.table)
        own = std::max(own, magnitudes[pair]), highest = std::max(highest, sharp(pair));
    const float signal = std::max(own * own - draws.pedestals[draw], 0.0f);
    const float power = std::pow(kMostRatio, uniform()) * signal / highest;
    const auto with_path = [&](int pair) {
        const float diffuse = pairs_.diffuse(pair, rx[pairs_.rx_of[pair]], tx[pairs_.tx_of[pair]]);
        const float added = power * kRough.signal(sharp(pair), diffuse),
                    old = magnitudes[pair] * magnitudes[pair];
        // Two paths add in power only on average.
        const float variance = power * kRough.beam_variance(sharp(pair), diffuse) +
                               0.2f * added * old / (added + old + 1e-30f);
        return std::pair(std::sqrt(old + added), variances[pair] + variance);
    };
    const auto log_density = [&](const Reading& reading, float magnitude, float variance) {
        variance += draws.jitters[draw] * magnitude * magnitude + draws.scatters[draw] + 1e-30f;
        const float error = reading.error(magnitude);
        const float spread = reading.censored == Censored::no ? 0.5f * std::log(variance) : 0;
        return 4 * std::log(student_root(error * error / variance)) - spread;
    };
    double margin = -std::log(uniform());
    for (const Reading& reading : readings_) {
        const auto [magnitude, variance] = with_path(reading.pair);
        // A path that explains a stray reading is not unseen, so nothing counts in its favour.
        margin += reading.weight * std::min(log_density(reading, magnitude, variance) -
                                                log_density(reading, magnitudes[reading.pair],
                                                            variances[reading.pair]),
                                            0.0f);
        if (margin < 0) return;
    }
    for (int pair = 0; pair < pairs_.count(); ++pair)
        std::tie(magnitudes[pair], variances[pair]) = with_path(pair);
}

}  // namespace hybridce
