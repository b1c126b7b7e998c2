// The hypotheses of one path behind rough arrays. They are cells of the directions, and those that
// hold much of the posterior are split.
#pragma once

#include "choice/hypotheses.h"

namespace hybridce {

class OnePath : public Hypotheses {
public:
    explicit OnePath(Pairs& pairs);

    void weigh(const std::vector<Reading>& readings, const Rows& phasors) override;
    RegimeFits describe(int index, float* sharp, float* diffuse) override;

    // The receiver's and the transmitter's.
    const std::array<Direction, 2>& directions(int index) const { return cells_[index].centres; }
    // Within a beamwidth.
    bool are_near(int a, int b) const;

private:
    struct Cell {
        std::array<Direction, 2> centres;
        int splits;
        float log_prior;
    };

    // What the readings' beams at one end get from some directions.
    struct EndRows {
        void evaluate(const std::vector<Direction>& directions);

        const EndBeams& beams;
        std::optional<ArrayResponse> response;
        std::vector<int> of_reading;
        Matrix values;
        RealMatrix powers;
    };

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
    std::vector<float> rx_leak_, tx_leak_, sharp_, diffuse_, peak_;
    Matrix model_;
};

}  // namespace hybridce
