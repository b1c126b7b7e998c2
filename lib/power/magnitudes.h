// A sweep reduced to the root of each measurement's mean power over the band.
#pragma once

#include "numeric/real.h"
#include "sensing/delay_circle.h"
#include "sensing/sweep.h"

namespace hybridce {

class Magnitudes {
public:
    Magnitudes(Dictionary& dictionary, const BandShape& shape);

    // As PowerEstimator::estimate takes them.
    void load(const Sample* white, const float* highest);

    // They have unit mean power. A frame that was not measured is 0 in both.
    const float* values() const { return rows_[0]; }
    const float* measured() const { return rows_[1]; }
    // A censored magnitude lies anywhere from its value to this.
    const float* highest() const { return rows_[2]; }

    double power() const { return sweep_.power; }
    int subcarriers() const { return sweep_.count; }

    // The noise variance, if the band has enough delays to tell it from the signal.
    std::optional<double> floor;

private:
    void measure_floor();

    const Dictionary& dictionary_;
    Sweep sweep_;
    DelayCircle circle_;
    Matrix sums_;
    RealMatrix rows_;
    std::vector<float> tap_powers_;
};

}  // namespace hybridce
