// What the draws say: which beam to use, and which frame to measure next.
#pragma once

#include "choice/draws.h"

namespace hybridce {

// The beam with the highest expected gain in decibels. `best_of_draws` gets each draw's own best.
BeamChoice choose_beam(const Draws& draws, const Pairs& pairs, std::vector<int>& best_of_draws);

// For each frame, the mutual information of its readings with the best beam. Readings below `floor`
// all look alike.
std::vector<float> frame_information(const Draws& draws, const Pairs& pairs,
                                     const std::vector<int>& best_of_draws, float floor);

}  // namespace hybridce
