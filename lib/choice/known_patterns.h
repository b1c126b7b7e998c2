// Hypotheses that are given as the powers of the pairs. They need no geometry.
#pragma once

#include "choice/hypotheses.h"

namespace hybridce {

class KnownPatterns : public Hypotheses {
public:
    // `powers` is (count, width). Each row is at any gain. Outliers are scaled to `peak_factor`
    // times a row's highest magnitude.
    KnownPatterns(const float* powers, int count, int width, const Regimes& regimes,
                  float peak_factor = 1);

    void weigh(const std::vector<Reading>& readings, const Rows& phasors) override;
    RegimeFits describe(int index, float* nominal, float* leakage) override;

private:
    RegimeFits fit(int row);

    const Regimes regimes_;
    RealMatrix magnitudes_;  // each row has a mean power of 1
    std::vector<float> peaks_;
    const std::vector<Reading>* readings_ = nullptr;
    std::vector<int> rows_;
    std::vector<float> nominal_, leakage_, peak_;
};

// Error regimes for an earlier sweep.
Regimes history_regimes();
// Error regimes for a fit to the same readings, with an Occam factor for its `unknowns`.
Regimes fit_regimes(int unknowns);
// Error regimes for a flat pattern, under which no reading tells anything about another beam.
Regimes unstructured_regimes();

}  // namespace hybridce
