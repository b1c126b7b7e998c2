// How strongly the measured frames look at each cell of an angle grid.
#pragma once

#include "numeric/real.h"
#include "sensing/dictionary.h"

namespace hybridce {

// What each measurement gathers from each cell of one end, as a power.
// `out` is (cells, measurements), and zero where no direction exists.
void end_patterns(RealMatrix& out, const Sensing& sensing, const Grid& grid, bool receiver);

// The number of frames over the number that share a path's power, by the participation ratio. It is
// a mean over the directions that the beams look at.
double frame_concentration(const Sensing& sensing);

class Coverage {
public:
    Coverage(const Dictionary& dictionary, const Grid& grid);

    // Follows the dictionary's frames. Returns whether they have changed.
    bool refresh();

    // The squared norm of a cell's atom.
    float norm(int rx_cell, int tx_cell) const { return norms_[rx_cell][tx_cell]; }
    bool sees(int rx_cell, int tx_cell) const { return seen_[rx_cell * norms_.width + tx_cell]; }
    // By the nearest cell.
    bool sees(const Angles& angles) const;

    const Grid grid;
    double level = 0;  // the typical norm where the beams look
    double share = 0;  // of the directions, those that the beams look at
    double leak = 0;   // of the power that the beams gather, that from the other directions

private:
    void classify();

    const Dictionary& dictionary_;
    RealMatrix rx_, tx_, norms_;  // (rx cells, M), (tx cells, M), and (rx cells, tx cells)
    std::vector<char> seen_;
    int selection_ = -1;
};

}  // namespace hybridce
