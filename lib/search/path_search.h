// Finds the peaks of a residual's correlation over angle, angle and delay, on 2x grids.
//
// Each tap is correlated over the angles once. The delays between taps are sums of those images,
// and a tap is correlated again only when its share of the residual has changed.
#pragma once

#include <functional>

#include <gnuradio/hybridce/deadline.h>
#include "paths/path.h"
#include "sensing/correlator.h"
#include "sensing/delay_profile.h"

namespace hybridce {

class PathSearch {
public:
    PathSearch(const Dictionary& dictionary, const Band& band, Deadline& deadline);

    // Forgets the last sweep.
    void reset();

    // After the profile was updated: marks the taps that changed by more than `change`, in energy,
    // since they were last searched.
    void mark_changes(double change);

    // Marks every tap, as a lower noise level demands.
    void mark_all() { marked_.assign(marked_.size(), true); }

    // Leaves a tap out of the search until it changes.
    void skip(int tap);

    // Appends the peaks of the marked taps that pass `level` times the noise, and beside each of
    // `known` the highest cell if it passes `near_level`. A peak's significance is its height.
    void find(Paths& peaks, const Paths& known, double noise, double level, double near_level);

    // The highest cell for one row of measurements, without a delay.
    Path strongest(const Rows& measurements);

    const Grid& grid() const { return correlator_.grid; }
    Correlator& correlator() { return correlator_; }
    const Coverage& coverage() const { return correlator_.coverage; }

    DelayProfile profile;           // of the residual
    std::vector<double> shifts{0};  // the Doppler shifts to search, in cycles a sweep
    // If set, it is shown the heights of each delay cell that is searched.
    std::function<void(int cell, const RealMatrix& heights)> watch;

private:
    // Cell 2 t is tap t, and cell 2 t + 1 lies halfway to the next.
    static constexpr int kMaxTaps = 2;
    struct DelayCell {
        int first, count;
        Sample weights[kMaxTaps];
    };

    DelayCell make_cell(const Band& band, int index) const;
    void find_at_shift(Paths& peaks, const Paths& known, double noise, double level);
    int put_off_quiet_taps();
    Rows at_antennas(int tap);
    Rows image(int tap);
    template <int Taps>
    float combine(const Rows* images, const Sample* weights);
    float fill_heights(const DelayCell& cell);
    float height(const Grid& cell) const;
    Path peak_at(const Grid& cell, double delay) const;
    void collect(Paths& peaks, double delay, float level) const;
    void look_beside(Path& best, const Path& known, double delay) const;

    const Dictionary& dictionary_;
    Deadline& deadline_;
    Correlator correlator_;
    const int subcarriers_;
    std::vector<DelayCell> cells_;
    // Images are four times as large, so only those of one delay cell are kept.
    Matrix searched_, antennas_, images_;
    RealMatrix heights_;
    Floats row_tops_;  // a vector for each row of heights: the highest in each lane
    Matrix turn_;
    double shift_ = 0;  // that of the images
    std::vector<char> marked_, put_off_;

    double seconds_a_tap_ = 0;        // in the last search under a deadline
    std::vector<int> held_, imaged_;  // the tap in each slot of antennas_, and of images_
    Paths beside_;
    bool fresh_ = true;
};

// Sorts by height, and drops peaks that are a higher one's image at the next delay cell.
void merge_peaks(Paths& peaks, const Grid& grid, std::size_t limit);

}  // namespace hybridce
