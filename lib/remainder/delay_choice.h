// Chooses the delays that hold a remainder, half a sample apart.
#pragma once

#include "numeric/real.h"
#include "sensing/delay_profile.h"

namespace hybridce {

// Up to `limit` delays where the profile stands above the noise, or that are `near` that of a path.
// `width` counts the measurements.
std::vector<double> candidate_delays(const Band& band, const DelayProfile& profile, double noise,
                                     int width, std::optional<double> near, int limit);

// Leaves out those that stand out only through the sidelobes of others, or that add too little.
// `powers` are the data's at the delays, and `overlaps` their squared correlations.
std::vector<double> needed_delays(const std::vector<double>& delays, const RealMatrix& overlaps,
                                  const std::vector<double>& powers, double noise);

}  // namespace hybridce
