#include "assessment/validation.h"

namespace hybridce {
namespace {

// Standard deviations by which an excess must stand out.
constexpr double kCertain = 3.5;

}  // namespace

Misfit held_out_misfit(const Dictionary& dictionary, const DelayProfile& residual,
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
            const float h = std::min<float>(leverage[frame], kMostLeverage);
            const float weight = dictionary.has(frame) / ((1 - h) * (1 - h));
            plain += power, weighted += weight * power;
            expected += weight * (chains - h), variance += weight * weight * (chains - h);
        }
        const double held_out = weighted / plain * residual.power(tap) * dictionary.measurements;
        const double excess = held_out - noise * expected;
        const double spread = noise * std::hypot(std::sqrt(variance), floor_error * expected);
        if (excess > kCertain * spread) misfit.inside += excess * residual.samples_a_tap();
    }
    const auto [power, samples] = residual.outside;
    if (samples > 0 &&
        power > noise * (1.1 + kCertain * std::hypot(floor_error, 1 / std::sqrt(samples)))) {
        misfit.outside = (power - noise) * samples;
    }
    return misfit;
}

void judge(SweepFit& fit, const Misfit& misfit, double found, double taken_in, double missed) {
    const double unexpected = std::max(misfit.inside - missed, 0.0) + misfit.outside + fit.unseen;
    missed = std::max(missed, misfit.total()) + fit.unseen;
    const double signal = std::max(found, 0.0) + missed + 1e-30;
    fit.predicted_nmse = fit.paths.empty() ? 1 : (taken_in + missed) / signal;
    fit.misfit = misfit.total() / signal, fit.late = misfit.outside / signal, fit.unseen /= signal;
    fit.poor_fit = fit.predicted_nmse > kPoorNmse || unexpected / signal > kPoorMisfit;
    fit.suspect = fit.predicted_nmse > kLargeNmse || fit.misfit + fit.unseen > kPoorMisfit;
}

}  // namespace hybridce
