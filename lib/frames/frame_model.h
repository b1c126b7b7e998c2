// What the radios multiply each frame by: a phase, and a delay. Steady frames need no model.
#pragma once

#include <algorithm>

#include "paths/path_fit.h"
#include "search/path_search.h"

namespace hybridce {

class FrameModel {
public:
    explicit FrameModel(int frames) : phases(frames), delays(frames) {}
    virtual ~FrameModel() = default;

    void reset() {
        std::fill(phases.begin(), phases.end(), 0), std::fill(delays.begin(), delays.end(), 0);
        dimensions = 0;
    }

    // Finds first phases, and takes them out of `pilots`. `search` must hold their taps. Returns
    // false if nothing stands `threshold` above the noise.
    virtual bool acquire(const Rows& pilots, PathSearch& search, double noise,
                         double threshold) = 0;

    // Turns the pilots to the phases and delays that suit the fitted paths, and refreshes the fit.
    virtual void follow(const Rows& pilots, PathFit& fit, double noise) = 0;

    // The factor by which the frames' unknowns raise the estimation error of the channel.
    virtual double error_inflation() const { return 1; }

    // The share of the signal in paths that the frames' unknowns may have taken the place of.
    virtual double masked_share() const { return 0; }

    // Takes the mean phase and delay out of the frames, and returns them.
    struct Common {
        double phase = 0, delay = 0;
    };
    virtual Common centre() { return {}; }

    // In nats: what the frames' unknowns add to the description of the sweep.
    virtual double description_length() const { return 0; }

    // Keeps what this sweep may have in common with the next, as one more start.
    virtual void remember() {}

    // `acquire` may find several rival starts. It takes the one in `start`, and counts them.
    int start = 0, starts = 1;

    // Where the sweep's powers point, for a model that cannot find a path by itself.
    std::vector<FoundPath> directions;

    std::vector<double> phases, delays;  // radians and samples, for each frame
    double dimensions = 0;               // complex ones that the model took from the pilots
};

}  // namespace hybridce
