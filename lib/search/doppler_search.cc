#include "search/doppler_search.h"

namespace hybridce {
namespace {

// A tap is loud from this many standard deviations above the noise.
constexpr double kLoud = 4;

}  // namespace

// The shifts lie half a cycle apart, like the cells of the angles and the delay.
void DopplerSearch::add_around(double turns) {
    std::vector<double>& shifts = state_.search.shifts;
    for (double half = std::ceil(2 * turns - kUsualWidth); half <= 2 * turns + kUsualWidth;
         ++half) {
        if (std::count(shifts.begin(), shifts.end(), half / 2)) continue;
        shifts.push_back(half / 2);
        state_.search.mark_all();
    }
}

void DopplerSearch::widen(double noise, double threshold) {
    PathSearch& search = state_.search;
    add_around(0);
    for (const Path& path : state_.fit.paths) {
        if (path.significance == 0 || path.significance > 4 * threshold * noise)
            add_around(path.turns);
    }
    const double loud = noise * (1 + kLoud / std::sqrt(state_.dictionary.measurements));
    if (search.profile.highest_power() < loud) return;
    const Path best = ramps_.at_any_ramp(search, noise);
    if (best.significance > (threshold + std::log(state_.dictionary.sensing.frames)) * noise)
        add_around(best.turns);
}

}  // namespace hybridce
