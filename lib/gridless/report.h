// Writes a finished fit in the user's units: its paths, its channel, and its remainder.
#pragma once

#include <gnuradio/hybridce/sweep_fit.h>

#include "frames/frame_model.h"
#include "remainder/field.h"
#include "sensing/sweep.h"

namespace hybridce {

class Report {
public:
    Report(const Dictionary& dictionary, const Band& band, const Sweep& sweep,
           const Coverage& coverage, int max_paths);

    // Call this first. The channel gets the phase and the delay that the frames have in common.
    void set_common(FrameModel::Common common);

    struct Written {
        std::vector<int> indices;  // in the fit, of the paths that are reported
        double unseen = 0;         // the energy of those that only sidelobes heard
    };
    // `found` comes with the deviations and ids of all the fit's paths, and keeps those to report.
    Written write_paths(std::vector<FoundPath>& found, PathFit& fit);

    // The sum of the paths that were written last, (K, Nr, Nt).
    void write_channel(Sample* channel) { synthesizer_.write(channel, positions_, gains_); }

    void write_remainder(Remainder& remainder, Field& field) const;

private:
    const Band& band_;
    const Sweep& sweep_;
    const Coverage& coverage_;
    Synthesizer synthesizer_;
    FrameModel::Common common_;
    Matrix band_factors_;  // undo the subcarriers' weights, and apply the common phase and delay
    std::vector<Position> positions_;
    Rows gains_;
};

}  // namespace hybridce
