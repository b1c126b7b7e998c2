// One sweep and its fit so far, which the stages of the gridless estimator share.
#pragma once

#include <gnuradio/hybridce/deadline.h>
#include "frames/frame_model.h"
#include "paths/path_fit.h"
#include "sensing/sweep.h"

namespace hybridce {

struct State {
    State(SharedSensing sensing, const BandShape& shape, const GridlessOptions& options,
          StageTimes& times)
        : dictionary(sensing, options.doppler),
          band(shape),
          sweep(dictionary, band.subcarriers()),
          search(dictionary, band),
          fit(dictionary, search.coverage(), band, options.max_paths),
          times(times) {}

    // Complex dimensions that are left to the residual.
    double free_samples() const {
        const double taken = frames && !fit.paths.empty() ? frames->dimensions : 0;
        return std::max(sweep.samples() - fit.dimensions() - taken, 1.0);
    }

    Dictionary dictionary;
    Band band;
    Sweep sweep;
    PathSearch search;
    PathFit fit;
    std::unique_ptr<FrameModel> frames;
    StageTimes& times;
    Deadline& deadline = *the_deadline;
};

}  // namespace hybridce
