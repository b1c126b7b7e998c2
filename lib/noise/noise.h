// The noise of a sweep, by its parts. Each is a power per sample, in units of the sweep's mean
// power.
//
//     thermal   is the same at every delay. The quiet delays measure it, or the user states it.
//     clutter   is what the residual holds at one delay beyond that: unresolved paths and errors of
//               the model. It disturbs the paths at that delay as noise does.
//     total     is the thermal noise and the mean clutter.
#pragma once

#include "paths/path_fit.h"
#include "sensing/delay_profile.h"
#include "sensing/sweep.h"

namespace hybridce {

class Noise {
public:
    // measure() writes `profile`.
    Noise(const Sweep& sweep, PathFit& fit, DelayProfile& profile)
        : sweep_(sweep), fit_(fit), profile_(profile) {}

    // For a new sweep. A negative `noise_var` is unknown.
    void start(double noise_var);
    bool stated() const { return stated_ >= 0; }

    // Brings the delay profile up to date with the fit's residual, and measures its floor.
    void measure();
    const DelayProfile& profile() const { return profile_; }

    // What paths are tested against.
    double thermal() const { return std::max(variance(), rounding_floor()); }
    double clutter(int tap) const { return profile_.clutter(tap, thermal()); }
    double total() const { return std::max(thermal(), residual_power()); }

    // The thermal noise as the user gets it, without the limit of rounding_floor().
    double variance() const;
    // The thermal noise as it was measured, whatever the user stated.
    double floor() const { return floor_.power; }
    // Single precision resolves no weaker path.
    double rounding_floor() const { return kLeastNoise * sweep_.samples(); }

private:
    double residual_power() const { return fit_.residual_energy() / fit_.free_samples(); }

    const Sweep& sweep_;
    PathFit& fit_;
    DelayProfile& profile_;
    double stated_ = -1;
    DelayProfile::Level floor_;
};

}  // namespace hybridce
