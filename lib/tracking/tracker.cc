#include "tracking/tracker.h"

#include <functional>
#include <utility>

#include "numeric/linalg.h"
#include "numeric/thresholds.h"
#include "runtime/settings.h"

namespace hybridce {
namespace {

struct TrackerSettings : Settings {
    TrackerSettings() : Settings("tracking", "ray-traced channels that move") {}
    SETTING(double, threshold, 5.5, kAlwaysOn, "noise variances",
            "Of a tracked path. It is sought in one place only, where noise passes this once in "
            "250 sweeps.");
    SETTING(double, first_deviation, 0.4, kAlwaysOn, "resolution cells",
            "Of a new track's parameters.");
    SETTING(double, tentative_deviation, 0.17, off(0.4), "resolution cells",
            "The same for a peak of the track-before-detect sums.");
    SETTING(int, settling, 3, off(0), "sweeps",
            "After the scene has changed, all taps are searched for so long.");
    SETTING(double, tentative_presence, 0.2, kAlwaysOn, "probability",
            "That a peak of the track-before-detect sums is a path.");
    SETTING(double, lone_presence, 0.003, off(0.2), "probability",
            "The same while no path is established, when the link may well be silent.");
    SETTING(double, least_presence, 0.02, kAlwaysOn, "probability",
            "A track ends when it has fallen below this.");
    SETTING(int, search_period, 6, off(1), "sweeps",
            "In a settled scene, a tap without paths or clutter is searched once in so many.");
    SETTING(double, search_reach, 0.75, off(0), "samples",
            "Taps this near to a path are searched in every sweep.");
    SETTING(double, mismatch, 3, off(1e9), "noise variances a dimension",
            "The scene is new if the tracks' posterior leaves this much more than the sweep's own "
            "fit.");
    SETTING(double, least_limit, 1.8, off(0), "noise variances",
            "Energy of the weakest path that a long track finds.");
    SETTING(double, limit_sweeps, 3, kAlwaysOn, "sweeps",
            "In which the rest of the detection limit halves.");
    SETTING(double, census_range, 8, kAlwaysOn, "of the detection limit",
            "Tracks up to this energy show how many paths lie just below the limit.");
    SETTING(double, census_presence, 0.8, off(0), "probability",
            "Only tracks with this presence are counted for that.");
    SETTING(double, prior_density, 0.2, off(0), "paths",
            "Prior density of paths, per unit of ln(energy).");
    SETTING(double, missed_share, 0.6, off(1), "share",
            "Of the energy below the detection limit, what the estimate lacks.");
};
const auto& settings = registered<TrackerSettings>();

// In resolution cells: one cell of the search's 2x grid. Closer paths are taken as the same.
constexpr double kSame = 0.5;
// The variance of a Reference that is fixed by definition.
constexpr double kExact = 1e-6;

// A track may be born below least_presence. It ends only if a sweep lowers its probability, or in
// its first sweep, if it does not reach that of the least likely birth.
bool is_refuted(const Track& track) {
    return track.presence < std::min(settings.least_presence,
                                     track.age > 0 ? track.prior_presence : settings.lone_presence);
}

double energy_of(const Track& track) { return std::norm(track.path.gain) * track.channel_norm; }

}  // namespace

Tracker::Tracker(Dictionary& dictionary, const Band& band, const Sweep& sweep, PathSearch& search,
                 PathFit& fit, Noise& noise, int max_paths)
    : dictionary_(dictionary),
      band_(band),
      sweep_(sweep),
      search_(search),
      fit_(fit),
      noise_(noise),
      capacity_(max_paths),
      model_(fit.parameters()),

