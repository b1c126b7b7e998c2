// What the radios multiply each frame by. Steady frames need no model.
#pragma once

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

    // Turns the pilots to the phases and delays of the paths that were fitted to them, and
    // refreshes the fit.
    virtual void follow(const Rows& pilots, PathFit& fit, double noise) = 0;

    // By how much the frames' unknowns multiply the error of the channel.
    virtual double amplification() const { return 1; }

    // The share of the signal in paths that the frames' unknowns may have taken the place of.
    virtual double hidden() const { return 0; }

    // Moves out of the frames what they have in common, and returns it.
    struct Common {
        double phase = 0, delay = 0;
    };
    virtual Common centre() { return {}; }

    // The negative log-likelihood that the frames' unknowns add to that of the residual.
    virtual double price() const { return 0; }

    // Keeps what this sweep may have in common with the next, as one more start.
    virtual void remember() {}

    // `acquire` may find several starts. It takes the one that it is told to, and counts them.
    int start = 0, starts = 1;
    // Where the sweep's powers point, for a model that cannot tell by itself.
    std::vector<FoundPath> directions;
    std::vector<double> phases, delays;
    bool steered = false;   // few frames hear each path
    double dimensions = 0;  // complex ones that the model took from the pilots
};

}  // namespace hybridce
