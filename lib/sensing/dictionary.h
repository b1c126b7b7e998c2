// The atoms of a codebook: what its frames measure of one plane wave.
#pragma once

#include <gnuradio/hybridce/sensing.h>

#include "numeric/angle_transform.h"
#include "sensing/parameters.h"

namespace hybridce {

inline Angles cell_angles(int cell, const Grid& grid) {
    Angles angles;
    for (int axis = kAxes - 1; axis >= 0; cell /= grid[axis--]) {
        angles[axis] = cell_phase(cell % grid[axis], grid[axis]);
    }
    return angles;
}

// It has work space, so each estimator needs its own.
class Dictionary {
public:
    explicit Dictionary(SharedSensing shared, bool with_doppler = false);

    // Row 0 of `out` is what the frames measure of a path with a gain of 1, apart from its delay:
    // rx[m, l] conj(tx[m]) exp(j 2 pi doppler t[m]). Further rows, if `out` has them, are its
    // derivatives along `parameters`.
    void atom(const Rows& out, const Position& position);
    void atom(const Rows& out, const Angles& angles) { atom(out, Position{angles}); }

    // In beamwidths.
    double separation(const Angles& a, const Angles& b) const {
        return parameters.separation({a}, {b});
    }

    // Atoms are zero in the frames that were not measured.
    void select(const std::vector<char>& measured);
    bool has(int frame) const { return measured_[frame]; }

    const SharedSensing shared;
    const Sensing& sensing;
    const bool has_doppler;
    const ParameterLayout parameters;  // without the delay
    std::vector<double> times;         // of the measurements, from -1/2 to 1/2 of the sweep
    std::vector<int> axes;             // the angles that the beams can tell
    int measurements;                  // in the selected frames
    int selections = 0;                // how often those have changed

private:
    Matrix rx_, tx_, mask_;
    Matrix doppler_phasors_, doppler_slopes_;
    std::vector<char> measured_;
};

}  // namespace hybridce
