// Finds a first path while the frames' phases are still unknown, by a search over the carrier
// frequency offset (CFO) and the angles.
#pragma once

#include "search/path_search.h"

namespace hybridce {

// In radians a frame: the most that a preamble leaves.
double usual_cfo();

class CfoSearch {
public:
    CfoSearch(const Sensing& sensing, Deadline& deadline);

    // The strongest cell under any CFO, at a whole tap. `search` must hold the sweep's
    // taps. It tries harder until the significance passes `threshold` noise variances.
    Path strongest(PathSearch& search, int subcarriers, double noise, double threshold);

    // The same under all CFOs, of which it gives the best as the path's Doppler shift.
    Path at_any_cfo(PathSearch& search, double noise);

private:
    void choose_taps(const PathSearch& search, double noise);
    void try_cfos(Path& best, PathSearch& search, double low, double high);
    Path noncoherent_peak(PathSearch& search, int subcarriers);

    const Sensing& sensing_;
    Deadline& deadline_;
    Matrix turn_, turned_, by_frame_;
    std::vector<double> frames_;  // their numbers
    std::vector<int> taps_;       // the strongest
};

}  // namespace hybridce
