// The Gauss-Newton equations of the paths and the drift together.
//
// With steered beams each path has a few frames to itself, and takes up their phase. Fitting the
// two in turn would then never settle. Frame m, at time t[m], has
//
//     phase = ramp t[m] + walk[m]        delay = slide t[m]
//
// The walk's steps have a Gaussian prior, so its equations are tridiagonal, and are eliminated.
#pragma once

#include "frames/frame_match.h"
#include "paths/normal_equations.h"

namespace hybridce {

struct Drift {
    double ramp = 0, slide = 0;  // over a sweep, in radians and in samples
    std::vector<double> walk;
    double diffusion = 0;  // the variance of a step of the walk

    // From -1/2 at the start of the sweep to 1/2 at its end.
    double time(int frame) const { return (frame + 0.5) / walk.size() - 0.5; }
    double phase(int frame) const { return ramp * time(frame) + walk[frame]; }
    // The walk's negative log-likelihood.
    double roughness() const;
};

class DriftEquations {
public:
    DriftEquations(FrameMatch& match, const Band& band) : match_(match), band_(band) {}

    // `equations` are those of `paths`, assembled. `model` and `residual` are (K, M Lr).
    void linearize(NormalEquations& equations, const Atoms& atoms, const Paths& paths,
                   const Rows& model, const Rows& residual, const Drift& drift);

    // Eliminates the walk, for drift.diffusion. Returns the negative log-evidence of that.
    double reduce(const Drift& drift, double noise);

    // After reduce: the step of the drift and of the paths' unknowns.
    void solve(Drift& change, std::vector<double>& paths, const Drift& drift, double noise);

    // After reduce: the complex dimensions that the walk takes from the pilots.
    double dimensions() const;
    // After reduce: by how much the unknown drift multiplies the error of the channel. A common
    // phase and delay do not count.
    double amplification(const Paths& paths) const;

private:
    enum Row { kEnergy, kPull, kTime, kRows };

    void eliminate();
    void drop_if_chance(int index, double value, double noise);

    FrameMatch& match_;
    const Band& band_;
    int own_ = 0;  // the paths' unknowns. The ramp and the slide follow them.
    Cholesky whole_, reduced_;
    std::vector<double> gradient_, solution_;
    std::vector<double> pivots_, links_;           // of the walk's LDL^T
    RealMatrix by_phase_, by_delay_, eliminated_;  // (frames, unknowns)
    RealMatrix gram_, rows_;
    Matrix factors_;
};

}  // namespace hybridce