      update_(fit, dictionary.sensing, band, model_),
      scan_(dictionary, band),
      detector_(search.grid(), band.window()),
      ids_(fit.parameters(), max_paths) {
    forget_scene(0);
}

// With too few delays for any to be quiet, the floor holds the signal too until that is fitted.
// The last sweep's noise then stands in.
double Tracker::sweep_noise() const {
    const double last = last_noise_ / sweep_.power;
    const bool measured = band_.window() >= DelayProfile::kLeastTaps || noise_.stated();
    return measured ? noise_.thermal()
                    : std::clamp(last, noise_.rounding_floor(), noise_.thermal());
}

void Tracker::predict() {
    noise_.measure();
    reference_ = {common_.phase.likeliest(0).mean, common_.delay.likeliest(0).mean,
                  std::sqrt(sweep_.power)};
    Paths paths;
    for (Track& track : tracks_) {
        track.predict(model_, reference_);
        paths.push_back(track.path);
    }
    if (!band_.resolves_delay()) return;
    // The joint update follows a step of half a grid cell by itself.
    const double probability = common_.delay.step_probability(kSame / 2 * model_.delay_cell());
    reference_.delay += scan_.shift(paths, sweep_, sweep_noise(), probability);
    for (Track& track : tracks_) track.predict(model_, reference_);
}

Paths Tracker::strong_paths() {
    Paths paths;
    if (!tracks_.empty()) predict();
    for (const Track& track : tracks_) {
        if (std::norm(track.path.gain) * track.sweep_norm < settings.threshold * sweep_noise())
            continue;
        paths.push_back(track.path), paths.back().threshold = settings.threshold,
                                     paths.back().track = -1;
    }
    return paths;
}

bool Tracker::resume() {
    resumed_ = settled_ = false;
    if (tracks_.empty()) return false;
    predict();
    update_.run(tracks_, reference_, common_, sweep_noise());
    resumed_ = !update_.scene_is_lost();
    if (!resumed_) return fit_.assign({}), false;
    write_to_fit();

    const auto gone = [](const Track& track) {
        return track.established() && track.presence < 0.5;
    };
    settled_ = update_.scene[kSceneStays] > 0.5 && scene_age_ >= settings.settling &&
               std::none_of(tracks_.begin(), tracks_.end(), gone);
    return true;
}

void Tracker::write_to_fit() {
    Paths paths;
    for (std::size_t i = 0; i < tracks_.size(); ++i) {
        Track& track = tracks_[i];
        if (is_refuted(track)) continue;
        Path& path = track.path;
        path.track = static_cast<int>(i), path.threshold = settings.threshold;
        path.significance = std::norm(path.gain) * track.sweep_norm;
        path.odds_false = (1 - track.presence) / track.presence;
        path.seen |= search_.coverage().sees(path.angles);
        paths.push_back(path);
    }
    fit_.assign(paths);
    written_residual_ = fit_.residual_energy();
}

void Tracker::schedule_search() {
    if (!resumed_ && !tracks_.empty()) return;
    if (!std::exchange(detecting_, true)) detector_.begin(reference_.delay);
    search_.watch = [this](int cell, const RealMatrix& heights) {
        detector_.add(cell, heights, noise_.thermal() + noise_.clutter(cell / 2));
    };
    // Where frames are left out, measuring costs more than searching, so all taps are searched.
    if (!settled_ || dictionary_.measurements < dictionary_.sensing.measurements()) return;
    const int taps = search_.profile.taps();

    for (int tap = 0; tap < taps; ++tap) {
        const bool due = tap * settings.search_period / taps == sweeps_ % settings.search_period ||
                         taps < settings.search_period;
        const auto near = [&](const Path& path) {
            return std::abs(path.delay - tap) < settings.search_reach && !path.doubtful();
        };
        const bool watched = std::any_of(fit_.paths.begin(), fit_.paths.end(), near) ||
                             ids_.awaits(tap, settings.search_reach, reference_.delay);
        if (!due && !watched && noise_.clutter(tap) == 0) search_.skip(tap);
    }
}

// Data association: each path in the fit gets the nearest free track, or a new one. Tracks without
// a path stay, as far as there is room.
void Tracker::associate() {
    const std::size_t old = tracks_.size();
    std::vector<char> fitted(old);
    for (Path& path : fit_.paths) {
        if (path.track >= 0) fitted[path.track] = true;
    }
    // One new path is expected in a sweep, in any of the cells.
    const double probability = std::min(std::exp(-model_.log_cells()), 0.5);
    for (Path& path : fit_.paths) {
        double nearest = kSame;
        for (std::size_t i = 0; i < old && path.track < 0; ++i) {
            if (!fitted[i])
                nearest = std::min(nearest, model_.parameters.separation(path, tracks_[i].path));
        }
        for (std::size_t i = 0; i < old && path.track < 0; ++i) {
            if (fitted[i] || model_.parameters.separation(path, tracks_[i].path) > nearest)
                continue;
            path.track = static_cast<int>(i), fitted[i] = true;
        }
        if (path.track < 0) {
            path.track = static_cast<int>(tracks_.size());
            tracks_.emplace_back(model_, path, reference_, settings.first_deviation, probability);
            detector_.erase(path.delay);
            continue;
        }
        Track& track = tracks_[path.track];
        const bool seen = track.path.seen;
        track.path = path, track.path.seen = seen;
    }
    // From the back, so that the weakest tracks make room first.
    for (std::size_t i = old; i-- > 0;) {
        if (fitted[i] || (!is_refuted(tracks_[i]) && tracks_.size() <= capacity_)) continue;
        end(i);
        for (Path& path : fit_.paths) path.track -= path.track > static_cast<int>(i);
    }
}

// The pursuit has changed the fit, so the tracks are updated again from there. If their posterior
// then explains the sweep much worse than that fit, the scene is taken as new.
void Tracker::update_again() {
    const double noise = noise_.total();
    const double most = fit_.residual_energy() +
                        noise * settings.mismatch * (fit_.dimensions() + model_.log_cells());
    associate();
    const Paths alone = fit_.paths;
    if (!tracks_.empty()) update_.run(tracks_, reference_, common_, noise);
    write_to_fit();
    if (fit_.residual_energy() < most && !tracks_.empty()) return;
    fit_.assign(alone);
    start_over();
}

// The fit stays as it is, and its paths start tracks.
void Tracker::start_over() {
    std::vector<long long> ids;
    for (const Path& path : fit_.paths)
        ids.push_back(path.track < 0 ? -1 : std::exchange(tracks_[path.track].id, -1));
    while (!tracks_.empty()) end(tracks_.size() - 1);
    forget_scene(resumed_ ? reference_.delay : common_.delay.likeliest(0).mean);
    resumed_ = false;
    for (Path& path : fit_.paths) path.track = -1;
    associate();
    if (tracks_.empty()) return;
    update_.seed(tracks_, reference_, noise_.total());
    for (std::size_t i = 0; i < ids.size(); ++i) {
        tracks_[i].id = ids[i];
        tracks_[i].path.seen = search_.coverage().sees(tracks_[i].path.angles);
    }
}

void Tracker::forget_scene(double delay) {
    detector_.clear();
    scene_age_ = 0, reference_.phase = 0, reference_.delay = delay;
    common_.phase.start(common_phase_, 0, kExact, 1);
    common_.delay.start(common_delay_, delay, kExact, model_.delay_cell());
}

bool Tracker::has_scene() const {
    return std::any_of(tracks_.begin(), tracks_.end(), std::mem_fn(&Track::established));
}

void Tracker::conclude() {
    search_.watch = nullptr;
    error_.reset(), described_.clear();
    // Silence says nothing of the paths.
    if (sweep_.power == 0) return advance();
    reference_.amplitude = std::sqrt(sweep_.power);
    if (has_scene()) update_.learn_scene();

    if (resumed_ && fit_.residual_energy() != written_residual_) {
        update_again();
    } else if (!resumed_ && !(tracks_.empty() && fit_.paths.empty())) {
        start_over();
    }
    predict_error();
    assign_ids();
    last_noise_ = noise_.total() * sweep_.power;
    std::stable_sort(tracks_.begin(), tracks_.end(),
                     [](auto& a, auto& b) { return energy_of(a) > energy_of(b); });
    for (std::size_t i = tracks_.size(); i-- > 0;) {
        if (!worth_keeping(tracks_[i])) end(i);
    }
    advance();
    add_tentative();
}

void Tracker::assign_ids() {
    for (const Path& path : fit_.paths) {
        Track& track = tracks_[path.track];
        if (!path.doubtful() && (!resumed_ || path.seen)) ids_.assign(track, reference_.delay);
        FoundPath& found = described_.emplace_back();
        found.id = track.id;
        for (int u = kFirstParameter; u < model_.unknowns(); ++u)
            found.deviations[model_.parameter(u).id] = std::sqrt(track.variances[u]);
    }
}

void Tracker::describe(std::vector<FoundPath>& found) const {
    if (error_) found = described_;
    for (std::size_t i = 0; i < found.size(); ++i) found[i].id = described_[i].id;
}

// Paths below the detection limit are missed. With the density n per unit of ln(energy), they hold
// n times that limit. It starts at the threshold of a single sweep, and falls as the sweeps add up.
void Tracker::predict_error() {
    if (!resumed_) return;
    // Rice's formula puts the threshold of a single sweep about 2 above ln(cells).
    const double threshold =
        settings.least_limit + (model_.log_cells() + 2) / (1 + scene_age_ / settings.limit_sweeps);
    const double limit = threshold * noise_.thermal() / search_.coverage().level;
    double signal = 0, sweep_norm = 0, error = update_.common_error, weak = settings.prior_density;
    for (const Track& track : tracks_) {
        if (!track.path.seen) continue;
        signal += energy_of(track), sweep_norm += std::norm(track.path.gain) * track.sweep_norm;
        error += track.error;
        weak += (track.presence > settings.census_presence &&
                 energy_of(track) < settings.census_range * limit) /
                std::log(settings.census_range);
    }
    const double scale = (sweep_norm + 1e-30) / (signal + 1e-30);
    error_ = {update_.signal + 1e-30, error * scale, weak * limit * scale * settings.missed_share,
              update_.leverage};
}

// A path that is no stronger than the peaks of the clutter at its delay was fitted to an error of
// the model. The highest of N peaks has about ln N times the clutter's power.
bool Tracker::worth_keeping(const Track& track) const {
    if (is_refuted(track)) return false;

    const double level = search_.coverage().level;
    const double magnitude =
        track.banks[kMagnitude].weigh(track.measured[kMagnitude]).mean / reference_.amplitude;
    const double energy =
        magnitude * magnitude * std::max(track.channel_norm * level, track.sweep_norm);
    const double clutter = noise_.clutter(noise_.profile().nearest_tap(track.path.delay));
    return magnitude > 0 && energy >= model_.log_cells() * clutter;
}

void Tracker::end(std::size_t index) {
    ids_.retire(tracks_[index], reference_.delay);
    tracks_.erase(tracks_.begin() + index);
}

void Tracker::add_tentative() {
    const Matrix response(2, sweep_.count);
    while (tracks_.size() < capacity_) {
        std::optional<Path> peak = detector_.take_peak();
        if (!peak) return;
        const auto same = [&](const Track& track) {
            return model_.parameters.separation(*peak, track.path) < kSame;
        };
        if (!search_.coverage().sees(peak->angles) ||
            std::any_of(tracks_.begin(), tracks_.end(), same))
            continue;
        band_.evaluate(response, peak->delay);
        peak->gain = std::sqrt(peak->significance * noise_.thermal() /
                               (search_.coverage().level * energy(response.row(0))));
        tracks_.emplace_back(model_, *peak, reference_, settings.tentative_deviation,
                             has_scene() ? settings.tentative_presence : settings.lone_presence);
    }
}

void Tracker::advance() {
    common_.phase.advance({reference_.phase, resumed_ ? update_.phase_precision : 0}, 1);
    common_.delay.advance({reference_.delay, resumed_ ? update_.delay_precision : 0},
                          model_.delay_cell());
    for (Track& track : tracks_) track.advance(model_);
    for (MotionModels& each : model_.motion) each.learn();
    common_phase_.learn(), common_delay_.learn();

    ids_.next_sweep();
    ++sweeps_, ++scene_age_, resumed_ = detecting_ = false;
}

}  // namespace hybridce
