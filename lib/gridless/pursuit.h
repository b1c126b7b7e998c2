// Finds the paths of a sweep: a matching pursuit with continuous refinement and CFAR thresholds,
// like Newtonized OMP (Mamandipoor, Ramasamy and Madhow, 2016), but with many candidates in each
// round.
//
// A round lists the peaks of the residual's correlation, tests them from the highest down, and then
// refines all paths together. The rounds end with the first that adds no path, at the deadline, or
// when the remainder takes over.
#pragma once

#include "frames/frame_model.h"
#include "gridless/diffuse_part.h"
#include "noise/noise_colour.h"
#include "search/doppler_search.h"
#include "tracking/tracker.h"

namespace hybridce {

// CFAR thresholds, in noise variances.
struct Thresholds {
    // A sweep is also searched over `cfo_cells` resolution cells of the CFO, if there are any.
    Thresholds(const ParameterLayout& parameters, int cfo_cells);

    // Of false alarms at the threshold `new_path`, per unit of ln(energy).
    double false_path_density() const;

    double new_path;     // that each path must pass, the first one too
    double beside_path;  // the lower one for a path near a known one, where few cells are searched
    double any_path;     // the higher one that the sweep must pass in the end, to keep any path
};

class Pursuit {
public:
    // `frames` and `tracker` may be null.
    Pursuit(const Dictionary& dictionary, const Sweep& sweep, PathSearch& search, PathFit& fit,
            Noise& noise, FrameModel* frames, Tracker* tracker, const DiffusePart& diffuse,
            Deadline& deadline, StageTimes& times);

    // Fits the sweep, starting from what the tracker remembers. Returns false if it has stopped
    // because `colour`, which may be null, has found better weights for the subcarriers.
    bool run(NoiseColour* colour);

    const Thresholds thresholds;
    bool capped = false;      // it found more paths than the fit may hold
    bool unfinished = false;  // it left the rest to the remainder

private:
    double least_change() const;
    void measure_residual();
    bool finds_colour(NoiseColour* colour);
    bool acquire_frames();
    bool resume_tracks();
    void find_peaks();
    bool is_sidelobe(const Path& peak, std::size_t first_new) const;
    bool add_peaks();
    void refine();
    void merge_split_paths();
    void conclude();

    const Dictionary& dictionary_;
    const Sweep& sweep_;
    PathSearch& search_;
    PathFit& fit_;
    Noise& noise_;
    FrameModel* const frames_;
    Tracker* const tracker_;
    const DiffusePart& diffuse_;
    Deadline& deadline_;
    StageTimes& times_;
    const bool drifts_under_steering_;
    DopplerSearch doppler_;
    Paths peaks_;                // the candidates, the highest first
    double margin_ = 0;          // on the thresholds, while a tracker sees to the weak paths
    double searched_noise_ = 0;  // the thermal noise when all taps were last searched
};

}  // namespace hybridce
