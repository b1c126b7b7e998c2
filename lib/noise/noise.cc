#include "noise/noise.h"

namespace hybridce {

void Noise::start(double noise_var) {
    const double power = state_.sweep.power;
    stated_ = noise_var >= 0 && power > 0 ? noise_var / power : -1;
    floor_ = {1, 1};
}

void Noise::observe() {
    floor_ = state_.search.profile.floor;
    floor_.power *= state_.sweep.samples() / state_.free_samples();
}

double Noise::variance() const {
    const double measured = std::min(floor_.power, residual());
    return stated() ? reconcile(stated_, {measured, floor_.samples}) : measured;
}

double Noise::level() const { return std::max(variance(), least()); }

}  // namespace hybridce
