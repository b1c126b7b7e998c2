// Compares each frame with a model of it, over phases and delays, and turns it to fit.
#pragma once

#include "sensing/band.h"
#include "sensing/delay_circle.h"

namespace hybridce {

class FrameMatch {
public:
    FrameMatch(const Sensing& sensing, const Band& band);

    // Both are (K, M Lr).
    void compare(const Rows& model, const Rows& pilots);
    double model_energy(int frame) const { return energies_.re(0)[frame]; }
    double pilot_energy(int frame) const { return energies_.re(1)[frame]; }

    // Each frame's correlation with its model, at every delay, in steps of half a sample or less.
    const DelayCircle& scan();
    // After scan: the cell of a frame's highest peak.
    int peak(int frame) const;

    // The correlation at a delay for each frame, and its first two derivatives: (3, M).
    const Rows& at(const std::vector<double>& delays);

    // The same without delays, straight from rows (K, M Lr). It needs no `compare`, and leaves it.
    const Rows& moments(const Rows& model, const Rows& pilots);

    // Takes a phase and a delay out of each frame.
    void turn(const Rows& pilots, const std::vector<double>& phases,
              const std::vector<double>& delays);

private:
    const Sensing& sensing_;
    const Band& band_;
    DelayCircle circle_;
    Matrix by_measurement_, energies_, products_, shifted_, phasors_, rates_, sums_;
    std::vector<double> cycles_;
};

}  // namespace hybridce
