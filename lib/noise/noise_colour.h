// Learns the noise of each subcarrier from the residual: a spur, a roll-off, an interferer.
#pragma once

#include "noise/noise.h"

namespace hybridce {

// For one fit.
class ColourWatch {
public:
    ColourWatch(const State& state, const Noise& noise) : state_(state), noise_(noise) {}

    // Weights under which the residual's noise is white, if those differ enough from the band's.
    std::optional<std::vector<float>> better_weights();

private:
    const State& state_;
    const Noise& noise_;
    double masked_ = INFINITY;  // what the paths that were not found could hide at the last look
};

}  // namespace hybridce
