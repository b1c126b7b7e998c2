// Chooses the Doppler shifts at which paths are sought. All that the frames can tell would take M
// times as long, and most paths of a channel turn at similar rates.
#pragma once

#include "gridless/state.h"
#include "search/ramp_search.h"

namespace hybridce {

class DopplerSearch {
public:
    // In cycles a sweep: the range around rest and around each known path.
    static constexpr double kUsualWidth = 3;

    explicit DopplerSearch(State& state) : state_(state), ramps_(state.dictionary.sensing) {}

    void reset() { state_.search.shifts = {0}; }

    // Adds the shifts around the known paths. If a tap of the residual stays loud, it adds those
    // around its best shift of all, provided that one passes `threshold` noise variances.
    void widen(double noise, double threshold);

private:
    void add_around(double turns);

    State& state_;
    RampSearch ramps_;
};

}  // namespace hybridce
