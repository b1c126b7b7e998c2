// Learns the noise of each subcarrier from the residual: a spur, a roll-off, an interferer.
#pragma once

#include "noise/noise.h"

namespace hybridce {

class NoiseColour {
public:
    NoiseColour(const Band& band, const PathFit& fit, const Noise& noise)
        : band_(band), fit_(fit), noise_(noise) {}

    // For a new sweep.
    void start() { unfitted_ = INFINITY, weighings_ = 0; }

    // Whether other weights than the band's would make the residual's noise enough whiter to be
    // worth fitting the sweep again.
    bool finds_better_weights();
    const std::vector<float>& weights() const { return weights_; }

private:
    const Band& band_;
    const PathFit& fit_;
    const Noise& noise_;
    double unfitted_ =
        INFINITY;  // the colour that unfitted paths could have hidden at the last look
    int weighings_ = 0;
    std::vector<float> weights_;
};

}  // namespace hybridce
