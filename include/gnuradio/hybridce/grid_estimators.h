// The paper's estimators: a common support on an angle grid, with free gains on each subcarrier.
// An object owns its work space, so each thread needs its own.
#pragma once

#include <gnuradio/hybridce/gridless.h>

namespace hybridce {

struct SupportOptions {
    Grid grid;
    BandShape band;
    int max_paths;
    bool as_published;
};

// In all of these `white` is (M Lr, K), `channel` is (K, Nr, Nt), and a negative `noise_var` means
// that it is unknown. A frame that is all NaN was not measured.

// Simultaneous weighted orthogonal matching pursuit.
class SwOmp {
public:
    static std::unique_ptr<SwOmp> make(SharedSensing sensing, const SupportOptions& options,
                                       SharedDeadline deadline);
    virtual ~SwOmp() = default;
    virtual SweepFit estimate(Sample* channel, const Sample* white, double noise_var) = 0;
};

// Magnitudes of the correlation with unit atoms, on the strongest subcarriers.
class CorrelationImages {
public:
    static std::unique_ptr<CorrelationImages> make(SharedSensing sensing, const Grid& grid,
                                                   const BandShape& band, int strongest);
    virtual ~CorrelationImages() = default;
    // `images` is (Kp, rx cells, tx cells), and `chosen` gets their subcarriers.
    // `delay_images` is (2, rx cells, tx cells). Each tap's correlation power is divided by that
    // tap's mean power. The first image is the largest over the taps, and the second their sum,
    // in standard deviations of noise above its mean.
    virtual void compute(float* images, float* delay_images, int* chosen, const Sample* white) = 0;
};

// Algorithm 1, and Algorithm 2 if there is a refining grid.
class RankedPursuit {
public:
    // `fine` is all zeros for no refinement. Refinement needs linear arrays. The `shortlist`
    // best cells are tried.
    static std::unique_ptr<RankedPursuit> make(SharedSensing sensing, const SupportOptions& options,
                                               const Grid& fine, int strongest, int shortlist,
                                               SharedDeadline deadline);
    virtual ~RankedPursuit() = default;
    // `scores` ranks the cells, (rx cells, tx cells). A cell with a negative score must remove
    // that many more standard deviations of noise energy.
    virtual SweepFit estimate(Sample* channel, const Sample* white, const float* scores,
                              double noise_var) = 0;
};

}  // namespace hybridce
