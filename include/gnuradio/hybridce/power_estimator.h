// Fits paths to the power of each frame alone. An object owns its work space, so each thread needs
// its own.
#pragma once

#include <gnuradio/hybridce/gridless.h>

namespace hybridce {

struct PowerOptions {
    int max_paths;
    bool interfering;   // the beams' phases are known, so paths can add in amplitude
    bool array_errors;  // paths that were fitted to those are dropped
    bool overlapping;   // neighbouring beams share their main lobes
};

class PowerEstimator {
public:
    static std::unique_ptr<PowerEstimator> make(SharedSensing sensing, const BandShape& band,
                                                const PowerOptions& options,
                                                SharedDeadline deadline);
    virtual ~PowerEstimator() = default;

    // `white` is (M Lr, K); powers come as their roots on one subcarrier. `parts` is
    // (max_paths, Nr, Nt): matrices whose responses add in power. The first holds the first path,
    // and what the others have in phase with it. `highest` is null, or has for each measurement
    // the most that its magnitude can have been: more than in `white` if it is censored.
    virtual SweepFit estimate(Sample* parts, const Sample* white, const float* highest,
                              double noise_var) = 0;
};

}  // namespace hybridce
