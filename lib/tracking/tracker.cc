#include "tracking/tracker.h"

#include <functional>
#include <utility>

#include "numeric/linalg.h"
#include "numeric/thresholds.h"
#include "runtime/timer.h"

namespace hybridce {
namespace {

// These were found by trial on ray-traced channels. Energies are in noise variances, and distances
// in resolution cells.

// A tracked path is looked for in one place only, where noise passes this once in 250 sweeps.
constexpr double kTrackedThreshold = 5.5;
// The deviation of a new path's place, and of one from the residual map.
constexpr double kNewWidth = 0.4;
constexpr double kTentativeWidth = 0.17;
// The new paths that a sweep is expected to bring, and the chance that a peak of the map is a path.
constexpr double kNewPaths = 2;
constexpr double kTentativeChance = 0.2;
// While no path is established, the link may well be silent.
constexpr double kLoneChance = 0.003;
constexpr int kTentativeASweep = 2;
// A track ends when its chance or its energy falls below these.
constexpr double kLeastChance = 0.02;
constexpr double kLeastEnergy = 0.2;
// A step of the reference's delay beyond this needs a scan.
constexpr double kLeap = 0.2;
// Paths this close are the same.
constexpr double kSame = 0.5;
// The variance of a reference that is fixed by definition.
constexpr double kExact = 1e-6;
// The sweep alone places a path with this energy well enough to start from there.
constexpr double kStrong = 30;
// The chances of the scene's fates at first, their floor, and how fast they follow what happens.
constexpr Fates kFirstFates{0.8, 0.1, 0.1};
constexpr double kLeastFate = 0.004;
constexpr double kFateLearning = 0.3;
// Each tap is searched once in this many sweeps, or at once if a path is near or its power is this
// many standard deviations above the noise.
constexpr int kPatrol = 6;
constexpr double kRaised = 2.2, kNear = 0.75;
// All taps are searched for so many sweeps after a change.
constexpr int kSettling = 3;
// A tap's power counts as its noise once it is this far above that.
constexpr double kQuiet = 0.92;
// Two tracks are on one path if they differ by less than this share of it, in amplitude.
constexpr double kTwins = 0.4;
// Only tracks with this chance show how many paths there are.
constexpr double kCounted = 0.8;
// The weakest path that is found, and the sweeps in which the rest of the threshold halves.
constexpr double kLeastReach = 1.8, kReachSweeps = 3;
// If sweeps tell less, it rises by at most this factor in each.
constexpr double kFading = 1.02;
// The paths to a neper that are assumed before any is seen, and the share of their energy that is
// lost.
constexpr double kPriorPaths = 0.2, kMissedShare = 0.6;
// The fit of the sweep alone is taken if the posterior leaves more than this, for each of the fit's
// dimensions and in all.
constexpr double kSlackADimension = 3, kSlack = 30;

// One that started from less has until its chance falls.
bool is_refuted(const Track& track) {
    return track.presence < std::min(kLeastChance, track.age > 0 ? track.chance : kLoneChance);
}

double energy_of(const Track& track) { return std::norm(track.path.gain) * track.weight; }

}  // namespace

Tracker::Tracker(State& state, Noise& noise, int max_paths)
    : state_(state),
      fit_(state.fit),
      noise_(noise),
      capacity_(max_paths),
      model_(state.dictionary, state.band),
      common_phase_(Kinetics::Of::phase),
      common_delay_(Kinetics::Of::place),
      update_(state.fit, state.dictionary.sensing, state.band, model_, max_paths),
      scan_(state.dictionary, state.band),
      map_(state.search, state.band),
      roster_(state.fit, max_paths) {
    backdrop_.fates = kFirstFates;
    forget_scene(0);
}

// Without quiet delays, the floor holds the signal too until that is fitted.
double Tracker::noise_in_sweep() const {
    const double last = last_noise_ / state_.sweep.power;
    const bool measured = state_.band.window() >= 4 || noise_.stated();
    return measured ? noise_.level() : std::clamp(last, noise_.least(), noise_.level());
}

void Tracker::align() {
    fit_.describe_residual(state_.search.profile);
    noise_.observe();
    reference_ = {backdrop_.phase.likeliest(0).mean, backdrop_.delay.likeliest(0).mean,
                  std::sqrt(state_.sweep.power)};
    Paths paths;
    for (Track& track : tracks_) {
        track.predict(model_, reference_);
        paths.push_back(track.path);
    }
    if (!state_.band.resolves_delay()) return;
    const double chance = backdrop_.delay.chance_of_step(kLeap * model_.delay_cell());
    reference_.delay +=
        scan_.shift(paths, state_.sweep, noise_in_sweep(), std::clamp(chance, 1e-3, 0.9));
    for (Track& track : tracks_) track.predict(model_, reference_);
}

Paths Tracker::expected() {
    Timer timer(state_.times.fit);
    Paths paths;
    if (!tracks_.empty()) align();
    for (const Track& track : tracks_) {
        if (std::norm(track.path.gain) * track.heard < kTrackedThreshold * noise_in_sweep())
            continue;
        paths.push_back(track.path), paths.back().threshold = kTrackedThreshold,
                                     paths.back().track = -1;
    }
    return paths;
}

void Tracker::update(double noise) { update_.run(tracks_, reference_, backdrop_, noise); }

bool Tracker::resume() {
    Timer timer(state_.times.fit);
    resumed_ = settled_ = false;
    if (tracks_.empty()) return false;
    align();
    update(noise_in_sweep());
    fates_ = update_.fates;
    resumed_ = update_.lost < 0.5;
    if (!resumed_) return fit_.assign({}), false;
    publish();
    if (!update_.converged) {
        const Paths start = fit_.paths;
        fit_.assign({}), fit_.adopt(start, noise_in_sweep());
    }
    const auto gone = [](const Track& track) {
        return track.established() && track.presence < 0.5;
    };
    settled_ =
        fates_[0] > 0.9 && run_ >= kSettling && std::none_of(tracks_.begin(), tracks_.end(), gone);
    return true;
}

void Tracker::publish() {
    Paths paths;
    for (std::size_t i = 0; i < tracks_.size(); ++i) {
        Track& track = tracks_[i];
        if (is_refuted(track)) continue;
        Path& path = track.path;
        path.track = static_cast<int>(i), path.threshold = kTrackedThreshold;
        path.significance = std::norm(path.gain) * track.heard;
        path.odds_false = (1 - track.presence) / track.presence;
        path.seen |= state_.search.coverage().sees(path.angles);
        paths.push_back(path);
    }
    fit_.assign(paths);
    published_ = fit_.residual_energy();
}

void Tracker::patrol() {
    PathSearch& search = state_.search;
    if (!resumed_ && !tracks_.empty()) return;
    map_.begin(reference_.delay);
    search.watch = [this](int cell, const RealMatrix& heights) {
        map_.add(cell, heights,
                 std::max(noise_.level(), state_.search.profile.power(cell / 2) * kQuiet));
    };
    // Where frames are left out, they cost more than the search.
    if (!settled_ || state_.dictionary.measurements < state_.dictionary.sensing.measurements())
        return;
    const int taps = search.profile.taps();
    const double raised =
        noise_.level() * (1 + kRaised / std::sqrt(state_.dictionary.measurements));
    for (int tap = 0; tap < taps; ++tap) {
        const bool due = tap * kPatrol / taps == sweeps_ % kPatrol || taps < kPatrol;
        const auto near = [&](const Path& path) {
            return std::abs(path.delay - tap) < kNear && !path.doubtful();
        };
        const bool watched = std::any_of(fit_.paths.begin(), fit_.paths.end(), near) ||
                             roster_.awaits(tap, kNear, reference_.delay);
        if (!due && !watched && search.profile.power(tap) < raised) search.skip(tap);
    }
}

// Makes a track of each path in the fit. The tracks that the sweep alone would drop stay, as far as
// there is room.
void Tracker::gather() {
    const std::size_t old = tracks_.size();
    std::vector<char> fitted(old);
    for (Path& path : fit_.paths) {
        if (path.track >= 0 && fit_.separation(path, tracks_[path.track].path) > 1) path.track = -1;
        if (path.track >= 0) fitted[path.track] = true;
    }
    const double chance = std::min(kNewPaths * std::exp(-model_.log_cells()), 0.5);
    for (Path& path : fit_.paths) {
        double nearest = kSame;
        for (std::size_t i = 0; i < old && path.track < 0; ++i) {
            if (!fitted[i]) nearest = std::min(nearest, fit_.separation(path, tracks_[i].path));
        }
        for (std::size_t i = 0; i < old && path.track < 0; ++i) {
            if (fitted[i] || fit_.separation(path, tracks_[i].path) > nearest) continue;
            path.track = static_cast<int>(i), fitted[i] = true;
        }
        if (path.track < 0) {
            path.track = static_cast<int>(tracks_.size());
            tracks_.emplace_back(model_, path, reference_, kNewWidth, chance);
            map_.erase(path.delay);
            continue;
        }
        Track& track = tracks_[path.track];
        const bool seen = track.path.seen;
        if (path.significance > kStrong * noise_.level() || track.presence < 0.5) track.path = path;
        track.path.seen = seen;
        track.path.gain = std::max(std::abs(path.gain), std::abs(track.path.gain));
    }
    // The strongest come first.
    for (std::size_t i = old; i-- > 0;) {
        if (fitted[i] || (!is_refuted(tracks_[i]) && tracks_.size() <= capacity_)) continue;
        end(i);
        for (Path& path : fit_.paths) path.track -= path.track > static_cast<int>(i);
    }
}

// The search has changed the fit, so the tracks start again from there.
void Tracker::refit() {
    const double noise = noise_.disturbance();
    const double most =
        fit_.residual_energy() + noise * (kSlackADimension * fit_.dimensions() + kSlack);
    gather();
    const Paths alone = fit_.paths;
    if (!tracks_.empty()) update(noise);
    publish();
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
    forget_scene(resumed_ ? reference_.delay : backdrop_.delay.likeliest(0).mean);
    resumed_ = false;
    for (Path& path : fit_.paths) path.track = -1;
    gather();
    if (tracks_.empty()) return;
    update_.seed(tracks_, reference_, backdrop_, noise_.disturbance());
    for (std::size_t i = 0; i < ids.size(); ++i) {
        tracks_[i].id = ids[i];
        tracks_[i].path.seen = state_.search.coverage().sees(tracks_[i].path.angles);
    }
}

void Tracker::forget_scene(double delay) {
    map_.clear();
    run_ = 0, reference_.phase = 0, reference_.delay = delay;
    backdrop_.phase.start(common_phase_, 0, kExact, 1);
    backdrop_.delay.start(common_delay_, delay, kExact, model_.delay_cell());
}

bool Tracker::has_scene() const {
    return std::any_of(tracks_.begin(), tracks_.end(), std::mem_fn(&Track::established));
}

void Tracker::conclude() {
    Timer timer(state_.times.fit);
    state_.search.watch = nullptr;
    memory_.reset(), described_.clear();
    // Silence says nothing of the paths.
    if (state_.sweep.power == 0) return advance();
    reference_.amplitude = std::sqrt(state_.sweep.power);
    for (int fate = 0; fate < kFates && has_scene(); ++fate)
        backdrop_.fates[fate] +=
            kFateLearning * (kLeastFate + fates_[fate] - backdrop_.fates[fate]);
    if (resumed_ && fit_.residual_energy() != published_) {
        refit();
    } else if (!resumed_ && !(tracks_.empty() && fit_.paths.empty())) {
        start_over();
    }
    assess();
    label();
    last_noise_ = noise_.disturbance() * state_.sweep.power;
    std::stable_sort(tracks_.begin(), tracks_.end(),
                     [](auto& a, auto& b) { return energy_of(a) > energy_of(b); });
    for (std::size_t i = tracks_.size(); i-- > 0;) {
        if (!worth_keeping(tracks_[i])) end(i);
    }
    advance();
    add_tentative();
}

void Tracker::label() {
    for (const Path& path : fit_.paths) {
        Track& track = tracks_[path.track];
        if (!path.doubtful() && (!resumed_ || path.seen)) roster_.name(track, reference_.delay);
        FoundPath& found = described_.emplace_back();
        found.id = track.id;
        for (int u = kFirstPlace; u < model_.unknowns(); ++u)
            model_.set_deviation(found, u, std::sqrt(track.variances[u]));
    }
}

void Tracker::describe(std::vector<FoundPath>& found) const {
    if (memory_) found = described_;
    for (std::size_t i = 0; i < found.size(); ++i) found[i].id = described_[i].id;
}

// Paths below the reach of the map are missed: if there are n to a neper of power, they hold n
// times that energy. The reach starts at the threshold of a single sweep.
void Tracker::assess() {
    const double threshold = kLeastReach + (model_.log_cells() + 2) / (1 + run_ / kReachSweeps);
    const double now = threshold * noise_.level() / state_.search.coverage().level;
    const double reach = resumed_ ? std::min(now, kFading * reach_ / state_.sweep.power) : now;
    reach_ = reach * state_.sweep.power;
    if (!resumed_) return;
    double signal = 0, heard = 0, error = update_.common_error, weak = kPriorPaths;
    for (const Track& track : tracks_) {
        if (!track.path.seen) continue;
        signal += energy_of(track), heard += std::norm(track.path.gain) * track.heard;
        error += track.error;
        weak += (track.presence > kCounted && energy_of(track) < 8 * reach) / std::log(8);
    }
    const double scale = (heard + 1e-30) / (signal + 1e-30);
    memory_ = {update_.signal + 1e-30, error * scale, weak * reach * scale * kMissedShare,
               update_.leverage};
}

// What the residual holds at a path's delay beyond noise is a fault of the model. Paths that are no
// stronger than its peaks were fitted to it.
bool Tracker::worth_keeping(const Track& track) const {
    if (is_refuted(track)) return false;
    const DelayProfile& profile = state_.search.profile;
    const double level = state_.search.coverage().level, noise = noise_.level();
    const double magnitude =
        track.coordinates[kMagnitude].weigh(track.measured[kMagnitude]).mean / reference_.amplitude;
    const double energy = magnitude * magnitude * std::max(track.weight * level, track.heard);
    const int tap = std::clamp<int>(std::lround(track.path.delay), 0, profile.taps() - 1);
    const double clutter =
        profile.power(tap) - noise * (1 + 3 / std::sqrt(state_.dictionary.measurements));
    if (magnitude <= 0 || energy < std::max(kLeastEnergy * noise, model_.log_cells() * clutter))
        return false;
    // Of two tracks on one path, the weaker ends.
    const auto twin = [&](const Track& other) {
        const double gap = kCellExtent * fit_.separation(track.path, other.path);
        return other.presence > 0.5 && gap < kTwins && energy * gap * gap < noise;
    };
    return std::none_of(tracks_.data(), &track, twin);
}

void Tracker::end(std::size_t index) {
    roster_.retire(tracks_[index], reference_.delay);
    tracks_.erase(tracks_.begin() + index);
}

void Tracker::add_tentative() {
    const Matrix response(2, state_.sweep.count);
    for (int count = 0; count < kTentativeASweep && tracks_.size() < capacity_; ++count) {
        std::optional<Path> peak = map_.take_peak();
        if (!peak) return;
        const auto same = [&](const Track& track) {
            return fit_.separation(*peak, track.path) < kSame;
        };
        if (!state_.search.coverage().sees(peak->angles) ||
            std::any_of(tracks_.begin(), tracks_.end(), same))
            continue;
        state_.band.evaluate(response, peak->delay);
        peak->gain = std::sqrt(peak->significance * noise_.level() /
                               (state_.search.coverage().level * energy(response.row(0))));
        tracks_.emplace_back(model_, *peak, reference_, kTentativeWidth,
                             has_scene() ? kTentativeChance : kLoneChance);
    }
}

void Tracker::advance() {
    backdrop_.phase.advance({reference_.phase, resumed_ ? update_.phase_precision : 0}, 1);
    backdrop_.delay.advance({reference_.delay, resumed_ ? update_.delay_precision : 0},
                            model_.delay_cell());
    for (Track& track : tracks_) track.advance(model_);
    for (Kinetics& each : model_.kinetics) each.learn();
    common_phase_.learn(), common_delay_.learn();
    roster_.next_sweep();
    ++sweeps_, ++run_, resumed_ = false;
}

}  // namespace hybridce
