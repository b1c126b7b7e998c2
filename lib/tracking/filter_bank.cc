#include "tracking/filter_bank.h"

#include <cmath>
#include <numeric>

#include "runtime/settings.h"

namespace hybridce {
namespace {

using Models = std::array<MotionModels::Model, kModels>;

// Process-noise levels of the filter banks, from static to memoryless. A filter's gain grows only
// with the root of the acceleration, so widely spaced levels lose little. Found by trial on
// ray-traced channels that move.
constexpr Models kParameterModels{{{1e-5, 0, 0},
                                   {0, 1e-5, 0.004},
                                   {0, 1e-4, 0.02},
                                   {0, 1.5e-3, 0.06},
                                   {0, 0.02, 0.2},
                                   {0.005, 0, 0},
                                   {0.04, 0, 0},
                                   {0.3, 0, 0}}};
constexpr Models kMagnitudeModels{{{1e-5, 0, 0},
                                   {0, 1e-4, 0.004},
                                   {0, 3e-3, 0.02},
                                   {0, 0.04, 0.1},
                                   {0.01, 0, 0},
                                   {0.06, 0, 0},
                                   {0.3, 0, 0},
                                   {1, 0, 0}}};
constexpr Models kPhaseModels{{{1e-4, 0, 0},
                               {0, 1e-4, 0.03},
                               {0, 1e-4, 2},
                               {0, 3e-3, 2},
                               {0.03, 0.04, 2},
                               {0.05, 0, 0},
                               {0.4, 0.02, 2},
                               {30, 0, 0}}};

struct FilterSettings : Settings {
    FilterSettings() : Settings("tracking", "ray-traced channels that move") {}
    SETTING(
        double, restart, 0.02, kAlwaysOn, "of its model's prior",
        "A filter that falls below this weight starts again there, from the state of the best.");
    SETTING(double, model_learning, 0.15, off(0), "share",
            "Of the way to the tracks' mean weights, what the models' priors move in a sweep.");
    SETTING(double, least_prior, 0.015, kAlwaysOn, "probability", "That each motion model keeps.");
};
const auto& settings = registered<FilterSettings>();

// I0(x) exp(-x) and I1(x) / I0(x), by their series for small and for large x.
std::pair<double, double> bessel(double x) {
    if (x > 4) {
        const double t = 1 / x;
        return {(1 + t / 8 + 0.09 * t * t) * std::sqrt(t / (2 * kPi)), 1 - t / 2 - t * t / 6};
    }
    double term = 1, zeroth = 1, first = 1;
    for (int k = 1; k < 8; ++k) {
        term *= x * x * (0.25 / (k * k));
        zeroth += term, first += term * (1.0 / (k + 1));
    }
    return {zeroth * std::exp(-x), x / 2 * first / zeroth};
}

}  // namespace

MotionModels::MotionModels(Kind kind)
    : kind(kind),
      models(kind == Kind::parameter ? kParameterModels
             : kind == Kind::phase   ? kPhaseModels
                                     : kMagnitudeModels) {
    priors.fill(1.0 / kModels);
}

void MotionModels::count(const ModelWeights& weights) {
    for (int k = 0; k < kModels; ++k) counted_[k] += weights[k];
}

void MotionModels::learn() {
    const double total = std::accumulate(counted_.begin(), counted_.end(), 0.0);
    for (int k = 0; k < kModels && total > 0; ++k) {
        const double target =
            settings.least_prior + (1 - kModels * settings.least_prior) * counted_[k] / total;
        priors[k] += settings.model_learning * (target - priors[k]);
    }
    counted_.fill(0);
}

void FilterBank::start(MotionModels& motion, double value, double variance, double unit) {
    motion_ = &motion;
    for (int k = 0; k < kModels; ++k) {
        const double rate = motion.models[k].rate * unit;
        filters_[k] = {motion.priors[k], value, 0, variance, 0, rate * rate};
    }
}

const FilterBank::Filter& FilterBank::best() const {
    return *std::max_element(filters_.begin(), filters_.end(),
                             [](auto& a, auto& b) { return a.weight < b.weight; });
}

double FilterBank::innovation(const Filter& filter, double value) const {
    const double gap = value - filter.value;
    return circular() ? gap - 2 * kPi * std::rint(gap / (2 * kPi)) : gap;
}

// The jump is as wide as the measurement needs it to be.
double FilterBank::variance(int model, Gaussian measured) const {
    const Filter& filter = filters_[model];
    if (model < kModels - 1 || circular() || measured.precision <= 0) return filter.variance;
    return std::max(filter.variance, std::pow(measured.mean - filter.value, 2));
}

// A phase has von Mises distributions in place of the Gaussian ones.
FilterBank::Posterior FilterBank::weigh(Gaussian measured) const {
    const double precision = measured.precision;
    Posterior out;
    ModelWeights exponents, gaps, variances;
    std::array<Complex, kModels> turns{};
    for (int k = 0; k < kModels; ++k) {
        const double gap = gaps[k] = innovation(filters_[k], measured.mean);
        const double spread = variances[k] = variance(k, measured);
        if (circular()) {
            const Complex sum = precision + std::polar(1 / spread, -gap);
            const double length = std::sqrt(std::norm(sum)) + 1e-300;
            const auto [scaled, resultant] = bessel(length);
            out.weights[k] = filters_[k].weight * scaled / bessel(1 / spread).first;
            exponents[k] = length - 1 / spread - precision, turns[k] = sum * (resultant / length);
        } else {
            const double kept = 1 / (1 + spread * precision);
            out.weights[k] = filters_[k].weight * std::sqrt(kept);
            exponents[k] = -0.5 * gap * gap * precision * kept;
        }
    }
    const double highest = *std::max_element(exponents.begin(), exponents.end());
    double total = 0, kept = 0, gap = 0, spread = 0;
    for (int k = 0; k < kModels; ++k)
        total += out.weights[k] *= std::exp(static_cast<float>(exponents[k] - highest));
    Complex turn = 0;
    for (int k = 0; k < kModels; ++k) {
        const double share = (out.weights[k] /= total) / (1 + variances[k] * precision);
        kept += share, gap += share * gaps[k], spread += share * variances[k];
        turn += out.weights[k] * turns[k];
    }
    out.log_evidence = highest + std::log(total);
    out.prior = {measured.mean - gap / kept, kept / spread};
    out.mean = measured.mean + (circular() ? std::arg(turn) : -gap);
    if (circular()) out.resultant = std::sqrt(std::norm(turn));
    return out;
}

void FilterBank::advance(Gaussian measured, double unit) {
    if (measured.precision > 0) {
        const ModelWeights weights = weigh(measured).weights;
        motion_->count(weights);

        for (int k = 0; k < kModels; ++k) {
            Filter& f = filters_[k];
            f.variance = variance(k, measured);
            const double kept = 1 / (1 + f.variance * measured.precision);
            const double weight = measured.precision * kept, gap = innovation(f, measured.mean);
            f.weight = weights[k];
            f.value += f.variance * weight * gap, f.rate += f.covariance * weight * gap;
            f.rate_variance = std::max(f.rate_variance - f.covariance * f.covariance * weight, 0.0);
            f.variance *= kept, f.covariance *= kept;
        }
    }
    predict(unit);
}

void FilterBank::predict(double unit) {
    const Filter source = best();
    double total = 0;
    for (int k = 0; k < kModels; ++k) {
        Filter& f = filters_[k];
        const MotionModels::Model& model = motion_->models[k];
        if (const double least = settings.restart * motion_->priors[k]; f.weight < least) {
            f = {least, source.value, 0, source.variance, 0, std::pow(model.rate * unit, 2)};
            if (model.rate > 0) f.rate = source.rate;
        }
        const double process_noise = std::pow(model.acceleration * unit, 2);
        f.value += f.rate;
        f.variance +=
            2 * f.covariance + f.rate_variance + process_noise / 3 + std::pow(model.step * unit, 2);
        f.covariance += f.rate_variance + process_noise / 2, f.rate_variance += process_noise;
        total += f.weight;
    }
    for (Filter& filter : filters_) filter.weight /= total;
}

Gaussian FilterBank::expected() const {
    const double centre = best().value;
    double mean = 0, square = 0;
    for (const Filter& filter : filters_) {
        const double gap = -innovation(filter, centre);
        mean += filter.weight * gap, square += filter.weight * (gap * gap + filter.variance);
    }
    return {centre + mean, 1 / (square - mean * mean)};
}

Gaussian FilterBank::likeliest(double precision) const {
    double total = 0;
    for (const Filter& filter : filters_)
        total += filter.weight * precision / (1 + filter.variance * precision);
    return {best().value, total};
}

double FilterBank::step_probability(double size) const {
    double total = 0;
    for (const Filter& filter : filters_) total += filter.weight * (filter.variance > size * size);
    return total;
}

}  // namespace hybridce
