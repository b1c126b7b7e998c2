// Approximates leave-one-out cross-validation by leverages, as the PRESS statistic does. No frame
// is really left out, so the freedom of the search for paths is not counted.
//
// If a frame pulled the model towards itself by the share h, its leverage, then a fit without it
// would have missed it by the residual over 1 - h. What that exceeds the noise by is misfit.
#pragma once

#include "numeric/real.h"
#include "sensing/delay_profile.h"

namespace hybridce {

// Energies, in the units of the sweep.
struct Misfit {
    double inside = 0, outside = 0;  // the delay window

    double total() const { return inside + outside; }
};

// A frame with more leverage is nearly alone in what it tells, and its residual says little.
float max_leverage();

// `leverages` is (taps, M), or has one row for all taps. Only an excess that noise would not give
// counts.
Misfit leave_one_out_misfit(const Dictionary& dictionary, const DelayProfile& residual,
                            const RealMatrix& leverages, double noise);

}  // namespace hybridce
