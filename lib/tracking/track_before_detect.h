// Track-before-detect: finds paths that are too weak for a single sweep. The residual's power in
// every cell of the search is summed over the sweeps, with exponential forgetting.
#pragma once

#include <optional>

#include "numeric/real.h"
#include "paths/path.h"
#include "sensing/dictionary.h"

namespace hybridce {

class TrackBeforeDetect {
public:
    TrackBeforeDetect(const Grid& grid, int taps);

    void clear();
    // Before each sweep's cells. The sums follow the Reference's `delay`.
    void begin(double delay);
    // The search's heights at one of its delay cells. Only the first of a sweep count.
    void add(int cell, const RealMatrix& heights, double noise);
    // Forgets the delays within a sample of this one.
    void erase(double delay);

    // Takes out the highest peak, if noise hardly gives one as high. Its significance is its energy
    // in a sweep, in noise variances.
    std::optional<Path> take_peak();

private:
    int slot(int cell) const { return ((cell - shift_) % slots_ + slots_) % slots_; }
    float& sum(int slot, const Grid& cell) const;
    Grid highest_cell(int slot) const;
    void erase_around(int cell, const Grid& centre);

    const Grid grid_;
    const int rows_, cells_, slots_;
    RealMatrix sums_;             // empty if it would be too large
    std::vector<float> highest_;  // of each delay cell; negative until this sweep has added to it
    std::vector<double> terms_;   // the sum of the weights of the sweeps, for each slot
    double threshold_;
    int shift_ = 0;
    bool used_ = false;
};

}  // namespace hybridce
