// The posterior of all tracks, given one sweep.
//
// The sweep ties the paths together, and the priors are mixtures. So each unknown's prior is
// replaced by a Gaussian, all are solved for at once, and the Gaussians are chosen again from what
// the sweep and the other paths say of each unknown. That is expectation propagation.
#pragma once

#include "paths/path_fit.h"
#include "tracking/track.h"

namespace hybridce {

// How the scene goes on: as it was, with about half of its paths, or with none of them.
constexpr int kFates = 3;
using Fates = std::array<double, kFates>;

// What all tracks share, from sweep to sweep.
struct Backdrop {
    Coordinate phase, delay;  // the reference's
    Fates fates;
};

class JointUpdate {
public:
    // It works on the pilots of `fit`, and leaves its paths alone.
    JointUpdate(PathFit& fit, const Sensing& sensing, const Band& band, const TrackModel& model,
                int capacity);

    // Starts from the places of the tracks' paths, and from the delay of `reference`. It moves
    // both, and writes what the tracks hold of the present sweep.
    void run(Tracks& tracks, Reference& reference, const Backdrop& backdrop, double noise);

    // The same for new tracks whose paths are fitted already. They do not move.
    void seed(Tracks& tracks, Reference reference, const Backdrop& backdrop, double noise);

    bool converged;
    double lost;                              // the chance that the tracks are of no use
    Fates fates;                              // after the sweep
    double phase_precision, delay_precision;  // of the reference, from this sweep alone
    double common_error;                      // what those add to the channel's, as an energy
    double signal;                            // the energy of all paths together in the sweep
    double leverage;                          // the mean share of an unknown that the sweep set

private:
    // One unknown of the linear system. Those of a gain lie along it and across it.
    struct Unknown {
        Gaussian prior, measured;
        double origin;  // where the equations were formed
        double value, own_precision;
        double lever[2];  // how its prior follows the reference's phase and delay
    };
    struct Gain {
        Complex direction = 1, measured;
        bool anchor = false;  // its path helps to tell the reference
    };

    Unknown* unknowns(int track) { return &unknowns_[track * model_.unknowns()]; }
    void start_priors(const Tracks& tracks, const Reference& reference);
    void linearize(Tracks& tracks, bool first);
    void choose_anchors(const Tracks& tracks);
    void assemble();
    void solve(Reference& reference);
    bool measure();
    void find_phase(const Tracks& tracks, Reference& reference);
    double weigh(Track& track, int index, const Reference& reference, bool choosing);
    void choose_gain_prior(const Track& track, int index);
    void choose_priors(Tracks& tracks, const Reference& reference, const Backdrop& backdrop);
    void smooth_reference(const Reference& reference, const Backdrop& backdrop);
    double move(Tracks& tracks);
    void write_errors(Tracks& tracks);

    PathFit& fit_;
    const TrackModel& model_;
    Atoms atoms_;
    NormalEquations equations_;
    Cholesky system_;
    Matrix residual_;
    Paths paths_;
    double noise_ = 1;
    std::vector<Unknown> unknowns_;
    std::vector<Gain> gains_;
    // Of each gain, if its path is there.
    struct Belief {
        Complex mean;
        double magnitude, along, across;  // the last two are the precisions of the prior
    };
    std::vector<Belief> beliefs_;
    std::vector<double> evidence_, solution_, responses_[2];
    // Of each unknown: one over its diagonal entry, and the precision that the others take from it.
    std::vector<double> inverses_, shared_;
    double common_variances_[2];
};

}  // namespace hybridce
