// The time by which a sweep is due. The estimators that one sweep passes through are given the same
// deadline when they are made. While it is not running, no clock is read.
#pragma once

#include <cmath>
#include <functional>
#include <memory>

namespace hybridce {

class Deadline {
public:
    // Gives seconds since any origin.
    using Clock = std::function<double()>;

    // The default is the system's steady clock.
    explicit Deadline(Clock clock = {});

    // In seconds from now.
    void start(double seconds);
    // Makes it later by so many seconds.
    void postpone(double seconds) { due_ += seconds; }
    void end() { due_ = INFINITY, has_cut_ = false; }

    // Whether work that takes `seconds` would end too late. The caller must then leave that work
    // out, and has_cut() records it.
    bool cuts(double seconds = 0);
    // Whether any work was left out since start().
    bool has_cut() const { return has_cut_; }

    // Infinite while it is not running.
    double seconds_left() const { return std::isinf(due_) ? due_ : due_ - clock_(); }
    // Since seconds_left() gave `left`. It is 0 while the deadline is not running.
    double seconds_since(double left) const { return std::isinf(left) ? 0 : left - seconds_left(); }

private:
    const Clock clock_;
    double due_ = INFINITY;
    bool has_cut_ = false;
};

using SharedDeadline = std::shared_ptr<Deadline>;

}  // namespace hybridce
