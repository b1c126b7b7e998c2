// The pairs of a receive and a transmit beam, and the power that a path gives each.
#pragma once

#include <gnuradio/hybridce/beam_posterior.h>

#include "choice/end_beams.h"

namespace hybridce {

struct Pairs {
    explicit Pairs(const BeamPairs& layout);

    int count() const { return static_cast<int>(rx_of.size()); }
    int measurements() const { return frames * chains; }
    bool directive() const { return rx.directive || tx.directive; }
    // The number of cells of both ends' grids.
    double cells() const { return 1.0 * rx.cells.size() * tx.cells.size(); }

    // A path's power in a pair of ideal arrays, over `level`, from its powers in the two beams.
    float nominal(float rx_power, float tx_power) const { return rx_power * tx_power / level; }
    // The power that errors of unit variance in the elements' gains add to that.
    float leakage(int pair, float rx_power, float tx_power) const {
        return rx_leak[pair] * tx_power + tx_leak[pair] * rx_power;
    }

    const std::vector<int> rx_of, tx_of;
    const int frames, chains;
    const std::vector<int> table;
    const std::vector<float> table_gains;
    const int table_chains;
    const int draws;  // the number of posterior draws
    EndBeams rx, tx;
    float level = 0;  // the mean power of a path, over the directions and the measurements
    std::vector<float> rx_leak, tx_leak;
    std::vector<float> peaks;  // each pair's highest magnitude, where the level is 1
};

}  // namespace hybridce
