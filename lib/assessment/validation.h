// Tests a fit on each frame as if the fit had not used it.
//
// If a frame pulled the model towards itself by the share h, its leverage, then a fit without it
// would have missed it by the residual over 1 - h. What that exceeds the noise by is misfit.
#pragma once

#include <gnuradio/hybridce/sweep_fit.h>

#include "numeric/real.h"
#include "sensing/delay_profile.h"

namespace hybridce {

// A frame with more leverage is nearly alone in what it tells, and its residual says little.
constexpr double kMostLeverage = 0.7;

// A fit is poor if it misses a tenth of the signal more than it expects to, or from an NMSE of -3
// dB on. Its error is large from -6 dB on.
constexpr double kPoorMisfit = 0.1, kPoorNmse = 0.5, kLargeNmse = 0.25;

// Energies, in the units of the sweep.
struct Misfit {
    double inside = 0, outside = 0;  // the delay window

    double total() const { return inside + outside; }
};

// `leverages` is (taps, M), or has one row for all taps. Only excess that noise would not give
// counts.
Misfit held_out_misfit(const Dictionary& dictionary, const DelayProfile& residual,
                       const RealMatrix& leverages, double noise);

// Writes the predicted NMSE, the shares of the misfit, and the verdict. The fit holds the energy
// `found` of the signal, and `taken_in` of the noise. Weak paths hold at least `missed`.
// `fit.unseen` comes in as an energy.
void judge(SweepFit& fit, const Misfit& misfit, double found, double taken_in, double missed);

}  // namespace hybridce
