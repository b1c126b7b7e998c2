// A path that explains the readings need not be the strongest: another may lie where no frame has
// looked. Such paths are proposed from the prior, and accepted as in a Metropolis step.
#pragma once

#include <random>

#include "choice/draws.h"

namespace hybridce {

class UnseenPaths {
public:
    UnseenPaths(Pairs& pairs, const std::vector<Reading>& readings);

    // With this probability, proposes to add to the newest draw a path that exceeds its best beam.
    void propose(Draws& draws, float probability);

private:
    double uniform() { return (random_() + 0.5) / 4294967296.0; }

    Pairs& pairs_;
    const std::vector<Reading>& readings_;
    std::mt19937 random_;
};

}  // namespace hybridce
