// Follows one number that moves from sweep to sweep, at a speed that nobody states.
//
// It is a bank of Kalman filters, one for each model of the motion, weighted by the likelihoods of
// their innovations. An interacting multiple model filter (IMM; Blom and Bar-Shalom, 1988) mixes
// all states in every step. Here only a filter that has fallen far behind starts again from the
// best, so the slow ones keep their long memory.
#pragma once

#include <gnuradio/hybridce/matrix.h>

#include <array>

namespace hybridce {

constexpr int kModels = 8;
using ModelWeights = std::array<double, kModels>;

// A prior or a measurement. A precision of zero says nothing.
struct Gaussian {
    double mean = 0, precision = 0;
};

// The motion models for one kind of unknown, and their prior probabilities. Those are learned from
// all tracks, so that a new one starts from what the others have been doing.
class MotionModels {
public:
    enum class Kind { parameter, magnitude, phase };

    // Standard deviations: of the random step, of the change of the rate, and of a rate that is not
    // known yet. A model without a rate moves only by its steps.
    struct Model {
        double step, acceleration, rate;
    };

    explicit MotionModels(Kind kind);

    // Counts one bank's weights. Once a sweep, `learn` then moves the priors towards their mean.
    void count(const ModelWeights& weights);
    void learn();

    const Kind kind;
    const std::array<Model, kModels>& models;  // the last is a jump
    ModelWeights priors;

private:
    ModelWeights counted_{};
};

class FilterBank {
public:
    // What a measurement makes of the bank.
    struct Posterior {
        ModelWeights weights;
        double log_evidence;  // against a number that is known to be the measured value
        double mean;
        double resultant = 1;  // of a phase: the magnitude of the mean of exp(j phase)
        Gaussian prior;        // the one Gaussian that gives the measurement the same weight
    };

    // `unit` scales the models: a resolution cell, a magnitude, or a radian.
    void start(MotionModels& motion, double value, double variance, double unit);
    Posterior weigh(Gaussian measured) const;
    // The Kalman update with the measurement, and then the prediction of the next sweep.
    void advance(Gaussian measured, double unit);

    // By the moments of the whole bank.
    Gaussian expected() const;
    // The mean of the likeliest filter, and the precision of the innovation for a measurement of
    // the given `precision`, averaged over the filters.
    Gaussian likeliest(double precision) const;
    // The probability of a step with a standard deviation of more than `size`.
    double step_probability(double size) const;

private:
    struct Filter {
        double weight, value, rate, variance, covariance, rate_variance;
    };

    bool circular() const { return motion_->kind == MotionModels::Kind::phase; }
    const Filter& best() const;
    double innovation(const Filter& filter, double value) const;
    double variance(int model, Gaussian measured) const;
    void predict(double unit);

    MotionModels* motion_ = nullptr;
    std::array<Filter, kModels> filters_;
};

}  // namespace hybridce
