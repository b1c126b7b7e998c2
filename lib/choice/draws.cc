#include "choice/draws.h"

#include "choice/settings.h"
#include "numeric/cholesky.h"

namespace hybridce {
namespace {

const auto& settings = registered<ChoiceSettings>();

// For each beam of one end, its highest magnitude in any pair, over the highest of all.
std::vector<float> end_profile(const std::vector<float>& magnitudes,
                               const std::vector<int>& beam_of, int beams) {
    const float highest = *std::max_element(magnitudes.begin(), magnitudes.end()) + 1e-30f;
    std::vector<float> profile(beams);
    for (std::size_t pair = 0; pair < magnitudes.size(); ++pair)
        profile[beam_of[pair]] = std::max(profile[beam_of[pair]], magnitudes[pair] / highest);
    return profile;
}

// The prior covariance of the errors, (readings, pairs). It is the product of both ends' overlaps,
// plus a term for each end: an error of a receive beam shows in each of its pairs in proportion to
// the transmit beam's level, and the other way round.
void fill_covariances(const RealMatrix& out, const std::vector<Reading>& readings, Pairs& pairs,
                      const std::vector<float>& magnitudes) {
    const std::vector<float> rx_profile = end_profile(magnitudes, pairs.rx_of, pairs.rx.count),
                             tx_profile = end_profile(magnitudes, pairs.tx_of, pairs.tx.count);
    const float share = pairs.rx.steers && pairs.tx.steers ? settings.end_covariance : 0;
    std::vector<float> rx_level, tx_level;
    for (int pair = 0; pair < pairs.count(); ++pair) {
        rx_level.push_back(rx_profile[pairs.rx_of[pair]]);
        tx_level.push_back(tx_profile[pairs.tx_of[pair]]);
    }
    for (int i = 0; i < out.count; ++i) {
        const int own = readings[i].pair;
        const float *rx_overlaps = pairs.rx.overlaps(pairs.rx_of[own]),
                    *tx_overlaps = pairs.tx.overlaps(pairs.tx_of[own]);
        const float along_rx = share * tx_level[own], along_tx = share * rx_level[own];
        float* __restrict row = out[i];
        for (int pair = 0; pair < out.width; ++pair) {
            const float rx = rx_overlaps[pairs.rx_of[pair]], tx = tx_overlaps[pairs.tx_of[pair]];
            row[pair] = rx * tx + rx * along_rx * tx_level[pair] + tx * along_tx * rx_level[pair];
        }
    }
}

}  // namespace

Draws::Draws(int capacity, int pairs)
    : magnitudes(capacity, pairs),
      variances(capacity, pairs),
      noise_powers(capacity),
      jitters(capacity),
      noise_variances(capacity) {}

void Draws::add(const float* nominal, const float* leakage, const Regime& regime, float gain,
                float noise_power) {
    const float power = gain * gain;
    float* __restrict magnitude = magnitudes[count], * __restrict variance = variances[count];
    for (int pair = 0; pair < magnitudes.width; ++pair) {
        magnitude[pair] =
            gain * std::sqrt(regime.signal(nominal[pair], leakage[pair]) + regime.noise_power);
        variance[pair] = power * regime.beam_variance(nominal[pair], leakage[pair]);
    }
    noise_powers[count] = power * (regime.noise_power + noise_power),
    jitters[count] = regime.jitter;
    noise_variances[count++] = power * regime.noise_variance;
}

void Draws::condition(const std::vector<Reading>& all, Pairs& pairs) {
    std::vector<Reading> readings;
    for (int index : subsample(all.size(), settings.regression_readings))
        readings.push_back(all[index]);
    const int size = static_cast<int>(readings.size()), width = magnitudes.width;
    if (size == 0) return;
    std::vector<float> typical(width);
    for (int draw = 0; draw < count; ++draw) {
        const float* row = magnitudes[draw];
        for (int pair = 0; pair < width; ++pair) typical[pair] += row[pair] * (1.0f / count);
    }
    for (const Reading& reading : all)
        typical[reading.pair] = reading.censored == Censored::below ? 0 : reading.magnitude;
    const RealMatrix covariances(size, width), errors(count, size), changes(count, width);
    fill_covariances(covariances, readings, pairs, typical);

    Cholesky system;
    system.reset(size);
    // The share of each variance that remains, given the one reading that tells most about the
    // pair.
    std::vector<float> remaining(width, 1);
    for (int i = 0; i < size; ++i) {
        const float wiener_gain = residuals(readings[i], errors, i);
        const float* row = covariances[i];
        for (int j = i; j < size; ++j) system.at(i, j) = row[readings[j].pair];
        system.at(i, i) = system.at(i, i) / wiener_gain + 1e-9;
        const float factor = 1 / (system.at(i, i) * row[readings[i].pair] + 1e-9);
        for (int pair = 0; pair < width; ++pair)
            remaining[pair] =
                std::min(remaining[pair], std::max(1 - factor * row[pair] * row[pair], 0.0f));
    }
    system.factor(0);
    std::vector<double> solution(size);
    for (int draw = 0; draw < count; ++draw) {
        std::copy_n(errors[draw], size, solution.begin());
        system.solve(solution.data());
        std::copy(solution.begin(), solution.end(), errors[draw]);
    }
    multiply(changes, errors, covariances);
    for (int draw = 0; draw < count; ++draw) {
        float* __restrict magnitude = magnitudes[draw], * __restrict variance = variances[draw];
        const float* change = changes[draw];
        for (int pair = 0; pair < width; ++pair) {
            magnitude[pair] = std::max(magnitude[pair] + change[pair], kMinMagnitude);
            variance[pair] *= remaining[pair];
        }
    }
}

// Writes each draw's residual into a column of `errors`. Returns the Wiener gain: the share of the
// residual's variance that is due to the beam, and not to the measurement.
float Draws::residuals(const Reading& reading, const RealMatrix& errors, int column) const {
    float wiener_gain = 0;
    for (int draw = 0; draw < count; ++draw) {
        const float error = reading.error(magnitudes[draw][reading.pair]);
        const float noise =
            jitters[draw] * reading.magnitude * reading.magnitude + noise_variances[draw];
        // A large residual is put down to the beam, so that the draw follows the reading.
        const float own =
            std::max(variances[draw][reading.pair], error * error / settings.max_residual - noise);
        errors[draw][column] = error, wiener_gain += own / (own + noise + 1e-30f) / count;
    }
    // The lower bound keeps the system finite.
    return std::clamp(wiener_gain, 1e-4f, settings.max_wiener_gain);
}

}  // namespace hybridce
