// Finds a jump in the delay that the radios add to all paths, as when the synchroniser moves its
// start. Gauss-Newton steps follow only a fraction of a sample.
#pragma once

#include "paths/atoms.h"
#include "tracking/track.h"

namespace hybridce {

class DelayScan {
public:
    DelayScan(Dictionary& dictionary, const Band& band);

    // `paths` are as expected, with any phases, and the strongest first. Returns how much later the
    // sweep has them. `probability` is the prior one of a jump.
    double shift(const Paths& paths, const Rows& sweep, double noise, double probability);

private:
    void tabulate();

    const Band& band_;
    Atoms atoms_;
    Matrix table_, by_row_, by_delay_;
    std::vector<float> weights_;  // the band's, when the table was made
    std::vector<double> scores_;
    std::vector<Sample> products_;
};

}  // namespace hybridce
