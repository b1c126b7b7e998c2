// The DFT from the elements of an array to its angle grid. Each matrix row is one element, so
// every vector lane runs its own transform.
#pragma once

#include <optional>

#include "numeric/fft.h"

namespace hybridce {

// Phase step between elements at a cell. The cells cover [-pi, pi) evenly.
inline double cell_phase(double cell, int cells) {
    return cells == 1 ? 0 : kPi * (2 * cell / cells - 1);
}

// out[g] = sum over n of in[n] exp(-j n cell_phase(g))
class AxisTransform {
public:
    AxisTransform(int elements, int cells);
    void apply(const Rows& out, const Rows& in);

private:
    void prepare_chirps(int elements, int cells);

    // A grid that is r times finer than an FFT is r shifted FFTs, so no padding zeros are
    // transformed. Without such an FFT, it is a convolution with a chirp, or else a product.
    std::optional<Fft> fft_;
    std::vector<Sample> before_, spectrum_, after_;
    Matrix dense_, convolved_;
};

// Both axes of an array whose elements and cells are numbered row by row.
class ArrayTransform {
public:
    ArrayTransform(const int elements[2], const int cells[2], int width);
    void apply(const Rows& out, const Rows& in);

private:
    int rows_, columns_, cell_rows_, cell_columns_;
    AxisTransform vertical_, horizontal_;
    Matrix halfway_;
};

// From the 2x grid back to the elements: out[n] = sum over g of in[g] exp(j n cell_phase(g))
class AxisAdjoint {
public:
    explicit AxisAdjoint(int elements);
    void apply(const Rows& out, const Rows& in);

private:
    // Half of a DFT's outputs are needed. They follow from one FFT of the even cells and one of the
    // odd. Without such an FFT, they are picked from the whole transform.
    std::optional<Fft> half_;
    std::optional<AxisTransform> whole_;
    std::vector<Sample> twiddles_;
    Matrix spectra_;
};

// The same for both axes of an array.
class ArrayAdjoint {
public:
    ArrayAdjoint(const int elements[2], int width);
    void apply(const Rows& out, const Rows& in);

private:
    int rows_, columns_;
    AxisAdjoint vertical_, horizontal_;
    Matrix halfway_;
};

}  // namespace hybridce
