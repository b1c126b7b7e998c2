// The Gauss-Newton equations of the paths and the radios' drift together. The drift is a carrier
// frequency offset (CFO), a sampling frequency offset (SFO), and Wiener phase noise. Frame m, at
// the time t[m], has
//
//     phase = cfo t[m] + phase_noise[m]        delay = sfo t[m]
//
// With steered beams each path has a few frames to itself, and takes up their phase. Fitting the
// two in turn would then never settle. The steps of the phase noise have a Gaussian prior, so its
// equations are tridiagonal, and are eliminated by a Schur complement.
#pragma once

#include "frames/frame_match.h"
#include "paths/normal_equations.h"

namespace hybridce {

struct Drift {
    double cfo = 0, sfo = 0;  // over a sweep, in radians and in samples
    std::vector<double> phase_noise;
    double step_variance = 0;  // of the phase noise, from frame to frame

    // From -1/2 at the start of the sweep to 1/2 at its end.
    double time(int frame) const { return (frame + 0.5) / phase_noise.size() - 0.5; }
    double phase(int frame) const { return cfo * time(frame) + phase_noise[frame]; }
    // The negative log-likelihood of the phase noise.
    double prior_cost() const;
};

class DriftEquations {
public:
    DriftEquations(FrameMatch& match, const Band& band) : match_(match), band_(band) {}

    // `equations` are those of `paths`, assembled. `model` and `residual` are (K, M Lr).
    void linearize(NormalEquations& equations, const Atoms& atoms, const Paths& paths,
                   const Rows& model, const Rows& residual, const Drift& drift);

    // Eliminates the phase noise, for drift.step_variance. Returns the negative log-evidence of
    // that.
    double reduce(const Drift& drift, double noise);

    // After reduce: the step of the drift and of the paths' unknowns.
    void solve(Drift& change, std::vector<double>& paths, const Drift& drift, double noise);

    // After reduce: the complex dimensions that the phase noise takes from the pilots.
    double dimensions() const;
    // After reduce: by how much the unknown drift multiplies the error of the channel. A common
    // phase and delay do not count.
    double error_inflation(const Paths& paths) const;

private:
    enum Row { kEnergy, kGradient, kTime, kRows };

    void eliminate();
    void drop_if_insignificant(int index, double value, double noise);

    FrameMatch& match_;
    const Band& band_;
    int own_ = 0;  // the paths' unknowns. The CFO and the SFO follow them.
    Cholesky whole_, reduced_;
    std::vector<double> gradient_, solution_;
    std::vector<double> pivots_, links_;           // of the phase noise's LDL^T
    RealMatrix by_phase_, by_delay_, eliminated_;  // (frames, unknowns)
    RealMatrix gram_, rows_;
    Matrix factors_;
};

}  // namespace hybridce
