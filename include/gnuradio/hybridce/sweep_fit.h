// What every estimator returns beside the channel. What a method does not estimate is NaN.
#pragma once

#include <gnuradio/hybridce/remainder.h>

#include <cmath>

namespace hybridce {

struct FoundPath : Position {
    FoundPath() : Position(unknown()) {}

    Position deviations = unknown();
    Complex gain{NAN, NAN};  // with the phase of the centre elements
    double power = 0;        // mean over the subcarriers of |gain f(delay)|^2
    bool ambiguous = false;  // another direction fits as well
    long long id = -1;       // a tracked path keeps it from sweep to sweep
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
    // Shares of the signal: the leave-one-out misfit; the parts of it that lie beyond the delay
    // window, in the frames' phases, and at delays without a path; and what only sidelobes heard.
    double misfit = 0, misfit_outside_window = 0, misfit_phase = 0, misfit_off_path = 0, unseen = 0;
    bool capped = false;  // it found more paths than it may hold
    // Where the frames are not steady. Radians with a mean of zero, and samples.
    std::vector<double> frame_phases, frame_delays;
};

}  // namespace hybridce
