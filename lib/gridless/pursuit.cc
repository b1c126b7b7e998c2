#include "gridless/pursuit.h"

#include "noise/noise_colour.h"
#include "numeric/thresholds.h"
#include "runtime/timer.h"

namespace hybridce {
namespace {

// These were found by trial on the paper's link, unless they say otherwise.

// The volume beside a path, in resolution cells along each parameter.
constexpr double kBesideWidth = 3;
// A peak on the grid is lower than the fitted path, and much lower beside a known one.
constexpr double kShortlist = 0.72, kShortlistBeside = 0.6, kShortlistFrames = 0.85;
// Once other paths have been added, a peak must still have this share of its threshold.
constexpr double kStanding = 0.6, kStandingBeside = 0.3;
// With fewer measurements, all atoms overlap so much that its height says little.
constexpr int kManyMeasurements = 64;
// A tap is searched again when this many noise variances have been taken out of it. That rises up
// to the second for each measurement, while it stays a minor share of what has been found.
constexpr double kChange = 100, kChangeEach = 0.5, kMinor = 0.1;
// The highest sidelobe of a path, as a share of its peak: 0.05 for a sinc, and a margin.
constexpr double kSidelobe = 0.08;
// With steered beams, weaker paths than this share of a round's first wait for better phases.
constexpr double kRange = 0.2;
// Taps with more power than this, in noise variances, call for a polish after each round.
constexpr double kCrowded = 3;
// Phases and paths are fitted in turn, until a turn gains less than this many noise variances, or
// than so many for each path. Steered beams settle too slowly for the second.
constexpr double kSettled = 1, kSettledAPath = 0.6;
// All taps are searched again when the noise level has fallen to this share.
constexpr double kFallen = 0.85;
// Before a remainder, which takes up what is lost, a split path must be this much more needed.
constexpr double kNeededTwin = 2;
// The search ends after this many rounds in a row with only tentative paths.
constexpr int kTentativeRounds = 4;
constexpr int kRounds = 24, kTurns = 12;
constexpr std::size_t kPeaksAPath = 3;

}  // namespace

Thresholds::Thresholds(const State& state) {
    std::vector<double> extents = state.dictionary.extents();
    if (state.band.resolves_delay()) extents.push_back(state.band.spread() * state.band.shape.taps);
    if (state.dictionary.moving) extents.push_back(kCellExtent * DopplerSearch::kUsualWidth);
    std::vector<double> nearby = extents;
    for (double& extent : nearby) extent = std::min(extent, kBesideWidth * kCellExtent);
    further = peak_threshold(extents, kFurtherChance);
    beside = std::min(further, peak_threshold(nearby, kBesideChance));
    if (state.frames) extents.push_back(kCellExtent * state.dictionary.sensing.frames);
    first = peak_threshold(extents, kFirstChance);
}

Pursuit::Pursuit(State& state, Noise& noise, const DiffusePart& diffuse, int max_paths)
    : thresholds(state),
      state_(state),
      fit_(state.fit),
      noise_(noise),
      diffuse_(diffuse),
      max_paths_(max_paths),
      doppler_(state) {}

std::optional<std::vector<float>> Pursuit::run(Tracker* tracker, bool may_reweigh) {
    capped = unfinished = false;
    fit_.reset(state_.sweep);
    state_.search.reset();
    doppler_.reset();
    if (state_.sweep.power == 0) return {};
    ColourWatch colour(state_, noise_);
    const auto recolour = [&] {
        Timer timer(state_.times.assess);
        return may_reweigh && !state_.deadline.cuts() ? colour.better_weights() : std::nullopt;
    };
    if (state_.frames) {
        survey(0);
        if (const auto weights = recolour()) return weights;
        if (!acquire_frames()) {
            if (tracker) tracker->resume();
            return {};
        }
    }
    const bool tracking = tracker && resume(*tracker);
    margin_ = tracking && tracker->settled() ? thresholds.first - thresholds.further : 0;
    peaks_.clear();
    bool growing = true, grown = false, rough = false;
    searched_level_ = 0;
    for (int round = 0, tentative = 0; growing && round < kRounds && tentative < kTentativeRounds;
         ++round) {
        if (!fit_.paths.empty() && state_.deadline.cuts()) break;
        survey(change());
        if (const auto weights = recolour()) return weights;
        find_peaks(round == 0 ? tracker : nullptr);
        if ((unfinished = !peaks_.empty() && diffuse_.outruns(peaks_[0].significance))) {
            merge_twins(kNeededTwin);
            return {};
        }
        const PathFit::Verdict verdict = add_peaks();
        growing = verdict != PathFit::Verdict::rejected;
        tentative = verdict == PathFit::Verdict::tentative ? tentative + 1 : 0;
        grown |= growing, rough |= growing;
        // Paths that were added side by side pulled on each other. Unless they stand far above
        // the noise, what that leaves behind cannot pass for a path, and one polish will do.
        if (growing && (state_.frames || !peaks_.empty() ||
                        state_.search.profile.highest_power() > kCrowded * noise_.level())) {
            polish();
            rough = false;
        }
    }
    if (rough) polish();
    if (grown && merge_twins(1)) polish_paths(noise_.disturbance());
    if (grown || !tracking) conclude();
    return {};
}

double Pursuit::change() const {
    const double noise = noise_.level(), found = state_.sweep.samples() - fit_.residual_energy();
    return std::max(kChange * noise,
                    std::min(kChangeEach * state_.dictionary.measurements * noise, kMinor * found));
}

void Pursuit::survey(double change) {
    Timer timer(state_.times.search);
    fit_.describe_residual(state_.search.profile);
    state_.search.mark_changes(change);
    noise_.observe();
}

bool Pursuit::acquire_frames() {
    Timer timer(state_.times.phases);
    state_.frames->reset();
    state_.search.reset();
    const bool found = state_.frames->acquire(state_.sweep, state_.search, noise_.level(),
                                              kShortlistFrames * thresholds.first);
    fit_.refresh();
    return found;
}

// Returns whether the tracked paths still describe the channel. The frames settle on the strong
// ones first.
bool Pursuit::resume(Tracker& tracker) {
    if (const Paths strong = state_.frames ? tracker.expected() : Paths{}; !strong.empty()) {
        {
            Timer timer(state_.times.fit);
            fit_.adopt(strong, noise_.level());
        }
        polish();
    }
    return tracker.resume();
}

void Pursuit::find_peaks(Tracker* patrolling) {
    Timer timer(state_.times.search);
    PathSearch& search = state_.search;
    const bool fallen = noise_.level() < kFallen * searched_level_;
    if (fallen) search.mark_all();
    if (fallen || searched_level_ == 0) searched_level_ = noise_.level();
    if (patrolling) patrolling->patrol();
    if (state_.dictionary.moving) doppler_.widen(noise_.level(), thresholds.first);
    search.find(peaks_, fit_.paths, noise_.level(), kShortlist * (thresholds.further + margin_),
                kShortlistBeside * (thresholds.beside + margin_));
    merge_peaks(peaks_, search.grid(), kPeaksAPath * max_paths_);
}

// Peaks that stronger paths still mask stay in the list for the next round. Returns the best
// verdict.
PathFit::Verdict Pursuit::add_peaks() {
    Timer timer(state_.times.fit);
    using Verdict = PathFit::Verdict;
    std::size_t known = fit_.paths.size();
    Verdict best = Verdict::rejected;
    auto kept = peaks_.begin();
    const std::size_t pause = diffuse_.next_test();
    double first = 0;
    int tried = 0;
    for (Path peak : peaks_) {
        // However late it is, the highest peak gets a try.
        if (tried++ > 0 && state_.deadline.cuts()) break;
        const bool added = best != Verdict::rejected;
        if (!added) first = peak.significance;
        if (fit_.paths.size() >= pause) {
            *kept++ = peak;
            continue;
        }
        if (state_.frames && state_.frames->steered && peak.significance < kRange * first) {
            *kept++ = peak;
            continue;
        }
        if (fit_.full()) {
            capped = true;
            if (added || !fit_.make_room(peak)) break;
            --known;
        }
        // It is likely a sidelobe. If not, the next search of that delay finds it again.
        const auto overshadows = [&](const Path& path) {
            return std::abs(path.delay - peak.delay) <= 1 &&
                   path.significance >
                       std::max(std::max(3 * kChange * noise_.level(), 1.5 * change()),
                                peak.significance / kSidelobe);
        };
        if (std::any_of(fit_.paths.begin() + known, fit_.paths.end(), overshadows)) continue;
        const bool beside = fit_.has_neighbour(peak);
        peak.threshold = margin_ + (beside ? thresholds.beside : thresholds.further);
        const double least =
            (beside ? kStandingBeside : kStanding) * peak.threshold * noise_.level();
        if (added && state_.dictionary.measurements >= kManyMeasurements &&
            fit_.height(peak) < least)
            continue;
        const auto verdict = fit_.try_add(peak, noise_.level(), added);
        best = std::min(best, verdict);
        if (verdict == Verdict::masked) *kept++ = peak;
    }
    peaks_.erase(kept, peaks_.end());
    return best;
}

// An unknown noise level falls as the fit improves, and then asks for a finer fit.
void Pursuit::polish() {
    FrameModel* frames = state_.frames.get();
    for (int turn = 0; turn < kTurns && !fit_.paths.empty(); ++turn) {
        const double level = noise_.level(), before = fit_.residual_energy();
        if (frames && !state_.deadline.cuts()) {
            Timer timer(state_.times.phases);
            frames->follow(state_.sweep, fit_, noise_.level());
        }
        polish_paths(level);
        const double settled = frames && !frames->steered
                                   ? std::max(kSettled, kSettledAPath * fit_.paths.size())
                                   : kSettled;
        const bool drifting = frames && before - fit_.residual_energy() > settled * level;
        if ((!drifting && noise_.level() > level / 2) || state_.deadline.cuts()) return;
    }
}

void Pursuit::polish_paths(double level) {
    Timer timer(state_.times.fit);
    fit_.polish(level);
}

bool Pursuit::merge_twins(double margin) {
    Timer timer(state_.times.fit);
    return fit_.merge_twins(margin * noise_.disturbance());
}

// The search trusts the noise level. What it found must also stand above the residual.
void Pursuit::conclude() {
    if (noise_.disturbance() > 1.1 * noise_.level()) polish_paths(noise_.disturbance());
    {
        Timer timer(state_.times.fit);
        fit_.confirm(noise_.level());
    }
    // A noise level that was measured on few samples can be too low by chance.
    const double free = state_.free_samples();
    const double strict =
        (noise_.stated() ? thresholds.first : allow_for_chance(thresholds.first, free)) *
        noise_.disturbance();
    const double explained = state_.sweep.samples() - fit_.residual_energy();
    const auto certain = [&](const Path& path) { return path.significance > strict; };
    const bool any = std::any_of(fit_.paths.begin(), fit_.paths.end(), certain);
    if (!any && explained < fit_.paths.size() * strict) fit_.reset(state_.sweep);
}

}  // namespace hybridce
