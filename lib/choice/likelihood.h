// The likelihood of the readings under one pattern of powers, at any gain.
//
// A reading is the gain times a magnitude with a Student-t error, or with a small probability an
// outlier, from another path or a logger's fault. A censored reading has the distribution function
// in place of the density, as in a Tobit model. The levels of the errors and the noise are nuisance
// parameters. They are summed over a table of regimes, one in each lane of a vector.
#pragma once

#include "choice/readings.h"

namespace hybridce {

// A complex Gaussian error of the power B makes a magnitude Rician. Its variance is B / 2 beside a
// strong signal, and (1 - pi / 4) B without one. This is the mean of the two shares. The rest of B
// adds to the squared mean.
constexpr float kRiceVariance = (0.5 + 1 - kPi / 4) / 2;

// The lanes of the widest vector.
constexpr int kRegimes = 16;

// With 7 degrees of freedom, Student's t density needs no pow(): it is its peak times the fourth
// power of `student_root`, whose argument is the squared error over the variance.
constexpr float kStudentDegrees = 7, kStudentPeak = 0.385f;
template <typename T>
T student_root(T squared) {
    return 1 / (1 + squared * (1 / kStudentDegrees));
}

// One set of error levels. Powers and variances are in units of the pattern's mean power.
template <typename T>
struct RegimeOf {
    T element_variance;  // the variance of the elements' gains
    T noise_power;       // noise, and paths that are too weak to matter
    T gain_variance;     // the variance of a beam's gain, as a share of its power
    T jitter;            // the variance of a reading's gain, as a share of its power
    T noise_variance;    // the variance of a reading's magnitude that is due to noise
    T outlier_probability;
    T log_prior;  // relative to the other regimes

    void scale_errors(float factor) {
        element_variance *= factor, gain_variance *= factor;
        jitter *= factor, noise_variance *= factor;
    }

    // The squared mean and the variances of a pair's magnitude, from `Pairs::nominal` and
    // `Pairs::leakage`.
    template <typename U>
    auto signal(U nominal, U leakage) const {
        return nominal + (1 - kRiceVariance) * element_variance * leakage;
    }
    template <typename U>
    auto beam_variance(U nominal, U leakage) const {
        return gain_variance * nominal + kRiceVariance * element_variance * leakage;
    }
    template <typename U>
    auto reading_variance(U power) const {
        return jitter * power + noise_variance;
    }
};
using Regime = RegimeOf<float>;
using Regimes = std::array<Regime, kRegimes>;

// Each array has an entry for each reading. `peak` is the highest magnitude that a path could give
// it.
struct Pattern {
    const float *nominal, *leakage, *peak;
};

struct RegimeFits {
    alignas(64) float log_likelihoods[kRegimes];  // with the regimes' priors
    alignas(64) float inverse_gains[kRegimes];

    // The logarithm of the mean over the regimes.
    float total() const;
    // The regime at this quantile of their posterior.
    int at_quantile(double quantile) const;
};

class Likelihood {
public:
    // `readings` must outlive it.
    Likelihood(const std::vector<Reading>& readings, const Regimes& regimes);

    // The gain is integrated out by Laplace's method, with a flat prior on its logarithm.
    RegimeFits operator()(const Pattern& pattern) const;

    const Regimes regimes;

private:
    const std::vector<Reading>& readings_;
    float uncensored_ = 0;  // the weight of the readings that are not censored
    RealMatrix lanes_, moments_;
};

// The logarithm of the likelihood ratio of the readings' phases, under `model` at any complex gain
// against phases that are random. Both are one row.
float phase_evidence(const Rows& phasors, const Rows& model, const std::vector<Reading>& readings);

}  // namespace hybridce
