#include "choice/readings.h"

#include "choice/settings.h"

namespace hybridce {
namespace {

const auto& settings = registered<ChoiceSettings>();

}  // namespace

std::vector<int> subsample(int count, int limit) {
    const int kept = count <= limit ? count : limit * settings.strongest_share;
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
    for (int index : subsample(all.size(), settings.max_readings)) readings.push_back(all[index]);
    // Each sampled reading stands for several, or the strong ones would be overrepresented.
    const int kept = settings.max_readings * settings.strongest_share,
              rest = static_cast<int>(all.size()) - kept;
    const float stands_for =
        std::clamp(1.0f * rest / (settings.max_readings - kept), 1.0f, settings.max_reading_weight);
    for (Reading& reading : readings) {
        if (reading.censored == Censored::below) reading.magnitude = evidence.floor;
        reading.magnitude = std::max(reading.magnitude, kMinMagnitude);
        reading.log_magnitude = std::log(reading.magnitude);
        // Readings with correlated errors count less, by the design effect of cluster sampling.
        const float *rx = pairs.rx.overlaps(pairs.rx_of[reading.pair]),
                    *tx = pairs.tx.overlaps(pairs.tx_of[reading.pair]);
        float overlap = 0;
        for (const Reading& other : readings)
            overlap += rx[pairs.rx_of[other.pair]] * tx[pairs.tx_of[other.pair]];
        reading.weight = (&reading - readings.data() < kept ? 1 : stands_for) /
                         (1 + settings.error_correlation * std::max(overlap - 1, 0.0f));
    }
    return readings;
}

}  // namespace hybridce
