// Carries the paths from sweep to sweep. It puts their posterior in the fit, lets the search add to
// that, and follows up what stands out of the residual over several sweeps.
#pragma once

#include "assessment/fit_quality.h"
#include "tracking/delay_scan.h"
#include "tracking/joint_update.h"
#include "tracking/residual_map.h"
#include "tracking/roster.h"

namespace hybridce {

class Tracker {
public:
    Tracker(State& state, Noise& noise, int max_paths);

    // A sweep may be fitted several times. Nothing is learned from it before conclude().

    // The tracked paths that this sweep could show by itself, where it should have them.
    Paths expected();
    // Makes the fit the posterior of the tracks. Returns false, with an empty fit, if there are
    // none or the scene has changed.
    bool resume();
    // After resume: the scene goes on as it was, so the search can leave weak paths to the tracker.
    bool settled() const { return settled_; }
    // Leaves out of the search the taps that are neither due nor loud, and watches the others.
    void patrol();

    // Takes in what the search has added, leaves the final paths in the fit, and moves on.
    void conclude();

    // After conclude. Without a memory, the fit is that of the sweep alone.
    const std::optional<FitQuality::Memory>& memory() const { return memory_; }
    // Writes the ids of the fit's paths, and with a memory their deviations.
    void describe(std::vector<FoundPath>& found) const;

private:
    void align();
    double noise_in_sweep() const;
    void update(double noise);
    void publish();
    void gather();
    void refit();
    void start_over();
    void forget_scene(double delay);
    void assess();
    void label();
    bool worth_keeping(const Track& track) const;
    void end(std::size_t index);
    void advance();
    void add_tentative();
    bool has_scene() const;

    State& state_;
    PathFit& fit_;
    Noise& noise_;
    const std::size_t capacity_;
    TrackModel model_;
    Kinetics common_phase_, common_delay_;
    Backdrop backdrop_;
    JointUpdate update_;
    DelayScan scan_;
    ResidualMap map_;

    Tracks tracks_;  // between sweeps, the strongest first
    Roster roster_;
    long long sweeps_ = 0;
    double last_noise_ = INFINITY;  // in the units of the pilots
    double reach_ = INFINITY;       // the energy in the channel of the weakest path that it finds
    double run_ = 0;                // sweeps since the scene changed

    // Of the present sweep.
    Reference reference_;
    Fates fates_{1};
    bool resumed_ = false, settled_ = false;
    double published_ = -1;  // the residual's energy when the tracks were put in the fit
    std::optional<FitQuality::Memory> memory_;
    std::vector<FoundPath> described_;
};

}  // namespace hybridce
