// What a codebook measures of a plane wave at one end of the link.
#pragma once

#include <gnuradio/hybridce/matrix.h>

#include <array>
#include <optional>

namespace hybridce {

// A uniform array. Axis 0 is vertical and axis 1 horizontal; a ULA has one row. A measured table
// is a set of weights on such an array.
struct ArrayShape {
    using Bounds = std::array<std::array<double, 2>, 2>;

    int elements[2];
    double spacing[2];             // wavelengths, for an ideal array
    std::optional<Bounds> bounds;  // for a table: the lowest and highest phase step on each axis

    int size() const { return elements[0] * elements[1]; }
    // Phases refer to this element, which keeps a path's gain and its angles uncorrelated.
    int centre(int axis) const { return elements[axis] / 2; }

    // Whether a plane wave gives a phase step near this cell of a grid.
    bool visible(const double phase[2], const int cells[2]) const;
    // The lowest and highest phase step. They are infinite where it wraps around.
    std::array<double, 2> limits(int axis) const;
    // Wraps or clamps a phase step to those.
    double clamp(int axis, double phase) const;
};

// response[p] = sum over elements n of beams[n, p] exp(j sign (n - centre) . phase) / sqrt(N)
//
// It is interpolated from a twice-oversampled table, as in a non-uniform FFT. That takes a few
// real weights in place of N complex ones, and is exact to about 1e-5.
class ArrayResponse {
public:
    // `mixing` (antennas, elements) is in C order, or null if the elements are the antennas.
    ArrayResponse(const ArrayShape& shape, const Rows& beams, int sign, const Sample* mixing,
                  int antennas);
    // Of these beams of `all`. It cannot steer.
    ArrayResponse(const ArrayResponse& all, const std::vector<int>& beams);

    // Row 0 of `out` is the response. Further rows, if `out` has them, are its derivatives along
    // each axis with more than one element.
    void evaluate(const Rows& out, const double phase[2]) const;

    // What the antennas get, in the one row of `out`.
    void steer(const Rows& out, const double phase[2]) const;

    int free_axes() const { return (shape_.elements[0] > 1) + (shape_.elements[1] > 1); }

    const int antennas;

private:
    void steer_elements(const Rows& out, const double phase[2]) const;

    ArrayShape shape_;
    int sign_;
    int knots_[2];
    Matrix table_, mixing_;
};

}  // namespace hybridce
