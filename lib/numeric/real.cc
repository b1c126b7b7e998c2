#include "numeric/real.h"

#include "numeric/simd.h"

namespace hybridce {
namespace {

// The left factor's entry (row, term) lies at row * row_step + term * term_step.
struct Left {
    const float* values;
    std::ptrdiff_t row_step, term_step;
};

// A tile of Height rows and Width vectors.
template <int Height, int Width>
[[gnu::always_inline]] inline void product_tile(const RealMatrix& out, Left left,
                                                const RealMatrix& right, int row, int column) {
    const std::ptrdiff_t stride = padded(right.width);
    Vec total[Height * Width];
    unrolled<Height * Width>([&](int n) { total[n] = Vec{}; });
    const float *a = left.values + row * left.row_step, *b = right[0] + column;
    for (int term = 0; term < right.count; ++term, a += left.term_step, b += stride) {
        unrolled<Height * Width>(
            [&](int n) { total[n] += a[n / Width * left.row_step] * at(b + n % Width * kLanes); });
    }
    float* const first = out[row] + column;
    const std::ptrdiff_t out_stride = padded(out.width);
    unrolled<Height * Width>(
        [&](int n) { at(first + n / Width * out_stride + n % Width * kLanes) = total[n]; });
}

// The rows from `row` up to `end`, in ever lower tiles.
template <int Height, int Width>
void product_columns(const RealMatrix& out, Left left, const RealMatrix& right, int row, int end,
                     int column) {
    for (; row + Height <= end; row += Height)
        product_tile<Height, Width>(out, left, right, row, column);
    if constexpr (Height > 1)
        product_columns<Height / 2, Width>(out, left, right, row, end, column);
}

// Columns are the outer loop, so a wide right factor passes through the cache once.
void product(const RealMatrix& out, Left left, const RealMatrix& right, bool upper) {
    constexpr int kHeight = 4, kWidth = kRegisters / 8, kColumns = kWidth * kLanes;
    operation_count() += (upper ? 1.0 : 2.0) * out.count * out.width * right.count;
    const auto rows = [&](int end) { return upper ? std::min(end, out.count) : out.count; };
    int column = 0;
    for (; column + kColumns <= padded(out.width); column += kColumns)
        product_columns<kHeight, kWidth>(out, left, right, 0, rows(column + kColumns), column);
    for (; column < padded(out.width); column += kLanes)
        product_columns<2 * kHeight, 1>(out, left, right, 0, rows(column + kLanes), column);
}

}  // namespace

void multiply(const RealMatrix& out, const RealMatrix& left, const RealMatrix& right) {
    product(out, {left[0], padded(left.width), 1}, right, false);
}

void column_gram(const RealMatrix& out, const RealMatrix& in) {
    product(out, {in[0], 1, padded(in.width)}, in, true);
}

double dot(const float* a, const float* b, int width) {
    constexpr int kWidth = kPadding / kLanes;
    Vec total[kWidth] = {};
    for (int i = 0; i < width; i += kPadding) {
        unrolled<kWidth>(
            [&](int j) { total[j] += at(a + i + j * kLanes) * at(b + i + j * kLanes); });
    }
    unrolled<kWidth - 1>([&](int j) { total[0] += total[j + 1]; });
    return sum(total[0]);
}

void add_dots(double* const* out, const float* a, const float* const* rows, int count, int width) {
    constexpr int kAtOnce = 4;
    int first = 0;
    for (; first + kAtOnce <= count; first += kAtOnce) {
        Vec total[kAtOnce] = {};
        for (int i = 0; i < width; i += kLanes)
            unrolled<kAtOnce>([&](int j) { total[j] += at(a + i) * at(rows[first + j] + i); });
        unrolled<kAtOnce>([&](int j) { *out[first + j] += sum(total[j]); });
    }
    for (; first < count; ++first) *out[first] += dot(a, rows[first], width);
}

}  // namespace hybridce
