// Real matrices, for powers and magnitudes.
#pragma once

#include <gnuradio/hybridce/matrix.h>

namespace hybridce {

// Vector loops run over the padding of its rows, which holds zeros. A vector may also be read
// across the start or the end of the whole matrix.
class RealMatrix {
public:
    RealMatrix() = default;
    RealMatrix(int rows, int columns) { reset(rows, columns); }

    void reset(int rows, int columns) {
        count = capacity_ = rows, width = columns;
        storage_.assign_zeros(static_cast<std::size_t>(rows) * padded(columns) + kPadding);
    }
    // The same for rows that will be overwritten. They may keep their old values.
    void resize(int rows, int columns) {
        if (rows > capacity_ || columns != width) reset(rows, columns);
        count = rows;
    }
    float* operator[](int row) const {
        return storage_.data() + kPadding + std::ptrdiff_t{row} * padded(width);
    }

    int count = 0, width = 0;

private:
    int capacity_ = 0;
    Floats storage_;
};

// out = left right
void multiply(const RealMatrix& out, const RealMatrix& left, const RealMatrix& right);

// out = in^T in, at least where row <= column.
void column_gram(const RealMatrix& out, const RealMatrix& in);

// Of two rows of real matrices.
double dot(const float* a, const float* b, int width);

// out[i] += dot(a, rows[i]). Several sums at once hide each other's latency.
void add_dots(double* const* out, const float* a, const float* const* rows, int count, int width);

}  // namespace hybridce
