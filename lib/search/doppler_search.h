// Chooses the Doppler shifts at which paths are sought. All that the frames can tell would take M
// times as long, and most paths of a channel turn at similar rates.
#pragma once

#include "search/cfo_search.h"
#include "sensing/parameters.h"

namespace hybridce {

class DopplerSearch {
public:
    DopplerSearch(const Sensing& sensing, PathSearch& search, Deadline& deadline)
        : frames_(sensing.frames), search_(search), all_shifts_(sensing, deadline) {}

    void reset() { search_.shifts = {0}; }

    // Adds the shifts around rest and around the `known` paths. If a tap of the residual stays
    // above the noise, it adds those around its best shift of all, provided that one passes
    // `threshold` noise variances.
    void widen(const Paths& known, double noise, double threshold);

private:
    void add_around(double doppler);

    const int frames_;
    PathSearch& search_;
    CfoSearch all_shifts_;
};

}  // namespace hybridce
