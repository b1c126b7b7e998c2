// Real matrices, for powers and magnitudes.
#pragma once

#include <gnuradio/hybridce/matrix.h>

namespace hybridce {

// Vector loops run over the padding of its rows, which holds zeros.
class RealMatrix {
public:
    RealMatrix() = default;
    RealMatrix(int rows, int columns) { reset(rows, columns); }

    void reset(int rows, int columns) {
        count = rows, width = columns;
        storage_.assign_zeros(static_cast<std::size_t>(rows) * padded(columns));
    }
    float* operator[](int row) const {
        return storage_.data() + std::ptrdiff_t{row} * padded(width);
    }

    int count = 0, width = 0;

private:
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
