#include "gridless/pursuit.h"

#include "numeric/step_control.h"
#include "numeric/thresholds.h"
#include "runtime/settings.h"
#include "runtime/timer.h"

namespace hybridce {
namespace {

struct PursuitSettings : Settings {
    PursuitSettings() : Settings("pursuit", "ray-traced channels, mostly on the paper's link") {}
    SETTING(double, false_alarm, 0.025, kAlwaysOn, "probability",
            "That a sweep of noise gives a path.");
    SETTING(double, false_paths, 0.7, kAlwaysOn, "paths a sweep",
            "That noise adds to the true ones. It is high, since doubtful gains are shrunk in the "
            "end.");
    SETTING(double, beside_false_alarm, 0.01, kAlwaysOn, "probability",
            "That noise adds a path in the resolution cells around a known one.");
    SETTING(double, shortlist, 0.72, kAlwaysOn, "of the threshold",
            "Least height of a peak on the grid, which is lower than the fitted path.");
    SETTING(double, recheck, 0.6, off(0), "of the threshold",
            "Least height of a peak once others have been added; half of it beside a path.");
    SETTING(double, least_change, 0.25, off(0), "of a tap's noise energy",
            "A tap is searched again when so much has been taken out of it.");
    SETTING(double, noise_fall, 0.85, off(0), "of the noise",
            "All taps are searched again when the estimated noise has fallen to this.");
    SETTING(double, sidelobe, 0.08, off(1e-9), "of a path's energy",
            "A lower peak at a new path's delay waits for the next search. A sinc has 0.05.");
    SETTING(double, crowded, 3, off(0), "noise variances",
            "A tap with this power calls for refining all paths after each round.");
    SETTING(int, peaks, 192, off(1e6), "peaks", "The most that a round lists.");
    SETTING(double, frame_tolerance, 0.6, off(0), "noise variances a path",
            "The frames' phases and the paths are fitted in turn until a turn gains less.");
};
const auto& settings = registered<PursuitSettings>();

struct SteeredDriftSettings : Settings {
    SteeredDriftSettings() : Settings("drift", "ray-traced channels on 16 x 16 DFT beams") {}
    SETTING(double, steered_range, 0.2, off(0), "of a round's highest peak",
            "With steered beams, weaker peaks wait for the better phases of the next round.");
};
const auto& steered_drift = registered<SteeredDriftSettings>();

// A path's own resolution cell along one parameter, and one to each side.
constexpr double kCellsBeside = 3;

}  // namespace

Thresholds::Thresholds(const ParameterLayout& parameters, int cfo_cells) {
    std::vector<double> cells = parameters.search_cells(), nearby = cells;
    for (double& count : nearby) count = std::min(count, kCellsBeside);
    new_path = peak_threshold(cells, settings.false_paths);
    beside_path = std::min(new_path, peak_threshold(nearby, settings.beside_false_alarm));
    if (cfo_cells > 0) cells.push_back(cfo_cells);
    any_path = peak_threshold(cells, settings.false_alarm);
}

// The number of noise peaks above T falls about as exp(-T).
double Thresholds::false_path_density() const { return settings.false_paths * new_path; }

Pursuit::Pursuit(const Dictionary& dictionary, const Sweep& sweep, PathSearch& search, PathFit& fit,
                 Noise& noise, FrameModel* frames, Tracker* tracker, const DiffusePart& diffuse,
                 Deadline& deadline, StageTimes& times)
    : thresholds(fit.parameters(), frames ? dictionary.sensing.frames : 0),
      dictionary_(dictionary),
      sweep_(sweep),
      search_(search),
      fit_(fit),
      noise_(noise),
      frames_(frames),
      tracker_(tracker),
      diffuse_(diffuse),
      deadline_(deadline),
      times_(times),
      drifts_under_steering_(frames && dictionary.sensing.is_steered()),
      doppler_(dictionary.sensing, search, deadline) {}

bool Pursuit::run(NoiseColour* colour) {
    capped = unfinished = false;
    fit_.reset(sweep_), search_.reset(), doppler_.reset();
    if (sweep_.power == 0) return true;
    if (frames_) {
        measure_residual();
        if (finds_colour(colour)) return false;
        if (!acquire_frames()) {
            // The tracks still learn from this sweep that their paths are weak or gone.
            if (tracker_) tracker_->resume();
            return true;
        }
    }
    const bool tracking = tracker_ && resume_tracks();
    margin_ = tracking && tracker_->settled() ? thresholds.any_path - thresholds.new_path : 0;
    peaks_.clear(), searched_noise_ = 0;
    bool grown = false, unrefined = false;
    for (int round = 0; round < kMaxIterations && (fit_.paths.empty() || !deadline_.cuts());
         ++round) {
        measure_residual();
        if (finds_colour(colour)) return false;
        if (tracker_ && round == 0) tracker_->schedule_search();
        find_peaks();
        unfinished = !peaks_.empty() && diffuse_.should_take_over(peaks_[0]);
        // Most paths then give way to the field, so they get no last tests. If the field fails, the
        // verdict counts the unproven ones as misfit.
        if (unfinished) return true;
        if (!add_peaks()) break;
        grown = true;
        // Paths that were added side by side have pulled on each other. What that leaves can pass
        // for a path only if they stand far above the noise, so otherwise one refinement at the end
        // will do.
        unrefined = !frames_ && peaks_.empty() &&
                    search_.profile.highest_power() < settings.crowded * noise_.thermal();
        if (!unrefined) refine();
    }
    if (unrefined) refine();
    if (grown) merge_split_paths();
    if (grown || !tracking) conclude();
    return true;
}

double Pursuit::least_change() const {
    return settings.least_change * dictionary_.measurements * noise_.thermal();
}

void Pursuit::measure_residual() {
    Timer timer(times_.search);
    noise_.measure();
    search_.mark_changes(least_change());
}

bool Pursuit::finds_colour(NoiseColour* colour) {
    Timer timer(times_.assess);
    return colour && !deadline_.cuts() && colour->finds_better_weights();
}

bool Pursuit::acquire_frames() {
    Timer timer(times_.phases);
    frames_->reset(), search_.reset();
    const bool found = frames_->acquire(sweep_, search_, noise_.thermal(), thresholds.any_path);
    fit_.set_frame_dimensions(frames_->dimensions);
    fit_.refresh();
    return found;
}

// Returns whether the tracked paths still describe the channel. The frames' phases settle on the
// strong ones first.
bool Pursuit::resume_tracks() {
    if (const Paths strong = frames_ ? tracker_->strong_paths() : Paths{}; !strong.empty()) {
        fit_.adopt(strong, noise_.thermal());
        refine();
    }
    Timer timer(times_.fit);
    return tracker_->resume();
}

// They join those that the last round has put off.
void Pursuit::find_peaks() {
    Timer timer(times_.search);
    const double noise = noise_.thermal();
    const bool fallen = noise < settings.noise_fall * searched_noise_;
    if (fallen) search_.mark_all();
    if (fallen || searched_noise_ == 0) searched_noise_ = noise;
    if (dictionary_.has_doppler) doppler_.widen(fit_.paths, noise, thresholds.any_path);
    search_.find(peaks_, fit_.paths, noise, settings.shortlist * (thresholds.new_path + margin_),
                 settings.shortlist * (thresholds.beside_path + margin_));
    merge_peaks(peaks_, search_.grid(), settings.peaks);
}

// Whether a path that this round has added may have caused the peak. Such a peak can be dropped:
// the path has changed that delay enough for the next round to search it again.
bool Pursuit::is_sidelobe(const Path& peak, std::size_t first_new) const {
    const double least = std::max(2 * least_change(), peak.significance / settings.sidelobe);
    return std::any_of(fit_.paths.begin() + first_new, fit_.paths.end(), [&](const Path& path) {
        return std::abs(path.delay - peak.delay) <= 1 && path.significance > least;
    });
}

// Returns whether it has added any. Peaks that cannot be judged yet stay for the next round.
bool Pursuit::add_peaks() {
    Timer timer(times_.fit);
    const std::size_t pause = diffuse_.next_test();
    std::size_t known = fit_.paths.size();
    const double noise = noise_.thermal();
    double first_height = 0;
    auto put_off = peaks_.begin();
    for (std::size_t i = 0; i < peaks_.size(); ++i) {
        // However late it is, the highest peak gets a try.
        if (i > 0 && deadline_.cuts()) break;
        Path peak = peaks_[i];
        // Once a path is added, the heights of the later peaks are out of date.
        const bool is_stale = fit_.paths.size() > known;
        if (!is_stale) first_height = peak.significance;
        if (fit_.paths.size() >= pause ||
            (drifts_under_steering_ &&
             peak.significance < steered_drift.steered_range * first_height)) {
            *put_off++ = peak;
            continue;
        }
        if (fit_.full()) {
            capped = true;
            if (is_stale || !fit_.make_room(peak)) break;
            --known;
        }
        if (is_sidelobe(peak, known)) continue;
        const bool beside = fit_.has_neighbour(peak);
        peak.threshold = margin_ + (beside ? thresholds.beside_path : thresholds.new_path);
        if (is_stale &&
            fit_.height(peak) < settings.recheck / (1 + beside) * peak.threshold * noise)
            continue;
        if (fit_.try_add(peak, noise, is_stale) == PathFit::Outcome::deferred) *put_off++ = peak;
    }
    peaks_.erase(put_off, peaks_.end());
    return fit_.paths.size() > known;
}

// Unknown frame phases and the paths are fitted in turn. Under steered beams that converges slowly,
// so the tolerance does not grow with the paths.
void Pursuit::refine() {
    for (int turn = 0; turn < kMaxIterations && !fit_.paths.empty(); ++turn) {
        const double noise = noise_.thermal(), before = fit_.residual_energy();
        if (frames_ && !deadline_.cuts()) {
            Timer timer(times_.phases);
            frames_->follow(sweep_, fit_, noise);
            fit_.set_frame_dimensions(frames_->dimensions);
        }
        Timer timer(times_.fit);
        fit_.refine(noise);
        const double tolerance =
            settings.frame_tolerance * noise * (drifts_under_steering_ ? 1 : fit_.paths.size());
        if (!frames_ || before - fit_.residual_energy() <= tolerance || deadline_.cuts()) return;
    }
}

void Pursuit::merge_split_paths() {
    Timer timer(times_.fit);
    if (fit_.merge_split_paths(noise_.total())) fit_.refine(noise_.total());
}

// The rounds have trusted the thermal noise, and let false alarms pass. In the end, the paths must
// stand above the clutter too, and the sweep must pass the stricter test for holding a path at all.
void Pursuit::conclude() {
    Timer timer(times_.fit);
    fit_.test_against_clutter(noise_.thermal());
    const double threshold = noise_.stated()
                                 ? thresholds.any_path
                                 : f_test_threshold(thresholds.any_path, fit_.free_samples());
    const double least = threshold * noise_.total();
    const bool any = std::any_of(fit_.paths.begin(), fit_.paths.end(),
                                 [&](const Path& path) { return path.significance > least; });
    // Paths that overlap can each seem needless, while their sum is certain.
    const double explained = fit_.pilot_energy() - fit_.residual_energy();
    if (!any && explained < fit_.paths.size() * least) fit_.reset(sweep_);
}

}  // namespace hybridce
