#include "search/doppler_search.h"

namespace hybridce {

// The shifts lie half a cycle apart, like the cells of the angles and the delay.
void DopplerSearch::add_around(double doppler) {
    std::vector<double>& shifts = search_.shifts;
    for (double half = std::ceil(2 * doppler - ParameterLayout::kDopplerRange);
         half <= 2 * doppler + ParameterLayout::kDopplerRange; ++half) {
        if (std::count(shifts.begin(), shifts.end(), half / 2)) continue;
        shifts.push_back(half / 2);
        search_.mark_all();
    }
}

void DopplerSearch::widen(const Paths& known, double noise, double threshold) {
    add_around(0);
    for (const Path& path : known) add_around(path.doppler);
    if (search_.profile.clutter(search_.profile.strongest_tap(), noise) == 0) return;
    const Path best = all_shifts_.at_any_cfo(search_, noise);
    if (best.significance > (threshold + std::log(frames_)) * noise) add_around(best.doppler);
}

}  // namespace hybridce
