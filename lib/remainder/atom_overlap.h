// How strong the atoms of the 2x angle grid are, and how much they overlap. GAMP's theory assumes
// independent atoms; these figures correct it for neighbouring cells and for orthogonal beams.
#pragma once

#include "remainder/blur.h"
#include "sensing/correlator.h"

namespace hybridce {

// For each axis, the width of a beam against that of an ideal array.
std::array<double, 4> beam_widths(const Sensing& sensing);

class AtomOverlap {
public:
    AtomOverlap(const Sensing& sensing, const Grid& grid);

    // Follows the dictionary's choice of frames.
    void refresh(Dictionary& dictionary, Correlator& correlator);

    // |a|^2 of each cell. It is zero where no beam looks, which keeps the field out.
    const float* norms() const { return norms_[0]; }
    // What turns a map that `mainlobe` has blurred into the power that each atom gathers.
    const float* gathering() const { return norms_[1]; }

    // The squared correlation of neighbouring atoms, as a Gaussian with these deviations in cells.
    const std::array<double, 4> deviations;
    Blur mainlobe;
    const int antenna_pairs;  // fewer than the pairs of elements, if the patterns were measured
    int measurements = 0;
    double level = 0;      // the typical |a|^2
    double crosstalk = 0;  // how much far atoms overlap: 1 for random beams, 0 for orthogonal ones

private:
    double measure_crosstalk(Dictionary& dictionary, Correlator& correlator) const;

    RealMatrix norms_;
    int selection_ = -1;
};

}  // namespace hybridce
