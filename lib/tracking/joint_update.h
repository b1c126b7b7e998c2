// The posterior of all tracks, given one sweep, by expectation propagation (EP; Minka, 2001).
//
// The sweep ties the paths together, and each unknown's prior is a mixture from its filter bank.
// So:
//
//     solve          replaces each prior by a Gaussian, and solves for all unknowns at once
//     measure        divides each unknown's Gaussian prior out of its posterior. What is left, EP's
//                    cavity, is a measurement by the sweep and the other paths.
//     choose_priors  weighs that against the true mixture, and against the path being absent, and
//                    chooses the Gaussians that give the same means
#pragma once

#include "paths/path_fit.h"
#include "tracking/track.h"

namespace hybridce {

// What may happen to the scene between two sweeps.
enum SceneHypothesis { kSceneStays, kHalfLost, kAllLost, kSceneHypotheses };
using SceneProbabilities = std::array<double, kSceneHypotheses>;

// What all tracks share, from sweep to sweep.
struct CommonState {
    FilterBank phase, delay;  // of the Reference
};

class JointUpdate {
public:
    // It works on the pilots of `fit`, and leaves its paths alone.
    JointUpdate(PathFit& fit, const Sensing& sensing, const Band& band, const TrackModel& model);

    // Starts from the positions of the tracks' paths, and from the delay of `reference`. It moves
    // both, and writes what the tracks hold of the present sweep.
    void run(Tracks& tracks, Reference& reference, const CommonState& common, double noise);

    // The same for new tracks whose paths are fitted already. They do not move.
    void seed(Tracks& tracks, Reference reference, double noise);

    // After run: the tracks are of no use in this sweep.
    bool scene_is_lost() const;

    // Once a sweep, after run: moves the prior of the scene's hypotheses towards `scene`.
    void learn_scene();

    SceneProbabilities scene{1};              // after the sweep
    double phase_precision, delay_precision;  // of the reference, from this sweep alone
    double common_error;                      // what those add to the channel's, as an energy
    double signal;                            // the energy of all paths together in the sweep
    double leverage;                          // the mean share of an unknown that the sweep set

private:
    // The parts of the Reference, and of a gain: along its expected direction, and across it.
    enum Common { kCommonPhase, kCommonDelay };
    enum GainPart { kRadial, kTangential };

    // One unknown of the linear system.
    struct Unknown {
        Gaussian prior, measured;  // the second is extrinsic: the posterior without the prior
        double origin;             // where the equations were formed
        double value, own_precision;
        double sensitivity[2];  // of its prior's mean to the Reference's phase and delay
    };
    struct Gain {
        Complex direction = 1, measured;
        bool anchor = false;  // its path helps to estimate the Reference
    };

    Unknown* unknowns(int track) { return &unknowns_[track * model_.unknowns()]; }
    void start_priors(const Tracks& tracks, const Reference& reference);
    void linearize(Tracks& tracks, bool first);
    void choose_anchors(const Tracks& tracks);
    void assemble();
    void solve(Reference& reference);
    void measure();
    void find_phase(const Tracks& tracks, Reference& reference);
    double weigh(Track& track, int index, const Reference& reference, bool choosing);
    void choose_gain_prior(const Track& track, int index);
    void choose_priors(Tracks& tracks, const Reference& reference);
    void smooth_reference(const Reference& reference, const CommonState& common);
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
    SceneProbabilities scene_prior_{0.8, 0.1, 0.1};  // forgotten within a few sweeps
    std::vector<Unknown> unknowns_;
    std::vector<Gain> gains_;
    // Of each gain, if its path is there.
    struct Belief {
        Complex mean;
        double magnitude, along, across;  // the last two are the precisions of the prior
    };
    std::vector<Belief> beliefs_;
    std::vector<double> evidence_, solution_, responses_[2];

    double common_variances_[2];
};

}  // namespace hybridce
