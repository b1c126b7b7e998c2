// The likelihood of the readings under one pattern of powers, at any gain.
//
// A reading is the gain times a magnitude with a Student-t error, or with a small probability a
// stray one, which another path or a logger's fault has made. How rough the array is, and how high
// the noise, are unknown. So a set of regimes is tried, one in each lane of a vector.
#pragma once

#include "choice/readings.h"

namespace hybridce {

constexpr int kRegimes = 16;

// Student's t density with so many degrees of freedom is its peak times the fourth power of
// `student_root`, whose argument is the squared error over the variance.
constexpr float kFreedom = 7, kStudentPeak = 0.385f;
template <typename T>
T student_root(T squared) {
    return 1 / (1 + squared * (1 / kFreedom));
}

// Powers and variances are in units of the pattern's mean power.
template <typename T>
struct RegimeOf {
    T roughness;  // the variance of the elements' gains
    T pedestal;   // noise, and paths that are too weak to matter
    T departure;  // the variance of a beam's gain, as a share of its power
    T jitter;     // that of a reading, likewise
    T scatter;    // that of a reading of the pedestal
    T stray;      // the probability of a stray reading
    T log_prior;  // over that of the others

    // Of a pair in which the pattern has these `Pairs::sharp` and `Pairs::diffuse` powers. The
    // factors lie between a Rice distribution's limits for strong and for weak signals.
    template <typename U>
    auto signal(U sharp, U diffuse) const {
        return sharp + 0.7f * roughness * diffuse;
    }
    template <typename U>
    auto beam_variance(U sharp, U diffuse) const {
        return departure * sharp + 0.4f * roughness * diffuse;
    }
    template <typename U>
    auto reading_variance(U power) const {
        return jitter * power + scatter;
    }
};
using Regime = RegimeOf<float>;
using Regimes = std::array<Regime, kRegimes>;

// Each has an entry for each reading. `peak` is the highest magnitude that a path could give it.
struct Pattern {
    const float *sharp, *diffuse, *peak;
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
    float heard_ = 0;  // the weight of the readings that are not censored
    RealMatrix lanes_, moments_;
};

// The logarithm of the likelihood ratio of the readings' phases, under `model` at any complex gain
// against phases that are random. Both are one row.
float phase_evidence(const Rows& phasors, const Rows& model, const std::vector<Reading>& readings);

}  // namespace hybridce
