// Draws from the posterior: what each pair would read under each.
#pragma once

#include "choice/likelihood.h"

namespace hybridce {

struct Draws {
    explicit Draws(int pairs);

    // Appends a draw of a pattern over all pairs. `pedestal` is the share of its mean power that is
    // noise, beside the regime's.
    void add(const float* sharp, const float* diffuse, const Regime& regime, float gain,
             float pedestal);

    // Moves each draw towards the readings by Gaussian-process regression over the pairs, so that a
    // beam's own reading counts directly, and its neighbours' do in part.
    void condition(const std::vector<Reading>& readings, Pairs& pairs);

    int count = 0;
    // (draws, pairs): the magnitude with the pedestal, and the variance of the beam's own error.
    RealMatrix magnitudes, variances;
    // For each draw, in the readings' units.
    std::array<float, kDraws> pedestals{}, jitters{}, scatters{};

private:
    float compare(const Reading& reading, const RealMatrix& errors, int column) const;
};

}  // namespace hybridce
