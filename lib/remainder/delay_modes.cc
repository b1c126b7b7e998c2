#include "remainder/delay_modes.h"

#include "numeric/linalg.h"
#include "numeric/orthonormal.h"
#include "remainder/settings.h"

namespace hybridce {
namespace {

const auto& settings = registered<RemainderSettings>();

// Diagonal loading, against the rounding of single precision.
constexpr double kLoading = 1e-6;

}  // namespace

void DelayModes::measure(const Band& band, std::vector<double> chosen, const Rows& data,
                         int width) {
    delays = std::move(chosen);
    rows_.reset(count() + 1, band.subcarriers());
    for (int i = 0; i < count(); ++i) {
        band.evaluate(rows_.rows(i, 2), delays[i]);
        scale(rows_.row(i), rows_.row(i), 1 / std::sqrt(energy(rows_.row(i)) + 1e-30));
    }
    rows_.count = count();
    std::vector<Sample> products(count() * count());
    inner(products.data(), count(), rows_, rows_);
    overlaps.reset(count(), count());
    for (int i = 0; i < count() * count(); ++i)
        overlaps[i / count()][i % count()] = std::norm(products[i]);
    const Matrix by_delay(count(), data.width);
    multiply(by_delay, rows_, Op::conjugate, data);
    powers.clear();
    for (int i = 0; i < count(); ++i) powers.push_back(energy(by_delay.row(i)) / width);
}

void DelayModes::find_basis() {
    const Matrix left(count(), rows_.width);
    copy(left, rows_);
    basis.reset(std::min(count(), rows_.width), rows_.width);
    orthonormalize(basis, left, settings.basis_tolerance);
    const int modes = basis.count;
    std::vector<Sample> products(count() * modes);
    responses.reset(count(), modes);
    inner(products.data(), modes, rows_, basis);
    for (Sample& product : products) product = std::conj(product);
    unpack(responses, products.data());
    covariance.reset(modes, modes), inverse.reset(modes, modes);
    variances.resize(count());
}

void DelayModes::set_interference(double noise, const std::vector<double>& interference) {
    const int modes = basis.count;
    const Matrix weighted(count(), modes);
    for (int i = 0; i < count(); ++i) {
        for (int m = 0; m < modes; ++m)
            weighted.set(i, m, interference[i] * Complex(std::conj(responses.get(i, m))));
    }
    multiply(covariance, responses, Op::transpose, weighted);
    system_.reset(2 * modes);
    for (int row = 0; row < modes; ++row) {
        covariance.re(row)[row] += noise;
        for (int column = row; column < modes; ++column)
            system_.set_complex(row, column, covariance.get(row, column));
    }
    system_.factor(kLoading);
    std::vector<double> unit(2 * modes);
    for (int column = 0; column < modes; ++column) {
        std::fill(unit.begin(), unit.end(), 0), unit[2 * column] = 1;
        system_.solve(unit.data());
        for (int row = 0; row < modes; ++row)
            inverse.set(row, column, {unit[2 * row], unit[2 * row + 1]});
    }
    for (int i = 0; i < count(); ++i) {
        for (int m = 0; m < modes; ++m)
            unit[2 * m] = responses.re(i)[m], unit[2 * m + 1] = responses.im(i)[m];
        variances[i] = 1 / system_.solve(unit.data());
    }
}

}  // namespace hybridce
