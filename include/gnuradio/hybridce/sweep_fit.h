// What every estimator returns beside the channel. What a method does not estimate is NaN.
#pragma once

#include <gnuradio/hybridce/remainder.h>

#include <cmath>

namespace hybridce {

struct FoundPath {
    Angles angles{}, angle_deviations{NAN, NAN, NAN, NAN};
    double delay = NAN, delay_deviation = NAN;
    double turns = NAN, turns_deviation = NAN;  // Doppler, in cycles a sweep
    Complex gain{NAN, NAN};                     // with the phase of the centre elements
    double power = 0;                           // mean over the subcarriers of |gain f(delay)|^2
    bool ambiguous = false;                     // another direction fits as well
    long long id = -1;                          // a tracked path keeps it from sweep to sweep
};

struct SweepFit {
    std::vector<FoundPath> paths;
    Remainder remainder;  // is not in the channel yet
    double noise_var = 0;
    double residual = 0;  // mean power of the whitened residual
    double scatter = 0;   // from magnitudes: their variance about the fit
    double coverage = 0;  // the share of the directions that the measured frames look at
    // The variance of the elements' gains at the rougher end, and the share of the signal that is
    // in the channel as their effect, but in no path.
    double array_error = NAN, error_share = 0;
    double predicted_nmse = 1;
    bool poor_fit = true;  // the model does not describe the sweep
    bool suspect = true;   // that, or the error is large
    // Shares of the signal: what the fit cannot predict of a frame that it did not use, the parts
    // of that beyond the delay window and in the frames' phases, and what only sidelobes heard.
    double misfit = 0, late = 0, turned = 0, unseen = 0;
    double apart = 0;      // the part of the misfit at delays where the paths hold little
    bool steered = false;  // from magnitudes: a few frames hold most of the first path
    bool capped = false;   // it found more paths than it may hold
    // Where the frames are not steady. Radians with a mean of zero, and samples.
    std::vector<double> frame_phases, frame_delays;
};

}  // namespace hybridce
