#include "frames/phase_smoother.h"

namespace hybridce {
namespace {

// The variances of the phase noise, from frame to frame, that are tried: half decades from weak to
// independent phases.
constexpr double kStepVariances[] = {0, 1e-4, 1e-3, 3e-3, 1e-2, 3e-2, 0.1, 0.3, 1, 1e3};
double log_bessel_i0(double x) {
    if (x > 3) return x - std::log(2 * kPi * x) / 2 + 1 / (8 * x) + 1 / (11 * x * x);
    const double q = x * x / 4;
    return std::log(1 + q * (1 + q / 4 * (1 + q / 9 * (1 + q / 16 * (1 + q / 25)))));
}

double magnitude(Complex z) { return std::sqrt(std::norm(z)); }

}  // namespace

// The peak of the periodogram, on a grid and then by bisection.
double PhaseSmoother::likeliest_cfo() const {
    const auto height = [this](double cfo) {
        const Complex step = std::polar(1.0, cfo);
        Complex total = 0;
        for (Complex value : observed) total = total * step + value;
        return std::norm(total);
    };
    double spacing = kPi / frames_, best = 0, highest = height(0);
    const auto consider = [&](double cfo) {
        if (const double value = height(cfo); value > highest) highest = value, best = cfo;
    };
    for (int index = -frames_; index < frames_; ++index) consider(index * spacing);
    for (int level = 0; level < 20; ++level) {
        const double centre = best;
        spacing /= 2;
        consider(centre - spacing), consider(centre + spacing);
    }
    return best;
}

// Writes what the frames on one side say of each phase. Returns the log-likelihood of the model.
double PhaseSmoother::filter(double cfo, double step_variance, int direction,
                             std::vector<Complex>& beliefs) const {
    const Complex step = std::polar(1.0, direction * cfo);
    Complex belief = 0;
    double likelihood = 0;
    for (int i = 0, m = direction > 0 ? 0 : frames_ - 1; i < frames_; ++i, m += direction) {
        beliefs[m] = belief;
        likelihood -= log_bessel_i0(magnitude(belief));
        belief += observed[m];
        likelihood += log_bessel_i0(magnitude(belief));
        belief *= step / (1 + step_variance * magnitude(belief));
    }
    return likelihood;
}

std::pair<double, double> PhaseSmoother::smooth(std::vector<double>& phases) {
    const double likeliest = likeliest_cfo();
    double cfo = 0, step_variance = 0, highest = filter(0, 0, 1, forward_);
    for (double candidate : kStepVariances) {
        const double likelihood = filter(likeliest, candidate, 1, forward_);
        if (likelihood > highest) highest = likelihood, cfo = likeliest, step_variance = candidate;
    }
    filter(cfo, step_variance, 1, forward_);
    filter(cfo, step_variance, -1, backward_);
    for (int m = 0; m < frames_; ++m) {
        const Complex belief = forward_[m] + observed[m] + backward_[m];
        const double expected = m > 0 ? phases[m - 1] + cfo : 0;
        phases[m] = expected + std::remainder(std::arg(belief) - expected, 2 * kPi);
    }
    return {cfo, step_variance};
}

}  // namespace hybridce
