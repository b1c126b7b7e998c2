// Frames whose phase drifts with the carrier offset and the phase noise, and whose delay drifts
// evenly with the sample clock.
#pragma once

#include "frames/drift_equations.h"
#include "frames/frame_model.h"
#include "frames/phase_smoother.h"
#include "frames/sidelobe_ramp.h"
#include "search/ramp_search.h"

namespace hybridce {

class DriftingFrames : public FrameModel {
public:
    DriftingFrames(Dictionary& dictionary, const Band& band);

    bool acquire(const Rows& pilots, PathSearch& search, double noise, double threshold) override;
    void follow(const Rows& pilots, PathFit& fit, double noise) override;
    double amplification() const override;
    double hidden() const override;
    double price() const override;
    Common centre() override;
    void remember() override { last_ramp_ = drift_.ramp / frames_; }

private:
    bool acquire_steered(const Rows& pilots, PathSearch& search, double noise, double threshold);
    void compare_with(Path first, const Rows& pilots);
    void smooth_phases(Drift& next, double offset);
    double missed(double residual, double noise) const;
    double find_slide(Drift& next, double noise);
    double disturbance(const Rows& pilots, double noise);
    void choose_diffusion(double noise);
    void move_to(const Rows& pilots, const Drift& next);

    Dictionary& dictionary_;
    const Band& band_;
    const int frames_, chains_;
    Atoms atoms_;
    RampSearch search_;
    SidelobeRamp sidelobes_;
    FrameMatch match_;
    PhaseSmoother smoother_;
    DriftEquations equations_;
    Matrix model_;
    Drift drift_;
    std::optional<double> last_ramp_;  // in radians a frame
    Paths linearized_;                 // the paths that the equations are for
    std::vector<double> weights_;      // 2 over what disturbs each frame's correlation
    std::size_t settled_for_ = 0;      // with so many paths, the walk's variance has stayed
};

}  // namespace hybridce
