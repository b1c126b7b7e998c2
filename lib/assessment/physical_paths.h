// Tells the paths of a finished fit from those that were fitted to the arrays' errors. The latter
// stay in the channel, since they help to predict other beams, but they are not reported.
#pragma once

#include "assessment/array_errors.h"
#include "gridless/state.h"

namespace hybridce {

class PhysicalPaths {
public:
    explicit PhysicalPaths(State& state) : state_(state), errors_(state.dictionary) {}

    // Learns the errors from the strongest path, before the fit's gains are shrunk. The search must
    // hold the residual's profile. Beside the errors, a
    // path must pass `threshold`.
    void learn(double noise, double threshold);
    const ArrayErrors& errors() const { return errors_; }

    // If there are errors: fits the physical paths again, alone. `found` describes the old fit's
    // paths, and then the new one's. Returns the energy that the others held.
    double refit(std::vector<FoundPath>& found, double noise, bool tracked);

private:
    bool is_quiet(double delay, double noise) const;
    bool share_an_end(const Path& a, const Path& b) const;
    // For each row of each path's space vectors, the variance that the errors leave along it: those
    // of all paths, or only of the stronger ones.
    std::vector<std::vector<double>> error_variances(int rows, bool of_all, double noise);

    State& state_;
    ArrayErrors errors_;
    Paths kept_;
    int first_ = 0;  // the origin of the path to steer at
    double threshold_ = 0;
    Matrix pilots_;
};

}  // namespace hybridce
