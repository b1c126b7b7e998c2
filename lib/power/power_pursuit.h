// Adds paths to a fit of magnitudes, for as long as each passes a CFAR test.
#pragma once

#include <gnuradio/hybridce/power_estimator.h>

#include "assessment/array_errors.h"
#include "power/power_search.h"

namespace hybridce {

class PowerPursuit {
public:
    PowerPursuit(Dictionary& dictionary, const Magnitudes& magnitudes, const PowerOptions& options,
                 SharedDeadline deadline);

    // Leaves `fit` evaluated and cross-validated for `model`.
    void run();

    // The weight of the prior on the gains, for `model`.
    double ridge() const { return ridge(model); }
    // The residual variances that a further path must explain.
    double threshold() const { return 2 * further_; }

    PowerSearch search;
    PowerFit fit;
    ArrayErrors errors;
    PowerModel model;

    bool ambiguous = false;  // the first path fits as well somewhere else

private:
    double ridge(const PowerModel& of) const;
    void descend(PowerModel& trial);
    bool grow(PowerModel& grown);
    std::vector<PowerModel> other_sides(const PowerModel& start, std::size_t path);
    void choose_side(PowerModel& chosen, std::size_t path);
    double score(const PowerModel& of) const;
    double distance(const PowerModel& a, const PowerModel& b) const;
    void select(std::vector<PowerModel>& models, int count) const;
    PowerModel best_of(std::vector<PowerModel> models);
    bool significant(const PowerModel& before, PowerModel& after, double threshold);
    bool tests_errors() const;
    // Learns the arrays' errors, and returns the paths that were not fitted to them.
    std::vector<int> physical_paths(PowerModel& of);
    void keep_physical_paths();

    Dictionary& dictionary_;
    const Magnitudes& magnitudes_;
    const PowerOptions options_;
    const SharedDeadline deadline_;
    const double first_, further_;
    RealMatrix change_;
};

}  // namespace hybridce
