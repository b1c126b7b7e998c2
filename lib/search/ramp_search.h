// Finds a first path while the frames' phases are still unknown.
#pragma once

#include "search/path_search.h"

namespace hybridce {

class RampSearch {
public:
    // In radians a frame. A preamble leaves less, so these are tried first.
    static constexpr double kUsualRamp = 0.15;

    explicit RampSearch(const Sensing& sensing);

    // The strongest cell under any ramp of phases, at a whole tap. `search` must hold the sweep's
    // taps. It tries harder until the significance passes `threshold` noise variances.
    Path strongest(PathSearch& search, int subcarriers, double noise, double threshold);

    // The same under all ramps, which it gives as the path's turns.
    Path at_any_ramp(PathSearch& search, double noise);

private:
    void choose_taps(const PathSearch& search, double noise);
    void try_ramps(Path& best, PathSearch& search, double low, double high);
    Path ignore_phases(PathSearch& search, int subcarriers);

    const Sensing& sensing_;
    Matrix turn_, turned_, by_frame_;
    std::vector<double> frames_;  // their numbers
    std::vector<int> taps_;       // the strongest
};

}  // namespace hybridce
