// The delays that hold a remainder, and an orthonormal basis of their span.
#pragma once

#include "numeric/cholesky.h"
#include "numeric/real.h"
#include "sensing/band.h"

namespace hybridce {

class DelayModes {
public:
    // Takes these delays. Writes their `overlaps`, and their `powers` in `data`, which is (K, M Lr)
    // and has `width` measurements.
    void measure(const Band& band, std::vector<double> chosen, const Rows& data, int width);
    // After that: writes the basis and the responses.
    void find_basis();

    // For a noise variance, and the power of the interference at each delay. Writes their
    // `covariance`, its `inverse`, and `variances`: what is left of it in each delay's MVDR filter.
    void set_interference(double noise, const std::vector<double>& interference);

    int count() const { return static_cast<int>(delays.size()); }

    std::vector<double> delays, powers, variances;
    Matrix basis;                // (modes, K)
    Matrix responses;            // (delays, modes), of unit norm
    Matrix covariance, inverse;  // (modes, modes)
    RealMatrix overlaps;         // (delays, delays): the squared correlations

private:
    Matrix rows_;  // (delays, K)
    Cholesky system_;
};

}  // namespace hybridce
