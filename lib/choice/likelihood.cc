#include "choice/likelihood.h"

#include "choice/settings.h"
#include "numeric/linalg.h"
#include "numeric/simd.h"

namespace hybridce {
namespace {

const auto& settings = registered<ChoiceSettings>();

constexpr int kFields = sizeof(Regime) / sizeof(float);

// The distribution function of Student's t with 2 degrees of freedom, which has a closed form.
Vec below(Vec error) { return 0.5f + 0.5f * error / sqrt(2 + error * error); }

// A half-t density with 3 degrees of freedom.
Vec outlier_density(Vec magnitude, float inverse_scale) {
    const Vec x = magnitude * inverse_scale, root = 1 / (1 + x * x);
    return static_cast<float>(4 / kPi) * inverse_scale * root * root;
}

// exp() to a relative error of 2e-4: a power of two, times a cubic in the fraction.
Vec exp(Vec value) {
    const Vec twos = max(min(value * 1.442695f, Vec{} + 120), Vec{} - 120) + 127;
    const Mask whole = __builtin_convertvector(twos, Mask);
    const Vec x = twos - __builtin_convertvector(whole, Vec);
    return Vec(whole << 23) * (1 + x * (0.695502f + x * (0.226270f + x * 0.078228f)));
}

}  // namespace

float RegimeFits::total() const {
    Vec highest = at(log_likelihoods), shares{};
    for (int i = kLanes; i < kRegimes; i += kLanes) highest = max(highest, at(log_likelihoods + i));
    const float top = largest(highest);
    for (int i = 0; i < kRegimes; i += kLanes) shares += exp(at(log_likelihoods + i) - top);
    return top + rough_log(Vec{} + sum(shares) / kRegimes)[0];
}

int RegimeFits::at_quantile(double quantile) const {
    const float whole = total() + std::log(1.0f * kRegimes);
    int regime = 0;
    while (regime < kRegimes && (quantile -= std::exp(log_likelihoods[regime] - whole)) > 0)
        ++regime;
    // Rounding can leave a sliver beyond the last.
    if (regime < kRegimes) return regime;
    return std::max_element(log_likelihoods, log_likelihoods + kRegimes) - log_likelihoods;
}

Likelihood::Likelihood(const std::vector<Reading>& readings, const Regimes& regimes)
    : regimes(regimes),
      readings_(readings),
      lanes_(kFields, kRegimes),
      moments_(2 * readings.size(), kLanes) {
    for (int lane = 0; lane < kRegimes; ++lane) {
        float fields[kFields];
        std::memcpy(fields, &regimes[lane], sizeof fields);
        for (int field = 0; field < kFields; ++field) lanes_[field][lane] = fields[field];
    }
    for (const Reading& reading : readings)
        uncensored_ += reading.weight * (reading.censored == Censored::no);
}

RegimeFits Likelihood::operator()(const Pattern& pattern) const {
    const int count = static_cast<int>(readings_.size());
    const Reading* readings = readings_.data();
    float* moments = moments_[0];
    const auto mean = [&](int i) -> Vec& { return at(moments + 2 * i * kPadding); };
    const auto precision = [&](int i) -> Vec& { return at(moments + (2 * i + 1) * kPadding); };
    RegimeFits fits;
    for (int first = 0; first < kRegimes; first += kLanes) {
        const auto field = [&](int index) { return at(lanes_[index] + first); };
        const RegimeOf<Lanes> regime{field(0), field(1), field(2), field(3),
                                     field(4), field(5), field(6)};
        // The first guess of the gain is a mean of logarithms, which one outlier moves little.
        Vec logs{}, weights{};
        for (int i = 0; i < count; ++i) {
            const Vec power =
                regime.signal(pattern.nominal[i], pattern.leakage[i]) + regime.noise_power;
            const Vec variance = regime.beam_variance(pattern.nominal[i], pattern.leakage[i]) +
                                 regime.reading_variance(power);
            mean(i) = sqrt(power), precision(i) = 1 / sqrt(variance);
            if (readings[i].censored == Censored::below) continue;
            const Vec weight = readings[i].weight * mean(i) * precision(i);
            logs += weight * (rough_log(mean(i)) - readings[i].log_magnitude), weights += weight;
        }
        Vec inverse = Vec{} + 1, curvature = Vec{} + 1;
        if (count > 0) {
            inverse =
                readings[0].censored == Censored::below
                    ? inverse * settings.unheard_floor * pattern.peak[0] / readings[0].magnitude
                    : exp(logs / weights);
        }
        // Iteratively reweighted least squares (IRLS), in the inverse of the gain.
        for (int turn = 0; turn < settings.gain_iterations && uncensored_ > 0; ++turn) {
            Vec squares{}, products{};
            for (int i = 0; i < count; ++i) {
                const Vec scaled = readings[i].magnitude * precision(i);
                const Vec expected = mean(i) * precision(i), error = scaled * inverse - expected;
                Vec weight = (1 + 1 / kStudentDegrees) * readings[i].weight *
                             student_root<Lanes>(error * error);
                const float side = static_cast<float>(readings[i].censored);
                if (side != 0) weight = side * error > 0 ? weight : Vec{};
                squares += weight * scaled * scaled, products += weight * scaled * expected;
            }
            inverse =
                (products + sqrt(products * products + 4 * uncensored_ * squares)) / (2 * squares);
            curvature = squares * inverse * inverse + uncensored_;
        }
        Vec total =
            regime.log_prior + uncensored_ * rough_log(inverse) - 0.5f * rough_log(curvature);
        for (int i = 0; i < count; ++i) {
            const Vec magnitude = readings[i].magnitude * inverse;
            const Vec error = (magnitude - mean(i)) * precision(i);
            const float inverse_scale = 1 / (settings.outlier_scale * pattern.peak[i]);
            Vec inlier, outlier;
            if (readings[i].censored == Censored::no) {
                const Vec root = student_root<Lanes>(error * error);
                inlier = kStudentPeak * precision(i) * (root * root) * (root * root);
                outlier = outlier_density(magnitude, inverse_scale);
            } else {
                const float side = static_cast<float>(readings[i].censored);
                const Vec over = 1 / (1 + magnitude * inverse_scale);
                inlier = below(-side * error), outlier = side > 0 ? over * over : 1 - over * over;
            }
            total += readings[i].weight *
                     rough_log(inlier + regime.outlier_probability * (outlier - inlier) + 1e-30f);
        }
        at(fits.log_likelihoods + first) = total, at(fits.inverse_gains + first) = inverse;
    }
    return fits;
}

// Given its magnitude, a reading's phase has a von Mises distribution about the model's.
float phase_evidence(const Rows& phasors, const Rows& model, const std::vector<Reading>& readings) {
    Complex product = 0;
    double norm = 1e-30, power = 0, count = 0;
    for (int i = 0; i < phasors.width; ++i) {
        const float weight = readings[i].weight;
        const Sample own = model.get(0, i), measured = phasors.get(0, i);
        product += weight * std::conj(own) * measured, count += weight;
        norm += weight * std::norm(own), power += weight * std::norm(measured);
    }
    if (!(power > 0)) return 0;
    const double residual = std::max(power - std::norm(product) / norm, 0.0);
    // The complex gain takes one degree of freedom, and the prior gives it back.
    const double variance = (residual + settings.phase_error * power / count) / count;
    const float factor = 2 * std::abs(product) / norm / variance;
    // ln I0(x), from Amos's bound on I1 / I0.
    const auto log_bessel = [](Vec squared) {
        const Vec root = sqrt(squared + 2.25f);
        return root - 1.5f - 0.5f * rough_log(0.25f + 0.5f * root);
    };
    double ratio = log_bessel(Vec{} + static_cast<float>(factor * factor * std::norm(product)))[0];
    for (int first = 0; first < phasors.width; first += kLanes) {
        const Vec terms = log_bessel(factor * factor * load(phasors, 0, first).power() *
                                     load(model, 0, first).power());
        for (int i = first; i < std::min(first + kLanes, phasors.width); ++i)
            ratio -= readings[i].weight * terms[i - first];
    }
    // A mixture with the hypothesis that the phases are random.
    const double high = std::max(ratio, 0.0);
    return high + std::log((1 - settings.random_phases) * std::exp(ratio - high) +
                           settings.random_phases * std::exp(-high));
}

}  // namespace hybridce
