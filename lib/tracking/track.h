// A path as the sweeps so far have shown it, and what the present sweep adds to that.
#pragma once

#include "paths/path.h"
#include "sensing/parameters.h"
#include "tracking/filter_bank.h"

namespace hybridce {

// A track's unknowns are those of the ParameterLayout, with the gain in polar form.
constexpr int kMagnitude = 0, kPhase = 1, kFirstParameter = ParameterLayout::kGainUnknowns;
template <typename T>
using ByUnknown = std::array<T, ParameterLayout::kMaxUnknowns>;

// The unknowns that a link can tell, and how its paths have been moving in each.
class TrackModel {
public:
    explicit TrackModel(const ParameterLayout& parameters);

    int unknowns() const { return parameters.unknowns(); }
    // From kFirstParameter on.
    const FreeParameter& parameter(int u) const { return parameters[u - kFirstParameter]; }
    bool is_delay(int u) const { return parameters.has_delay() && u == unknowns() - 1; }
    double delay_cell() const {
        return parameters.has_delay() ? parameter(unknowns() - 1).cell : 1;
    }
    // The logarithm of the number of resolution cells in which a path can lie.
    double log_cells() const { return log_cells_; }

    const ParameterLayout parameters;
    std::vector<MotionModels> motion;  // for each unknown

private:
    double log_cells_ = 0;
};

// The phase and the delay that the radios add to all paths of a sweep, and the scale of its pilots.
struct Reference {
    double phase = 0, delay = 0, amplitude = 1;
};

// In noise variances: the least energy of the paths that estimate the Reference. Weaker ones would
// turn it to fit their noise, and so confirm themselves.
double reference_energy();

struct Track {
    // `width` is the deviation of its parameters in resolution cells, and half that of its
    // magnitude as a share. `probability` is that of the path being real.
    Track(TrackModel& model, const Path& start, const Reference& reference, double width,
          double probability);

    // Moves `path` to where it is expected.
    void predict(const TrackModel& model, const Reference& reference);

    // Takes in `measured`, and moves on to the next sweep.
    void advance(const TrackModel& model);

    // Its presence is beyond doubt, so it speaks for the scene.
    bool established() const;

    // They leave out the Reference, so they hold from sweep to sweep.
    ByUnknown<FilterBank> banks;
    double prior_presence;  // the probability that the path exists, before the present sweep
    int age = 0;            // in sweeps
    long long id = -1;      // none until it is reported

    // Of the present sweep:
    Path path;
    double presence;               // the probability that the path exists, after it
    ByUnknown<Gaussian> measured;  // by this sweep alone, with the other paths as they are known
    ByUnknown<double> variances{};
    double channel_norm = 0, sweep_norm = 0;  // the energies of a gain of 1 in each
    double error = 0;                         // the expected energy of its error in the channel
};

using Tracks = std::vector<Track>;

}  // namespace hybridce
