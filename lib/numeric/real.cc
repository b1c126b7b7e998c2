#include "numeric/real.h"

#include "numeric/simd.h"

namespace hybridce {
namespace {

// The left factor's entry (row, term) lies at row * row_step + term * term_step.
struct Left {
    const float* values;
    std::ptrdiff_t row_step, term_step;
};

template <int Height>
void product_rows(const RealMatrix& out, Left left, const RealMatrix& right, int row, int first) {
    constexpr int kWidth = kPadding / kLanes;
    const std::ptrdiff_t stride = padded(right.width);
    for (int column = first; column < out.width; column += kPadding) {
        Vec total[Height * kWidth] = {};
        const float *a = left.values + row * left.row_step, *b = right[0] + column;
        for (int term = 0; term < right.count; ++term, a += left.term_step, b += stride) {
            unrolled<Height * kWidth>([&](int n) {
                total[n] += a[n / kWidth * left.row_step] * at(b + n % kWidth * kLanes);
            });
        }
        unrolled<Height * kWidth>(
            [&](int n) { at(out[row + n / kWidth] + column + n % kWidth * kLanes) = total[n]; });
    }
}

void product(const RealMatrix& out, Left left, const RealMatrix& right, bool upper) {
    constexpr int kHeight = kLanes / 2;  // eight vectors of sums
    operation_count() += (upper ? 1.0 : 2.0) * out.count * out.width * right.count;
    const auto first = [upper](int row) { return upper * (row / kPadding * kPadding); };
    int row = 0;
    for (; row + kHeight <= out.count; row += kHeight)
        product_rows<kHeight>(out, left, right, row, first(row));
    for (; row < out.count; ++row) product_rows<1>(out, left, right, row, first(row));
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
