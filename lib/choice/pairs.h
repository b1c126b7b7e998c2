// The pairs of beams, and what both ends together make of each.
#pragma once

#include <gnuradio/hybridce/beam_posterior.h>

#include "choice/end_beams.h"

namespace hybridce {

// The posterior is summed up by so many draws.
constexpr int kDraws = 128;

struct Pairs {
    explicit Pairs(const BeamPairs& layout);

    int count() const { return static_cast<int>(rx_of.size()); }
    int measurements() const { return frames * chains; }
    bool tell_directions() const { return rx.directive || tx.directive; }
    // The cells of both ends' grids.
    double cells() const { return 1.0 * rx.cells.size() * tx.cells.size(); }

    // A path's power in a pair, over `level`, from its powers in the two beams. The second is the
    // variance that errors of unit variance in the elements' gains add to that.
    float sharp(float rx_power, float tx_power) const { return rx_power * tx_power / level; }
    float diffuse(int pair, float rx_power, float tx_power) const {
        return rx_leak[pair] * tx_power + tx_leak[pair] * rx_power;
    }

    const std::vector<int> rx_of, tx_of;
    const int frames, chains;
    const std::vector<int> table;
    const std::vector<float> table_gains;
    const int table_chains;
    EndBeams rx, tx;
    float level = 0;  // the mean power of a path, over the directions and the measurements
    std::vector<float> rx_leak, tx_leak;
    std::vector<float> peaks;  // each pair's highest magnitude, where the level is 1
};

}  // namespace hybridce
