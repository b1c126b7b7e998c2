#include "noise/noise.h"

namespace hybridce {

void Noise::start(double noise_var) {
    stated_ = noise_var >= 0 && sweep_.power > 0 ? noise_var / sweep_.power : -1;
    floor_ = {1, 1};
}

void Noise::measure() {
    fit_.describe_residual(profile_);
    floor_ = profile_.floor;
    // The fit has taken some of the noise.
    floor_.power *= sweep_.samples() / fit_.free_samples();
}

double Noise::variance() const {
    const double measured = std::min(floor_.power, residual_power());
    return stated() ? reconcile(stated_, {measured, floor_.samples}) : measured;
}

}  // namespace hybridce
