// What GAMP shares with the rule that gives it its power map. Images have one row for each delay,
// and the cells of the 2x angle grid in it.
#pragma once

#include "remainder/atom_overlap.h"
#include "remainder/delay_modes.h"

namespace hybridce {

struct FieldState {
    FieldState(const Sensing& sensing, const Grid& grid)
        : grid(grid),
          rx_cells(grid[0] * grid[1]),
          tx_cells(grid[2] * grid[3]),
          atoms(sensing, grid) {}

    int cells() const { return rx_cells * tx_cells; }

    // A^H s and x of one delay, as (rx cells, tx cells).
    Rows correlation(int delay) const { return correlations.rows(delay * rx_cells, rx_cells); }
    Rows gain(int delay) const { return gains.rows(delay * rx_cells, rx_cells); }

    const Grid grid;
    const int rx_cells, tx_cells;
    AtomOverlap atoms;

    // Of the sweep.
    double noise = 0;
    bool faint = false;  // it stands for paths below the threshold, not for clusters
    DelayModes modes;
    RealMatrix paths;  // the specular paths' energies over the noise, by delay and beam

    // Of the iteration.
    Matrix correlations, gains;  // A^H s and x
    RealMatrix map, gathered;    // P and L
    double error = 0;            // the energy that a rule expects the field to miss, if it can tell
};

// How far a step moves the scaled residual s and the field x, as shares of a full step.
struct Step {
    double output_damping, input_damping;
    bool renews_map;
    bool damps_by_frame = false;  // frames that hold more than the mean power are damped more
};

// The prior of the field: where its power map comes from.
class MapRule {
public:
    virtual ~MapRule() = default;

    // The steps to try. A later `attempt` follows a divergence. With no steps, it gives up.
    virtual std::vector<Step> schedule(const FieldState& field, int attempt) const = 0;

    // A step that renews the map calls observe() for each delay in turn, as soon as its correlation
    // is known, and then conclude(). One of the two writes the map. `pass` counts such steps.
    virtual void observe(FieldState& field, int pass, int delay) = 0;
    virtual void conclude(FieldState&, int /*pass*/) {}
};

}  // namespace hybridce
