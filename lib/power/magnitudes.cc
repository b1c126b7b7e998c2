#include "power/magnitudes.h"

#include "numeric/linalg.h"
#include "numeric/statistics.h"
#include "runtime/settings.h"

namespace hybridce {
namespace {

struct MagnitudeSettings : Settings {
    MagnitudeSettings() : Settings("power", "ray-traced channels") {}
    SETTING(
        int, least_subcarriers, 12, kAlwaysOn, "subcarriers",
        "With fewer, the signal may fill half of the delays, whose median is then no noise floor.");
};
const auto& settings = registered<MagnitudeSettings>();

// So many values give their median to about 3%.
constexpr int kEnoughValues = 2048;

}  // namespace

Magnitudes::Magnitudes(Dictionary& dictionary, const BandShape& shape)
    : dictionary_(dictionary),
      sweep_(dictionary, shape.bins.size()),
      circle_(shape, sweep_.width, 1),
      sums_(1, sweep_.width),
      rows_(3, sweep_.width) {}

void Magnitudes::load(const Sample* white, const float* highest) {
    sweep_.load(white);
    column_products(sums_, sweep_, sweep_);
    for (int p = 0; p < sweep_.width; ++p) {
        rows_[0][p] = std::sqrt(sums_.real[p] / sweep_.count);
        rows_[1][p] = dictionary_.has(p / dictionary_.sensing.chains);
        const float bound = highest && sweep_.power > 0 ? highest[p] / std::sqrt(sweep_.power) : 0;
        // An exact reading's bound differs from it by rounding, and by what tracking has blended
        // in.
        rows_[2][p] = rows_[1][p] && (bound > 0) && (rows_[0][p] == 0 || std::isinf(bound))
                          ? bound
                          : rows_[0][p];
    }
    if (sweep_.count >= settings.least_subcarriers) measure_floor();
}

// Wherever a frame's signal lies, most of its delays hold only noise. The median of an
// exponential distribution is ln 2 times its mean.
void Magnitudes::measure_floor() {
    circle_.update(sweep_);
    const int step =
        std::clamp(circle_.cells() * dictionary_.measurements / kEnoughValues, 1, circle_.cells());
    tap_powers_.clear();
    for (int p = 0; p < sweep_.width; ++p) {
        for (int tap = p % step; tap < circle_.cells() && measured()[p]; tap += step) {
            tap_powers_.push_back(circle_.power(tap, p));
        }
    }
    floor = median(tap_powers_) / std::log(2) / sweep_.count;
}

}  // namespace hybridce
