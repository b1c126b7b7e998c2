// The search: rounds that list the residual's peaks, add those that pass, and polish.
#pragma once

#include "gridless/diffuse_part.h"
#include "noise/noise.h"
#include "search/doppler_search.h"
#include "tracking/tracker.h"

namespace hybridce {

// The least significance, in noise variances, of a sweep's first path, of a further one, and of
// one beside a known path.
struct Thresholds {
    // The chance that noise alone passes each. They were found by trial on the paper's link.
    static constexpr double kFirstChance = 0.025, kFurtherChance = 0.7, kBesideChance = 0.01;

    explicit Thresholds(const State& state);

    double first, further, beside;
};

class Pursuit {
public:
    Pursuit(State& state, Noise& noise, const DiffusePart& diffuse, int max_paths);

    // Fits the sweep in the state, starting from what `tracker` remembers, if there is one.
    // If it may, it stops once the noise proves coloured, and returns the weights to start again
    // with.
    std::optional<std::vector<float>> run(Tracker* tracker, bool may_reweigh);

    const Thresholds thresholds;
    bool capped = false;      // it found more paths than the fit may hold
    bool unfinished = false;  // it left the rest to the remainder

private:
    double change() const;
    void survey(double change);
    bool acquire_frames();
    bool resume(Tracker& tracker);
    void find_peaks(Tracker* patrolling);
    PathFit::Verdict add_peaks();
    void polish();
    void polish_paths(double level);
    bool merge_twins(double margin);
    void conclude();

    State& state_;
    PathFit& fit_;
    Noise& noise_;
    const DiffusePart& diffuse_;
    const int max_paths_;
    DopplerSearch doppler_;
    Paths peaks_;
    double margin_ = 0;          // on the thresholds, while a tracker sees to the weak paths
    double searched_level_ = 0;  // the noise level when all taps were last searched
};

}  // namespace hybridce
