// Hypotheses that are given as the powers of the pairs. They need no geometry.
#pragma once

#include "choice/hypotheses.h"

namespace hybridce {

class KnownPatterns : public Hypotheses {
public:
    // `powers` is (count, width). Each row is at any gain. A stray reading can be `reach` times as
    // high as a row's highest.
    KnownPatterns(const float* powers, int count, int width, const Regimes& regimes,
                  float reach = 1);

    void weigh(const std::vector<Reading>& readings, const Rows& phasors) override;
    RegimeFits describe(int index, float* sharp, float* diffuse) override;

private:
    RegimeFits fit(int row);

    const Regimes regimes_;
    RealMatrix magnitudes_;  // each row has a mean power of 1
    std::vector<float> peaks_;
    const std::vector<Reading>* readings_ = nullptr;
    std::vector<int> rows_;
    std::vector<float> sharp_, diffuse_, peak_;
};

// For earlier sweeps, which a new one resembles more or less.
Regimes history_regimes();
// For a fit to the readings themselves, which must pay for each of its `unknowns`.
Regimes fit_regimes(int unknowns);
// For a flat pattern: beams that are nothing like their description, and tell nothing of another.
Regimes unstructured_regimes();

}  // namespace hybridce
