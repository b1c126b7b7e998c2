// Hands out the ids. A path that returns soon, near where it was lost, has its old one.
#pragma once

#include "paths/path_fit.h"
#include "tracking/track.h"

namespace hybridce {

class Roster {
public:
    Roster(const PathFit& fit, std::size_t capacity) : fit_(fit), capacity_(capacity) {}

    // `delay` is the reference's, in all three.
    void name(Track& track, double delay);
    void retire(const Track& track, double delay);
    // Whether a path was lost within `reach` samples of a tap.
    bool awaits(int tap, double reach, double delay) const;

    void next_sweep();

private:
    struct Lost {
        Path path;  // without the reference's delay
        long long id, sweep;
    };

    const PathFit& fit_;
    const std::size_t capacity_;
    std::vector<Lost> lost_;  // the oldest first
    long long sweep_ = 0, next_id_ = 0;
};

}  // namespace hybridce
