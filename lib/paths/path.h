// A path while it is being fitted. Energies are in units of the sweep's mean power.
#pragma once

#include <gnuradio/hybridce/matrix.h>
#include <gnuradio/hybridce/position.h>

#include <vector>

namespace hybridce {

struct Path : Position {
    Complex gain = 0;         // with the phase of the centre elements, in the middle of the sweep
    double significance = 0;  // the energy that the fit would lose without it; a peak's height
    double threshold = 0;     // the least significance that keeps it, in noise variances
    double clutter = 0;       // the residual's power at its delay, once the search has ended
    double odds_false = 0;    // the odds that it is a false alarm
    bool diffuse = false;     // the remainder has taken its place
    bool seen = false;        // the beams have looked at it in an earlier sweep
    int track = -1;           // its index among the tracker's tracks
    int origin = -1;          // its index in the fit, before that was cut to the physical paths

    // Twice as likely false as true. Such a path stays in the fit, but is not reported.
    bool doubtful() const { return odds_false > 2; }
};

using Paths = std::vector<Path>;

}  // namespace hybridce
