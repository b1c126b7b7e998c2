// Draws from the posterior. Each holds the magnitude that every pair of beams would read.
#pragma once

#include "choice/likelihood.h"

namespace hybridce {

struct Draws {
    Draws(int capacity, int pairs);

    // Appends a draw of a pattern over all pairs. `noise_power` is the share of its mean power that
    // is noise, beside the regime's.
    void add(const float* nominal, const float* leakage, const Regime& regime, float gain,
             float noise_power);

    // Conditions each draw on the readings by Gaussian-process regression (kriging) over the pairs.
    // A beam's own reading then counts directly, and those of its neighbours in part.
    void condition(const std::vector<Reading>& readings, Pairs& pairs);

    int count = 0;
    // (draws, pairs): the magnitude with the noise, and the variance of the beam's own error.
    RealMatrix magnitudes, variances;
    // Those of each draw's regime, at the draw's gain.
    std::vector<float> noise_powers, jitters, noise_variances;

private:
    float residuals(const Reading& reading, const RealMatrix& errors, int column) const;
};

}  // namespace hybridce
