// Finds the carrier frequency offset (CFO) for steered beams. A path's few main frames show it
// under any CFO, so only its sidelobes tell, and those depend on its angles far more finely than
// the search's grid.
#pragma once

#include "paths/atoms.h"

namespace hybridce {

class SidelobeCfo {
public:
    SidelobeCfo(Dictionary& dictionary, const Band& band);

    // The CFOs, in radians a frame, under which `peaks` explain the most of the pilots, the best
    // first. More than one are returned unless that one is far ahead.
    std::vector<double> find(const Paths& peaks, const Rows& pilots, double noise);

private:
    Angles moved(Angles angles, int offset) const;

    Dictionary& dictionary_;
    const Band& band_;
    Matrix band_rows_, projected_, atom_, products_, by_frame_, by_cfo_;
    AxisTransform transform_;
};

}  // namespace hybridce
