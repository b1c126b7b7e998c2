#include "assessment/misfit.h"

#include "runtime/settings.h"

namespace hybridce {
namespace {

struct MisfitSettings : Settings {
    MisfitSettings() : Settings("verdict", "ray-traced channels") {}
    SETTING(double, significance, 3.5, off(0), "standard deviations",
            "By which a residual must exceed the noise to count as misfit.");
    SETTING(double, outside_margin, 0.1, off(0), "of the noise",
            "The delays beyond the window may hold so much more, as a pulse's tails do.");
    SETTING(float, max_leverage, 0.7, kAlwaysOn, "share",
            "The most leverage that a frame is credited with.");
};
const auto& settings = registered<MisfitSettings>();

}  // namespace

float max_leverage() { return settings.max_leverage; }

Misfit leave_one_out_misfit(const Dictionary& dictionary, const DelayProfile& residual,
                            const RealMatrix& leverages, double noise) {
    const Sensing& sensing = dictionary.sensing;
    const int chains = sensing.chains;
    const double floor_error = 1 / std::sqrt(residual.floor.samples);
    Misfit misfit;
    for (int tap = 0; tap < residual.taps(); ++tap) {
        const float *re = residual.slice(tap).real, *im = residual.slice(tap).imag;
        const float* leverage = leverages[tap % leverages.count];
        float plain = 1e-30f, weighted = 0, expected = 0, variance = 0;
        for (int frame = 0, p = 0; frame < sensing.frames; ++frame) {
            float power = 0;
            for (const int end = p + chains; p < end; ++p) power += re[p] * re[p] + im[p] * im[p];
            const float h = std::min(leverage[frame], settings.max_leverage);
            const float weight = dictionary.has(frame) / ((1 - h) * (1 - h));
            plain += power, weighted += weight * power;
            expected += weight * (chains - h), variance += weight * weight * (chains - h);
        }
        const double held_out = weighted / plain * residual.power(tap) * dictionary.measurements;
        const double excess = held_out - noise * expected;
        const double spread = noise * std::hypot(std::sqrt(variance), floor_error * expected);
        if (excess > settings.significance * spread)
            misfit.inside += excess * residual.samples_a_tap();
    }
    const auto [power, samples] = residual.outside;
    if (samples > 0 &&
        power > noise * (1 + settings.outside_margin +
                         settings.significance * std::hypot(floor_error, 1 / std::sqrt(samples)))) {
        misfit.outside = (power - noise) * samples;
    }
    return misfit;
}

}  // namespace hybridce
