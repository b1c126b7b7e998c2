#include "numeric/angle_transform.h"

#include "numeric/linalg.h"
#include "numeric/simd.h"

namespace hybridce {
namespace {

// An FFT of n points takes about as long as this times n log2(n) terms of a product.
constexpr double kFftCost = 0.9;
// The same for a size with a large prime factor, which takes two FFTs and two permutations.
constexpr double kPrimeFftCost = 4 * kFftCost;

// The least size of an FFT that holds the elements and divides the cells. 0 if a product is quicker
// or there is none.
int dividing_fft_size(int elements, int cells) {
    if (elements <= 4) return 0;
    for (int size = elements; size <= cells; ++size) {
        if (cells % size == 0 && Fft::is_smooth(size)) return size;
    }
    for (int size = elements; size <= cells && kPrimeFftCost * std::log2(size) < elements; ++size) {
        if (cells % size == 0 && Fft::takes(size)) return size;
    }
    return 0;
}

}  // namespace

AxisTransform::AxisTransform(int elements, int cells) {
    const int chirped = Fft::next_size(elements + cells - 1);
    if (const int size = dividing_fft_size(elements, cells)) {
        fft_.emplace(size);
        for (int offset = 0; offset < cells / size; ++offset) {
            for (int n = 0; n < elements; ++n)
                before_.emplace_back(std::polar(1.0, -n * cell_phase(offset, cells)));
        }
    } else if (cells > 1 && 2 * kFftCost * chirped * std::log2(chirped) < 1.0 * elements * cells) {
        fft_.emplace(chirped);
        prepare_chirps(elements, cells);
    } else {
        dense_.reset(cells, elements);
        for (int g = 0; g < cells; ++g) {
            for (int n = 0; n < elements; ++n) {
                dense_.set(g, n, std::polar(1.0, -n * cell_phase(g, cells)));
            }
        }
    }
}

// Bluestein's identity: 2 n g = n^2 + g^2 - (g - n)^2.
void AxisTransform::prepare_chirps(int elements, int cells) {
    const int size = fft_->size;
    const auto chirp = [cells](long long n) {
        return std::polar(1.0, kPi * (n * n % (2 * cells)) / cells);
    };
    for (int n = 0; n < elements; ++n)
        before_.emplace_back(std::conj(chirp(n)) * (n % 2 ? -1.0 : 1.0));
    for (int g = 0; g < cells; ++g) after_.emplace_back(std::conj(chirp(g)));
    convolved_.reset(size, kLanes);
    for (int lag = 1 - elements; lag < cells; ++lag)
        convolved_.set((lag + size) % size, 0, chirp(lag));
    spectrum_.assign(size, 1.0f / size);
    fft_->apply(convolved_, convolved_, spectrum_.data());
    for (int i = 0; i < size; ++i) spectrum_[i] = convolved_.get(i, 0);
}

void AxisTransform::apply(const Rows& out, const Rows& in) {
    if (!fft_) return multiply(out, dense_, Op::plain, in);
    const int size = fft_->size, offsets = out.count / size;
    if (after_.empty()) {
        for (int offset = 0; offset < offsets; ++offset)
            fft_->apply(out.rows(offset, size, offsets), in, &before_[offset * in.count]);
        return;
    }
    for (int column = 0; column < in.width; column += kLanes) {
        fft_->apply(convolved_, in.columns({column, column + kLanes}), before_.data());
        // A second forward transform is the inverse, backwards.
        fft_->apply(convolved_, convolved_, spectrum_.data());
        for (int g = 0; g < out.count; ++g)
            store(out, g, column, load(convolved_, g ? size - g : 0, 0) * after_[g]);
    }
}

AxisAdjoint::AxisAdjoint(int elements) {
    if (elements == 1) return;
    if (dividing_fft_size(elements, elements)) {
        half_.emplace(elements);
        for (int n = 0; n < elements; ++n)
            twiddles_.emplace_back(std::polar(1.0, kPi * n / elements));
    } else {
        whole_.emplace(2 * elements, 2 * elements);
    }
    spectra_.reset(2 * elements, kPadding);
}

void AxisAdjoint::apply(const Rows& out_rows, const Rows& in) {
    if (!half_ && !whole_) return copy(out_rows, in);
    const Rows out = out_rows, spectra = spectra_;
    const int size = out.count;
    for (int column = 0; column < in.width; column += kPadding) {
        const Rows cells = in.columns({column, std::min(column + kPadding, in.width)});
        const auto write = [&](auto value) {
            for (int n = 0; n < size; ++n) {
                const float sign = n % 2 ? -1 : 1;
                for (int lane = 0; lane < cells.width; lane += kLanes) {
                    const CVec x = value(n, lane);
                    store(out, n, column + lane, {sign * x.re, sign * x.im});
                }
            }
        };
        if (whole_) {
            whole_->apply(spectra, cells);
            write([&](int n, int lane) { return load(spectra, size - n, lane); });
            continue;
        }
        for (int odd = 0; odd < 2; ++odd)
            half_->apply(spectra.rows(odd * size, size), cells.rows(odd, size, 2), nullptr);
        write([&](int n, int lane) {
            const int k = n ? size - n : 0;
            CVec x = load(spectra, k, lane);
            x.add(twiddles_[n], load(spectra, size + k, lane));
            return x;
        });
    }
}

ArrayAdjoint::ArrayAdjoint(const int elements[2], int width)
    : rows_(elements[0]),
      columns_(elements[1]),
      vertical_(rows_),
      horizontal_(columns_),
      halfway_(rows_ > 1 ? 2 * rows_ * columns_ : 0, width) {}

void ArrayAdjoint::apply(const Rows& out, const Rows& in) {
    if (rows_ == 1) return horizontal_.apply(out, in);
    const int cells = in.count / (2 * rows_);
    for (int row = 0; row < 2 * rows_; ++row)
        horizontal_.apply(halfway_.rows(row * columns_, columns_), in.rows(row * cells, cells));
    for (int column = 0; column < columns_; ++column)
        vertical_.apply(out.rows(column, rows_, columns_),
                        halfway_.rows(column, 2 * rows_, columns_));
}

ArrayTransform::ArrayTransform(const int elements[2], const int cells[2], int width)
    : rows_(elements[0]),
      columns_(elements[1]),
      cell_rows_(cells[0]),
      cell_columns_(cells[1]),
      vertical_(rows_, cell_rows_),
      horizontal_(columns_, cell_columns_),
      halfway_(rows_ > 1 ? rows_ * cell_columns_ : 0, width) {}

void ArrayTransform::apply(const Rows& out, const Rows& in) {
    if (rows_ == 1) return horizontal_.apply(out, in);
    for (int row = 0; row < rows_; ++row) {
        horizontal_.apply(halfway_.rows(row * cell_columns_, cell_columns_),
                          in.rows(row * columns_, columns_));
    }
    for (int column = 0; column < cell_columns_; ++column) {
        vertical_.apply(out.rows(column, cell_rows_, cell_columns_),
                        halfway_.rows(column, rows_, cell_columns_));
    }
}

}  // namespace hybridce
