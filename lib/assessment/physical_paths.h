// Tells the paths of a finished fit from those that were fitted to the arrays' errors. The latter
// stay in the channel, since they help to predict other beams, but they are not reported.
#pragma once

#include "assessment/array_errors.h"
#include "noise/noise.h"

namespace hybridce {

class PhysicalPaths {
public:
    PhysicalPaths(const Dictionary& dictionary, PathFit& fit, const Noise& noise)
        : dictionary_(dictionary), fit_(fit), noise_(noise), errors_(dictionary) {}

    // Learns the errors from the strongest path. It needs the fit before its gains are shrunk, and
    // the noise measured on its residual. Beside the errors, a path must pass `threshold`.
    void learn(double threshold, Deadline& deadline);

    // Of the elements' gains at the rougher end; 0 if the arrays seem exact.
    double error_variance() const { return std::max(errors_.variances[0], errors_.variances[1]); }

    // Fits the physical paths again, alone. `found` describes the old fit's paths, and then the new
    // one's. Returns the energy that the others held.
    double refit(std::vector<FoundPath>& found, bool tracked);

private:
    bool share_an_end(const Path& a, const Path& b) const;
    // For each row of each path's space vectors, the variance that the errors leave along it: those
    // of all paths, or only of the stronger ones.
    std::vector<std::vector<double>> error_variances(int rows, bool of_all, double noise);

    const Dictionary& dictionary_;
    PathFit& fit_;
    const Noise& noise_;
    ArrayErrors errors_;
    Paths kept_;
    int first_ = 0;  // the origin of the path to steer at
    double threshold_ = 0;
    Matrix pilots_;
};

}  // namespace hybridce
