// The damping and the stopping rule of a Levenberg-Marquardt descent, for all solvers that take
// one.
#pragma once

#include <algorithm>

namespace hybridce {

// A bound on every iteration that has a stopping rule of its own, against a case that never meets
// it.
constexpr int kMaxIterations = 24;

class StepControl {
public:
    // By which the damping rises and falls, as Marquardt (1963) has it.
    static constexpr double kFactor = 10;

    // The descent has converged when a step lowers the cost by less than `tolerance`.
    StepControl(double least_damping, double tolerance)
        : least_(least_damping), tolerance_(tolerance), damping_(least_damping) {}

    bool continues() const { return !converged_ && steps_ < kMaxIterations / 2; }
    bool is_first() const { return steps_ == 0; }
    double damping() const { return damping_; }

    // Takes note of a step that lowered the cost by `fall`, and returns whether to keep it. After
    // one that failed, the damping is at least `retry_damping`.
    bool accepts(double fall, double retry_damping) {
        const bool accepted = fall > 0;
        ++steps_, converged_ = accepted && fall < tolerance_;
        damping_ = accepted ? std::max(damping_ / kFactor, least_)
                            : std::max(damping_ * kFactor, retry_damping);
        return accepted;
    }

private:
    const double least_, tolerance_;
    double damping_;
    int steps_ = 0;
    bool converged_ = false;
};

}  // namespace hybridce
