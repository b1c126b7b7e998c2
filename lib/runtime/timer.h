// Measures where the time goes, for the benchmarks.
#pragma once

#include <chrono>

namespace hybridce {

inline double steady_seconds() {
    const auto time = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(time).count();
}

// Adds the time until the end of a scope to a total.
class Timer {
public:
    explicit Timer(double& total) : total_(total) {}
    ~Timer() { total_ += steady_seconds() - start_; }

private:
    double& total_;
    const double start_ = steady_seconds();
};

}  // namespace hybridce
