#include "numeric/cholesky.h"

#include <algorithm>
#include <cmath>

#include "numeric/simd.h"

namespace hybridce {
namespace {

// The entries come from single-precision sums, so a smaller pivot is only rounding.
constexpr double kLeastPivot = 1e-6;

// The matrix is padded with zeros to whole blocks.
constexpr int kWidth = kLanes / 2, kBlock = 8;
typedef double Doubles __attribute__((vector_size(8 * kWidth), aligned(8), may_alias));

Doubles& vector(double* address) { return *reinterpret_cast<Doubles*>(address); }
const Doubles& vector(const double* address) { return *reinterpret_cast<const Doubles*>(address); }

int block_of(int index) { return index / kBlock * kBlock; }

// The first start of a block, from `least` on, from which a row of `size` values is zero.
int end_of_row(const double* row, int least, int size) {
    constexpr double kZeros[kBlock] = {};
    int end = block_of(size + kBlock - 1);
    while (end - kBlock >= least && std::memcmp(row + end - kBlock, kZeros, sizeof kZeros) == 0)
        end -= kBlock;
    return end;
}

// From Height rows of `out`, in tiles of Count vectors and then in narrower ones.
template <int Height, int Count, typename Update>
void subtract_rows(double* out, std::ptrdiff_t stride, const Update* first, const Update* last,
                   int column, int end) {
    for (; column + Count * kWidth <= end; column += Count * kWidth) {
        const auto place = [&](int n) {
            return out + n / Count * stride + column + n % Count * kWidth;
        };
        Doubles total[Height * Count];
        unrolled<Height * Count>([&](int n) { total[n] = vector(place(n)); });
        for (const Update* update = first; update < last; ++update) {
            unrolled<Height * Count>([&](int n) {
                total[n] -=
                    update->factors[n / Count] * vector(update->row + column + n % Count * kWidth);
            });
        }
        unrolled<Height * Count>([&](int n) { vector(place(n)) = total[n]; });
    }
    if constexpr (Count > 1)
        subtract_rows<Height, Count / 2>(out, stride, first, last, column, end);
}

}  // namespace

void Cholesky::reset(int size) {
    size_ = size, stride_ = block_of(size + kBlock - 1);
    values_.assign(static_cast<std::size_t>(stride_) * stride_, 0);
    diagonal_.resize(size), ends_.resize(size), updates_.resize(size), scratch_.resize(stride_);
}

// A = U^T D^-1 U, where U has the diagonal D. `diagonal_` ends as the inverse of D, and each row
// as zeros up to and with its diagonal, so that whole blocks can be used.
void Cholesky::factor(double damping) {
    for (int top = 0, oldest = 0; top < size_; top += kPanel) {
        const int bottom = std::min(top + kPanel, size_);
        double wholes[kPanel];
        int end = bottom;
        for (int i = top; i < bottom; ++i) {
            wholes[i - top] = at(i, i) *= 1 + damping;
            end = end_of_row(&at(i, 0), end, size_);
        }
        while (oldest < top && ends_[oldest] <= top) ++oldest;
        Update *first = updates_.data(), *last = first;
        for (int k = oldest; k < top; ++k) {
            const double *above = &at(k, 0), inverse = diagonal_[k];
            bool acts = false;
            unrolled<kPanel>(
                [&](int j) { acts |= (last->factors[j] = above[top + j] * inverse) != 0; });
            last->row = above, last += acts, end = std::max(end, acts * ends_[k]);
        }
        subtract_rows<kPanel, kRegisters / 2 / kPanel>(&at(top, 0), stride_, first, last,
                                                       block_of(top), end);
        for (int i = top; i < bottom; ++i) {
            double* row = &at(i, 0);
            last = first;
            for (int k = top; k < i; ++k, ++last)
                last->factors[0] = at(k, i) * diagonal_[k], last->row = &at(k, 0);
            if (i > top) subtract_rows<1, 2>(row, 0, first, last, block_of(i), end);
            // An unknown that the others already explain is held where it is.
            const bool dependent = !(row[i] > kLeastPivot * wholes[i - top]);
            ends_[i] = dependent ? 0 : end;
            diagonal_[i] = dependent ? 0 : 1 / row[i];
            for (int j = block_of(i); j <= i; ++j) row[j] = 0;
        }
    }
}

// On scratch_, which is zero before `first`. Returns b^T x.
double Cholesky::forward(int first) const {
    double* b = scratch_.data();
    double product = 0;
    for (int i = first; i < size_; ++i) {
        if (b[i] == 0) continue;
        const double *row = &values_[i * stride_], factor = b[i] * diagonal_[i];
        product += b[i] * factor;
        const int end = ends_[i];
        for (int j = i / kWidth * kWidth; j < end; j += kWidth)
            vector(b + j) -= factor * vector(row + j);
    }
    return product;
}

double Cholesky::solve(double* b) const {
    double* x = scratch_.data();
    std::fill(std::copy_n(b, size_, x), x + stride_, 0);
    const double product = forward(0);
    for (int i = size_ - 1; i >= 0; --i) {
        const double* row = &values_[i * stride_];
        const int whole = std::min(block_of(i) + kBlock, ends_[i]);
        Doubles sums{};
        for (int j = whole; j < ends_[i]; j += kWidth) sums += vector(row + j) * vector(x + j);
        double total = x[i];
        for (int lane = 0; lane < kWidth; ++lane) total -= sums[lane];
        for (int j = std::min(whole, size_) - 1; j > i; --j) total -= row[j] * x[j];
        b[i] = x[i] = total * diagonal_[i];
    }
    return product;
}

double Cholesky::log_determinant() const {
    double total = 0;
    for (double inverse : diagonal_) total -= inverse > 0 ? std::log(inverse) : 0;
    return total;
}

double Cholesky::variance(int index) const {
    if (diagonal_[index] == 0) return INFINITY;
    std::fill(scratch_.begin(), scratch_.end(), 0);
    scratch_[index] = 1;
    return forward(index);
}

}  // namespace hybridce
