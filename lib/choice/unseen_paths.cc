#include "choice/unseen_paths.h"

#include "choice/settings.h"

namespace hybridce {
namespace {

const auto& settings = registered<ChoiceSettings>();

}  // namespace

// The number of readings is the seed, so that each step of a search gets new proposals.
UnseenPaths::UnseenPaths(Pairs& pairs, const std::vector<Reading>& readings)
    : pairs_(pairs), readings_(readings), random_(readings.size()) {}

void UnseenPaths::propose(Draws& draws, float probability) {
    if (uniform() > probability) return;
    const int draw = draws.count - 1;
    float* magnitudes = draws.magnitudes[draw];
    const float *rx = pairs_.rx.drawn_path(uniform()), *tx = pairs_.tx.drawn_path(uniform());
    const auto nominal = [&](int pair) {
        return pairs_.nominal(rx[pairs_.rx_of[pair]], tx[pairs_.tx_of[pair]]);
    };
    float own = 0, highest = 0;
    for (int pair : pairs_.table)
        own = std::max(own, magnitudes[pair]), highest = std::max(highest, nominal(pair));
    if (highest == 0) return;
    const float signal = std::max(own * own - draws.noise_powers[draw], 0.0f);
    const float power = std::pow(settings.unseen_max_ratio, uniform()) * signal / highest;
    const auto with_path = [&](int pair) {
        return std::sqrt(magnitudes[pair] * magnitudes[pair] + power * nominal(pair));
    };
    const auto log_density = [&](const Reading& reading, float magnitude) {
        const float variance = draws.variances[draw][reading.pair] +
                               draws.jitters[draw] * magnitude * magnitude +
                               draws.noise_variances[draw] + 1e-30f;
        const float error = reading.error(magnitude);
        const float spread = reading.censored == Censored::no ? 0.5f * std::log(variance) : 0;
        return 4 * std::log(student_root(error * error / variance)) - spread;
    };
    double margin = -std::log(uniform());
    for (const Reading& reading : readings_) {
        const float log_ratio = log_density(reading, with_path(reading.pair)) -
                                log_density(reading, magnitudes[reading.pair]);
        // A path that explains an outlier is not unseen, so no reading counts in its favour.
        margin += reading.weight * std::min(log_ratio, 0.0f);
        if (margin < 0) return;
    }
    for (int pair = 0; pair < pairs_.count(); ++pair) magnitudes[pair] = with_path(pair);
}

}  // namespace hybridce
