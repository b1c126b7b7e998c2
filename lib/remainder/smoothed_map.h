// The power map by MacKay's update of sparse Bayesian learning, with a Gaussian for a denoiser.
// Nothing in it is trained.
//
//     P = smooth(|x|^2) / smooth(|a|^2 P / (v + L))
#pragma once

#include "remainder/blur.h"
#include "remainder/field_state.h"

namespace hybridce {

class SmoothedMap : public MapRule {
public:
    explicit SmoothedMap(const Sensing& sensing);

    std::vector<Step> schedule(const FieldState& field, int attempt) const override;
    void observe(FieldState& field, int pass, int delay) override;

    Blur blur;

private:
    void start(FieldState& field, int delay);
    void update(FieldState& field, int delay);

    RealMatrix scratch_;
};

// A step with a fixed damping, and the schedule of such steps. Each attempt halves the damping and
// doubles their number.
Step damped_step(const FieldState& field, int attempt);
std::vector<Step> damped_steps(const FieldState& field, int attempt);

}  // namespace hybridce
