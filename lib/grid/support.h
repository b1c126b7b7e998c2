// The growing support of one sweep, with the rules that accept an atom and that stop the search.
#pragma once

#include <gnuradio/hybridce/grid_estimators.h>

#include "assessment/verdict.h"
#include "grid/wls.h"
#include "sensing/coverage.h"
#include "sensing/sweep.h"

namespace hybridce {

// The first `count` of `order` become the subcarriers with the most energy, strongest first.
void rank_subcarriers(std::vector<int>& order, const Rows& pilots, int count);

class Support {
public:
    Support(SharedSensing sensing, const SupportOptions& options);

    // Returns false for a silent sweep.
    bool start(const Sample* white, double noise_var);

    // Valid until the next call.
    Rows atom(const Angles& angles);

    // The energy that an atom removes, in units of what counts as noise now. It is zero where the
    // beams do not look.
    double significance(const Angles& angles);
    double level() const;
    bool add(const Angles& angles);

    // The paper's rule: the mean power of the residual is down to the noise variance.
    // A stated variance must first agree with the residual.
    bool explained();
    // Lowers a stated variance that the residual contradicts. Returns whether it did.
    bool lower_noise();
    // Whether the residual is still clearly above the stated variance.
    bool above_noise() const;
    bool noise_known() const { return noise_ >= 0; }

    SweepFit finish(Sample* channel);

    Dictionary dictionary;
    Sweep sweep;
    Wls wls;
    // Noise alone gives the best atom a significance above `threshold` in about one sweep of ten.
    const double threshold;

private:
    double free_samples(int atoms) const;
    DelayProfile::Level measure_noise();
    void assess(SweepFit& fit);

    const Band band_;
    Coverage coverage_;
    DelayProfile profile_;
    RealMatrix leverages_;
    bool as_published_;
    double first_threshold_;
    double noise_ = -1, stated_ = -1, best_significance_ = 0;
    Matrix atom_, gains_;
    Synthesizer synthesizer_;
    std::vector<Position> positions_;
};

}  // namespace hybridce
