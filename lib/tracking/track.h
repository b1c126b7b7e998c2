// A path as the sweeps so far have shown it, and what the present sweep adds to that.
#pragma once

#include "paths/atoms.h"
#include "tracking/coordinate.h"

namespace hybridce {

// A path's unknowns, in the order of the normal equations: two for the gain, and then its places,
// which are the angles, Doppler and the delay.
constexpr int kMagnitude = 0, kPhase = 1, kFirstPlace = 2, kMostUnknowns = 8;
template <typename T>
using ByUnknown = std::array<T, kMostUnknowns>;

// The unknowns that a link can tell, and how its paths have been moving in each.
class TrackModel {
public:
    TrackModel(const Dictionary& dictionary, const Band& band);

    int unknowns() const { return static_cast<int>(kinetics.size()); }
    bool is_delay(int u) const { return band_.resolves_delay() && u == unknowns() - 1; }

    double delay_cell() const { return band_.resolves_delay() ? cells[unknowns() - 1] : 1; }

    double place(const Path& path, int u) const;
    // Keeps it within the angles and delays that exist.
    void set_place(Path& path, int u, double value) const;
    void set_deviation(FoundPath& path, int u, double value) const;
    // The path's place, by whole turns of an angle as near to `value` as it can be.
    double place_near(const Path& path, int u, double value) const;

    // The logarithm of the number of resolution cells in which a path can lie.
    double log_cells() const { return log_cells_; }

    std::vector<Kinetics> kinetics;
    ByUnknown<double> cells{};  // the resolution in each place

private:
    int axis(int u) const;  // negative if it is no angle

    const Dictionary& dictionary_;
    const Band& band_;
    double log_cells_ = 0;
};

// What the radios add to all paths of a sweep, and the scale of its pilots.
struct Reference {
    double phase = 0, delay = 0, amplitude = 1;
};
// The paths tell it only if they have this many noise variances together. Weaker ones would turn it
// to fit their noise, and so confirm themselves. Found by trial on noise.
constexpr double kTellingEnergy = 12;

struct Track {
    // `width` is the deviation of its places in resolution cells, and of its magnitude as a share.
    Track(TrackModel& model, const Path& start, const Reference& reference, double width,
          double chance);

    // Moves `path` to where it is expected.
    void predict(const TrackModel& model, const Reference& reference);
    // Takes in `measured`, and moves on to the next sweep.
    void advance(const TrackModel& model);

    bool established() const { return age > 0 && chance > 0.99; }

    // They leave out the reference, so they hold from sweep to sweep.
    ByUnknown<Coordinate> coordinates;
    double chance;      // that the path is there, before the present sweep
    int age = 0;        // in sweeps
    long long id = -1;  // none until it is reported

    // Of the present sweep:
    Path path;
    double presence = 1;           // the chance after it
    ByUnknown<Gaussian> measured;  // by this sweep alone, with the other paths as they are known
    ByUnknown<double> variances{};
    double weight = 0;  // the energy in the channel of a gain of 1
    double heard = 0;   // and in the sweep
    double error = 0;   // the energy that it expects of its error in the channel
};

using Tracks = std::vector<Track>;

}  // namespace hybridce
