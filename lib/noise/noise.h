// The noise of a sweep, in units of its mean power.
#pragma once

#include "gridless/state.h"

namespace hybridce {

class Noise {
public:
    explicit Noise(const State& state) : state_(state) {}

    // A negative `noise_var` is unknown.
    void start(double noise_var);
    bool stated() const { return stated_ >= 0; }

    // Measures the floor of the search's delay profile.
    void observe();

    // What paths are tested against: the floor, or a stated variance that agrees with it.
    double level() const;
    // The residual's mean power for each free sample.
    double residual() const { return state_.fit.residual_energy() / state_.free_samples(); }
    // What the fit leaves disturbs it just as noise does.
    double disturbance() const { return std::max(level(), residual()); }
    // The level before its lower limit, for the user.
    double variance() const;
    // As it was measured.
    double floor() const { return floor_.power; }
    // Single precision resolves no path below kLeastNoise of the sweep's energy.
    double least() const { return kLeastNoise * state_.sweep.samples(); }

private:
    const State& state_;
    double stated_ = -1;
    DelayProfile::Level floor_;
};

}  // namespace hybridce
