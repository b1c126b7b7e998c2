// Carries the paths from sweep to sweep. Each sweep goes through these calls, in this order:
//
//     resume           predicts the tracks, updates them jointly, and puts them in the fit
//     schedule_search  tells the search which taps to look at
//                      (the pursuit now adds any new paths to the fit)
//     conclude         starts and ends tracks, and advances their filters
//
// A sweep may be fitted several times, so the tracks learn nothing from it before conclude(). The
// track-before-detect sums take it in only once.
#pragma once

#include "assessment/fit_quality.h"
#include "search/path_search.h"
#include "tracking/delay_scan.h"
#include "tracking/joint_update.h"
#include "tracking/track_before_detect.h"
#include "tracking/track_ids.h"

namespace hybridce {

class Tracker {
public:
    Tracker(Dictionary& dictionary, const Band& band, const Sweep& sweep, PathSearch& search,
            PathFit& fit, Noise& noise, int max_paths);

    // The predictions of the tracks that this sweep could detect by itself.
    Paths strong_paths();

    // Makes the fit the posterior of the tracks. Returns false, with an empty fit, if there are
    // none or the scene has changed.
    bool resume();

    // After resume: the scene goes on as it was, so the search can leave weak paths to the tracker.
    bool settled() const { return settled_; }

    // Leaves out of the search the taps that are neither due nor above the noise. The others also
    // feed the track-before-detect sums.
    void schedule_search();

    // Takes in what the search has added, leaves the final paths in the fit, and moves on.
    void conclude();

    // After conclude. There is none if the fit is that of the sweep alone.
    const std::optional<TrackedError>& error() const { return error_; }

    // Writes the ids of the fit's paths, and their deviations if there is an error().
    void describe(std::vector<FoundPath>& found) const;

private:
    void predict();
    void write_to_fit();
    void associate();
    void update_again();
    void start_over();
    void forget_scene(double delay);
    void predict_error();
    void assign_ids();
    bool worth_keeping(const Track& track) const;
    void end(std::size_t index);
    void advance();
    void add_tentative();
    double sweep_noise() const;
    bool has_scene() const;

    const Dictionary& dictionary_;
    const Band& band_;
    const Sweep& sweep_;
    PathSearch& search_;
    PathFit& fit_;
    Noise& noise_;
    const std::size_t capacity_;

    TrackModel model_;
    MotionModels common_phase_{MotionModels::Kind::phase},
        common_delay_{MotionModels::Kind::parameter};

    CommonState common_;
    JointUpdate update_;
    DelayScan scan_;
    TrackBeforeDetect detector_;
    Tracks tracks_;  // between sweeps, the strongest first
    TrackIds ids_;
    long long sweeps_ = 0;
    double last_noise_ = INFINITY;  // in the units of the pilots

    double scene_age_ = 0;  // sweeps since the scene changed

    // Of the present sweep.
    Reference reference_;

    bool resumed_ = false, settled_ = false;
    bool detecting_ = false;        // the sums have begun to take it in, and must not do so twice
    double written_residual_ = -1;  // the residual's energy when the tracks were put in the fit
    std::optional<TrackedError> error_;
    std::vector<FoundPath> described_;
};

}  // namespace hybridce
