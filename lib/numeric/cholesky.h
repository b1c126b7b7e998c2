// Solves the small, real normal equations of the path fit. It skips zeros, of which there are many.
#pragma once

#include <complex>
#include <vector>

namespace hybridce {

class Cholesky {
public:
    // Starts a matrix of zeros. Only entries with row <= column are read.
    void reset(int size);
    double& at(int row, int column) { return values_[row * stride_ + column]; }
    double at(int row, int column) const { return values_[row * stride_ + column]; }
    int size() const { return size_; }

    // An entry of a Hermitian matrix, whose unknowns alternate real and imaginary parts.
    void set_complex(int row, int column, std::complex<double> entry) {
        at(2 * row, 2 * column) = at(2 * row + 1, 2 * column + 1) = entry.real();
        at(2 * row, 2 * column + 1) = -entry.imag(), at(2 * row + 1, 2 * column) = entry.imag();
    }

    // Factors in place, with the diagonal raised by the share `damping`.
    void factor(double damping);

    // Solves in place. Returns b^T x.
    double solve(double* b) const;

    // The diagonal entry of the inverse.
    double variance(int index) const;

    // Of the unknowns that the others do not explain.
    double log_determinant() const;

private:
    // So many rows are updated together, so that each earlier row is read once for all of them.
    static constexpr int kPanel = 4;

    struct Update {
        double factors[kPanel];
        const double* row;
    };

    double forward(int first) const;

    int size_ = 0, stride_ = 0;
    std::vector<double> values_, diagonal_;
    mutable std::vector<double> scratch_;
    std::vector<Update> updates_;
    std::vector<int> ends_;  // each row is zero from here on
};

}  // namespace hybridce
