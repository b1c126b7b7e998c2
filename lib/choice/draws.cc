#include "choice/draws.h"

#include "numeric/cholesky.h"

namespace hybridce {
namespace {

// These were found by trial on the scenes of `hybridce bench --only choice`, with training rays.

// The regression's time grows with the cube of its readings.
constexpr int kMostReadings = 96;
// The weight of an error that all pairs with one end's beam share, over that of a pair's own.
constexpr float kEndShare = 2;
// An error beyond so many variances is the beam's own, and not the reading's.
constexpr float kUsualError = 2;
// No reading is exact.
constexpr float kMostTrust = 0.97f;
// The regression lowers no magnitude to less than this share.
constexpr float kLeastKept = 0.1f;

// For each beam of one end, its highest magnitude in any pair, over the highest of all.
std::vector<float> end_profile(const std::vector<float>& magnitudes,
                               const std::vector<int>& beam_of, int beams) {
    const float highest = *std::max_element(magnitudes.begin(), magnitudes.end()) + 1e-30f;
    std::vector<float> profile(beams);
    for (std::size_t pair = 0; pair < magnitudes.size(); ++pair)
        profile[beam_of[pair]] = std::max(profile[beam_of[pair]], magnitudes[pair] / highest);
    return profile;
}

// (readings, pairs). An error of a receive beam shows in each of its pairs as strongly as the
// transmit beam lights it, and the other way round.
void fill_covariances(const RealMatrix& out, const std::vector<Reading>& readings, Pairs& pairs,
                      const std::vector<float>& magnitudes) {
    const std::vector<float> rx_profile = end_profile(magnitudes, pairs.rx_of, pairs.rx.count),
                             tx_profile = end_profile(magnitudes, pairs.tx_of, pairs.tx.count);
    const float share = pairs.rx.steers && pairs.tx.steers ? kEndShare : 0;
    std::vector<float> rx_light, tx_light;
    for (int pair = 0; pair < pairs.count(); ++pair) {
        rx_light.push_back(rx_profile[pairs.rx_of[pair]]);
        tx_light.push_back(tx_profile[pairs.tx_of[pair]]);
    }
    for (int i = 0; i < out.count; ++i) {
        const int own = readings[i].pair;
        const float *rx_overlaps = pairs.rx.overlaps(pairs.rx_of[own]),
                    *tx_overlaps = pairs.tx.overlaps(pairs.tx_of[own]);
        const float along_rx = share * tx_light[own], along_tx = share * rx_light[own];
        float* __restrict row = out[i];
        for (int pair = 0; pair < out.width; ++pair) {
            const float rx = rx_overlaps[pairs.rx_of[pair]], tx = tx_overlaps[pairs.tx_of[pair]];
            row[pair] = rx * tx + rx * along_rx * tx_light[pair] + tx * along_tx * rx_light[pair];
        }
    }
}

}  // namespace

Draws::Draws(int pairs) : magnitudes(kDraws, pairs), variances(kDraws, pairs) {}

void Draws::add(const float* sharp, const float* diffuse, const Regime& regime, float gain,
                float pedestal) {
    const float power = gain * gain;
    float* __restrict magnitude = magnitudes[count], * __restrict variance = variances[count];
    for (int pair = 0; pair < magnitudes.width; ++pair) {
        magnitude[pair] =
            gain * std::sqrt(regime.signal(sharp[pair], diffuse[pair]) + regime.pedestal);
        variance[pair] = power * regime.beam_variance(sharp[pair], diffuse[pair]);
    }
    pedestals[count] = power * (regime.pedestal + pedestal), jitters[count] = regime.jitter;
    scatters[count++] = power * regime.scatter;
}

void Draws::condition(const std::vector<Reading>& all, Pairs& pairs) {
    std::vector<Reading> readings;
    for (int index : thinned(all.size(), kMostReadings)) readings.push_back(all[index]);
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
    std::vector<float> left(width, 1);
    for (int i = 0; i < size; ++i) {
        const float trust = compare(readings[i], errors, i);
        const float* row = covariances[i];
        for (int j = i; j < size; ++j) system.at(i, j) = row[readings[j].pair];
        system.at(i, i) = system.at(i, i) / trust + 1e-9;
        const float factor = 1 / (system.at(i, i) * row[readings[i].pair] + 1e-9);
        for (int pair = 0; pair < width; ++pair)
            left[pair] = std::min(left[pair], std::max(1 - factor * row[pair] * row[pair], 0.0f));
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
            magnitude[pair] =
                std::max(magnitude[pair] + change[pair], kLeastKept * magnitude[pair]);
            variance[pair] *= left[pair];
        }
    }
}

// Writes each draw's error into a column of `errors`. Returns the share of its variance that is the
// beam's, and not the reading's.
float Draws::compare(const Reading& reading, const RealMatrix& errors, int column) const {
    float trust = 0;
    for (int draw = 0; draw < count; ++draw) {
        const float error = reading.error(magnitudes[draw][reading.pair]);
        const float noise = jitters[draw] * reading.magnitude * reading.magnitude + scatters[draw];
        const float own =
            std::max(variances[draw][reading.pair], error * error / kUsualError - noise);
        errors[draw][column] = error, trust += own / (own + noise + 1e-30f) / count;
    }
    return std::clamp(trust, 1e-4f, kMostTrust);
}

}  // namespace hybridce
