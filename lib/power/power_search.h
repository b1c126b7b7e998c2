// Finds where on an angle grid a path would explain the most of a sweep's magnitudes.
#pragma once

#include "power/power_fit.h"
#include "sensing/correlator.h"

namespace hybridce {

class PowerSearch {
public:
    PowerSearch(const Dictionary& dictionary, const Magnitudes& magnitudes);

    // Follows the dictionary's frames.
    void refresh();

    // The highest peaks of the magnitudes' correlation with those of one path, highest first.
    std::vector<PowerPath> first_paths(std::size_t count);

    // The best path that adds in power to the evaluated fit, and the best that interferes with it.
    std::optional<PowerPath> incoherent_path(const PowerFit& fit);
    PowerPath interfering_path(const PowerFit& fit);

    const Coverage& coverage() const { return correlator_.coverage; }

private:
    // out[rx cell, tx cell] = sum over p of weights[p] |atom[p]|^(2^exponent)
    void project(const RealMatrix& out, const float* weights, int exponent);
    bool is_peak(int cell) const;
    float& score(int cell) const { return scores_[cell / scores_.width][cell % scores_.width]; }

    const Dictionary& dictionary_;
    const Magnitudes& magnitudes_;
    const Grid grid_;
    Correlator correlator_;
    RealMatrix rx_[3], tx_[3];  // (rx cells, M Lr) and (M, tx cells), for each exponent
    RealMatrix by_frame_, weights_, scores_, norms_;
    RealMatrix sums_, squares_;  // of each cell's magnitudes, over the measured frames
    Matrix gradient_, image_;
    int selection_ = -1;
};

}  // namespace hybridce
