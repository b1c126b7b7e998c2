// The hypotheses of one path behind arrays with gain and phase errors, as in noncoherent
// compressive beam alignment. Each is a cell of the angles of arrival and departure (AoA, AoD).
// The grid is refined adaptively: cells that hold much of the posterior are split.
#pragma once

#include "choice/hypotheses.h"

namespace hybridce {

class OnePath : public Hypotheses {
public:
    explicit OnePath(Pairs& pairs);

    void weigh(const std::vector<Reading>& readings, const Rows& phasors) override;
    RegimeFits describe(int index, float* nominal, float* leakage) override;

    // The centre of a cell, at the receiver and at the transmitter.
    const std::array<Direction, 2>& directions(int index) const { return cells_[index].centres; }

private:
    struct Cell {
        std::array<Direction, 2> centres;
        int splits;
        float log_prior;
    };

    // The responses of the readings' beams at one end, with a row for each direction.
    struct EndRows {
        void evaluate(const std::vector<Direction>& directions);

        const EndBeams& beams;
        std::optional<ArrayResponse> response;
        std::vector<int> of_reading;
        Matrix values;
        RealMatrix powers;
    };

    // About `count` cells of the coarse grid, as `shortlist` returns them.
    std::vector<std::pair<int, float>> first_cells(const std::vector<Reading>& readings, int count);
    void add(const Cell& cell, int rx_row, int tx_row);
    void split(const Cell& cell);
    RegimeFits fit(const float* rx_powers, const float* tx_powers);

    Pairs& pairs_;
    const Regimes regimes_;
    EndRows ends_[2];
    Rows phasors_;
    const std::vector<Reading>* readings_ = nullptr;
    std::vector<Cell> cells_;
    std::vector<float> rx_leak_, tx_leak_, nominal_, leakage_, peak_;
    Matrix model_;
};

}  // namespace hybridce
