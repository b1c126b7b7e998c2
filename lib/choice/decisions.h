// Decisions from the posterior draws: which beam to use, and which frame to measure next.
#pragma once

#include "choice/draws.h"

namespace hybridce {

// The Bayes decision for a loss in decibels: the beam with the highest mean of ln(gain).
// `best_of_draws` receives the best beam of each draw.
BeamChoice choose_beam(const Draws& draws, const Pairs& pairs, std::vector<int>& best_of_draws);

// For each frame, the mutual information of its readings with the best beam, in nats. Measuring
// the highest is greedy Bayesian experimental design, as in entropy search. Readings below `floor`
// cannot be told apart.
std::vector<float> frame_information(const Draws& draws, const Pairs& pairs,
                                     const std::vector<int>& best_of_draws, float floor);

}  // namespace hybridce
