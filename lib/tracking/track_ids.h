// Hands out the tracks' ids. A path that returns soon, near where it was lost, has its old one.
#pragma once

#include "tracking/track.h"

namespace hybridce {

class TrackIds {
public:
    TrackIds(const ParameterLayout& parameters, std::size_t capacity)
        : parameters_(parameters), capacity_(capacity) {}

    // `delay` is the Reference's, in all three.
    void assign(Track& track, double delay);
    void retire(const Track& track, double delay);
    // Whether a path was lost within `reach` samples of a tap.
    bool awaits(int tap, double reach, double delay) const;

    void next_sweep();

private:
    struct Lost {
        Position position;  // without the reference's delay
        long long id, sweep;
    };

    const ParameterLayout parameters_;
    const std::size_t capacity_;
    std::vector<Lost> lost_;  // the oldest first
    long long sweep_ = 0, next_id_ = 0;
};

}  // namespace hybridce
