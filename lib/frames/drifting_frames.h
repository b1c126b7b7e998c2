// Frames whose phase drifts with the carrier frequency offset (CFO) and the phase noise, and whose
// delay drifts evenly with the sampling frequency offset (SFO).
#pragma once

#include "frames/drift_equations.h"
#include "frames/frame_model.h"
#include "frames/phase_smoother.h"
#include "frames/sidelobe_cfo.h"
#include "search/cfo_search.h"

namespace hybridce {

class DriftingFrames : public FrameModel {
public:
    DriftingFrames(Dictionary& dictionary, const Band& band, Deadline& deadline);

    bool acquire(const Rows& pilots, PathSearch& search, double noise, double threshold) override;
    void follow(const Rows& pilots, PathFit& fit, double noise) override;
    double error_inflation() const override;
    double masked_share() const override;
    double description_length() const override;
    Common centre() override;
    void remember() override { last_cfo_ = drift_.cfo / frames_; }

private:
    bool acquire_steered(const Rows& pilots, PathSearch& search, double noise, double threshold);
    void compare_with(Path first, const Rows& pilots);
    void smooth_phases(Drift& next, double offset);
    double clutter(double residual, double noise) const;
    double find_sfo(Drift& next, double noise);
    double noise_and_clutter(const Rows& pilots, double noise);
    void choose_step_variance(double noise);
    void move_to(const Rows& pilots, const Drift& next);

    Dictionary& dictionary_;
    const Band& band_;

    const bool steered_;
    const int frames_, chains_;
    Atoms atoms_;
    CfoSearch search_;
    SidelobeCfo sidelobes_;
    FrameMatch match_;
    PhaseSmoother smoother_;
    DriftEquations equations_;
    Matrix model_;
    Drift drift_;
    std::optional<double> last_cfo_;  // in radians a frame
    Paths linearized_;                // the paths that the equations are for
    std::vector<double> weights_;     // 2 over the variance of each frame's correlation
};

}  // namespace hybridce
