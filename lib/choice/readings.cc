#include "choice/readings.h"

namespace hybridce {
namespace {

// These were found by trial on the scenes of `hybridce bench --only choice`, with training rays.

// Beyond this many, readings of sidelobes tell nothing new, and only cost time.
constexpr int kMostReadings = 128;
// The share of a reading's error that it has in common with a second reading of the same beam.
constexpr float kSharedError = 0.25f;
// A reading of the sample stands for at most so many. Denser ones mostly share their errors.
constexpr float kMostWeight = 4;
constexpr float kLeastMagnitude = 1e-6f;

}  // namespace

std::vector<int> thinned(int count, int limit) {
    const int kept = count <= limit ? count : limit / 2;
    std::vector<int> indices;
    for (int i = 0; i < std::min(count, limit); ++i)
        indices.push_back(i < kept ? i : kept + (i - kept) * (count - kept) / (limit - kept));
    return indices;
}

std::vector<Reading> gather_readings(const Evidence& evidence, Pairs& pairs) {
    std::vector<Reading> all, readings;
    for (int pair = 0; pair < pairs.measurements(); ++pair) {
        const float magnitude = evidence.magnitudes[pair];
        if (std::isnan(magnitude)) continue;
        const bool weak = magnitude == 0,
                   clipped = evidence.ceiling > 0 && magnitude >= evidence.ceiling;
        const Censored censored = weak ? Censored::below : clipped ? Censored::above : Censored::no;
        all.push_back({pair, magnitude, censored});
    }
    std::stable_sort(all.begin(), all.end(),
                     [](auto& a, auto& b) { return a.magnitude > b.magnitude; });
    for (int index : thinned(all.size(), kMostReadings)) readings.push_back(all[index]);
    // Each of the sample stands for several, or the strong ones would seem the rule.
    const int kept = kMostReadings / 2, rest = static_cast<int>(all.size()) - kept;
    const float stands_for = std::clamp(1.0f * rest / (kMostReadings - kept), 1.0f, kMostWeight);
    for (Reading& reading : readings) {
        if (reading.censored == Censored::below) reading.magnitude = evidence.floor;
        reading.magnitude = std::max(reading.magnitude, kLeastMagnitude);
        reading.log_magnitude = std::log(reading.magnitude);
        const float *rx = pairs.rx.overlaps(pairs.rx_of[reading.pair]),
                    *tx = pairs.tx.overlaps(pairs.tx_of[reading.pair]);
        float overlap = 0;
        for (const Reading& other : readings)
            overlap += rx[pairs.rx_of[other.pair]] * tx[pairs.tx_of[other.pair]];
        reading.weight = (&reading - readings.data() < kept ? 1 : stands_for) /
                         (1 + kSharedError * std::max(overlap - 1, 0.0f));
    }
    return readings;
}

}  // namespace hybridce
