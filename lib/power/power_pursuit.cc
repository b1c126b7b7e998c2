#include "power/power_pursuit.h"

#include <gnuradio/hybridce/deadline.h>
#include "numeric/linalg.h"
#include "numeric/thresholds.h"

namespace hybridce {
namespace {

// These were found by trial on ray-traced channels, with 16 x 16 DFT beams and 48 random ones.

// The chance that noise alone passes for a first path, and for a further one.
constexpr double kFirstChance = 0.1, kFurtherChance = 0.7;
// Peaks that are fitted as the first path.
constexpr std::size_t kStarts = 6;
// So many first paths stay in the race, up to so many paths, while their cost is within so many
// nepers of the best.
constexpr std::size_t kRivals = 4, kRivalDepth = 3;
constexpr double kRival = 0.7;
// A rival with a score this close is as good as the best.
constexpr double kTie = 4;
// Paths that are not found make the scores overconfident. Doubt falls by a neper for this much.
constexpr double kDoubt = 40;
// The most variance that a beam's error gives a magnitude, as a share of its power: 2.5 dB rms.
constexpr double kBeamError = 0.1;
// In beamwidths: first paths that are the same, a step to the other side, and another direction.
constexpr double kSame = 0.08, kSide = 0.35, kFar = 1;
// The prior's power of a path, as a share of what would give the whole sweep.
constexpr double kTypicalShare = 0.4;
// Magnitudes fit any phases, so a path on them costs this many complex unknowns more than it has.
// Found by trial on dense sectors of 16 elements.
constexpr double kHiddenUnknowns = 1;
// The search ends when it has so many more paths than are physical.
constexpr std::size_t kSparePaths = 2;
// A descent ends when a step promises less than this many residual variances.
constexpr double kRough = 1, kFine = 0.1;

}  // namespace

PowerPursuit::PowerPursuit(Dictionary& dictionary, const Magnitudes& magnitudes,
                           const PowerOptions& options, SharedDeadline deadline)
    : search(dictionary, magnitudes),
      fit(dictionary, magnitudes, options.max_paths, options.interfering),
      errors(dictionary),
      dictionary_(dictionary),
      magnitudes_(magnitudes),
      options_(options),
      deadline_(std::move(deadline)),
      first_(peak_threshold(dictionary.extents(), kFirstChance)),
      further_(peak_threshold(dictionary.extents(), kFurtherChance)),
      change_(2, dictionary.sensing.measurements()) {}

bool PowerPursuit::tests_errors() const {
    return options_.array_errors && !dictionary_.axes.empty() && !deadline_->cuts();
}

// The gain is complex and the residual real, hence the 2.
double PowerPursuit::ridge(const PowerModel& of) const {
    return 2 / kTypicalShare * fit.variance(of) * search.coverage().level /
           dictionary_.measurements;
}

// The prior's weight falls with the residual, so a fit that has improved much goes on.
void PowerPursuit::descend(PowerModel& trial, double tolerance) {
    fit.evaluate(trial);
    for (double before = INFINITY; trial.residual < before / 4;) {
        before = trial.residual;
        fit.descend(trial, ridge(trial), tolerance / dictionary_.measurements);
    }
}

// An F test. The variance is also taken where the new path acts, since a beam's error grows with
// its signal.
bool PowerPursuit::significant(const PowerModel& before, PowerModel& after, double threshold) {
    const int free = dictionary_.measurements - fit.unknowns(after.paths.size());
    if (free < 1) return false;
    const double fall = before.cost(ridge(after)) - after.cost(ridge(after));
    if (!(fall > 2 * allow_for_chance(threshold, free / 2.0) * fit.variance(after))) return false;
    if (before.paths.empty()) return true;
    PowerModel old = before;
    fit.evaluate(old);
    std::copy_n(fit.fitted(), change_.width, change_[0]);
    fit.evaluate(after);
    for (int p = 0; p < change_.width; ++p) {
        change_[1][p] = change_[0][p] * change_[0][p];
        change_[0][p] = std::pow(fit.fitted()[p] - change_[0][p], 2);
    }
    const double power = dot(change_[0], change_[1], change_.width) /
                         (dot(change_[0], magnitudes_.measured(), change_.width) + 1e-30);
    fit.cross_validate(after);
    return fall > threshold * std::min(fit.variance_where(change_[0]), kBeamError * power);
}

// Returns whether it added a path.
bool PowerPursuit::grow(PowerModel& grown) {
    if (static_cast<int>(grown.paths.size()) == options_.max_paths || deadline_->cuts())
        return false;
    fit.evaluate(grown);
    std::vector<PowerPath> candidates;
    if (const auto path = search.path_apart(fit)) candidates.push_back(*path);
    if (options_.interfering) candidates.push_back(search.interfering_path(fit));
    PowerModel best = grown;
    for (const PowerPath& path : candidates) {
        if (deadline_->cuts()) break;
        PowerModel trial = grown;
        trial.paths.push_back(path);
        descend(trial, kRough);
        if (trial.cost(ridge(trial)) < best.cost(ridge(trial))) best = trial;
    }
    if (best.paths.size() == grown.paths.size() || !significant(grown, best, further_))
        return false;
    // On random beams, the paths that are still missing look like errors until most are found. At
    // one end alone, they share its errors' directions, and are cheap to find.
    const std::vector<int>& axes = dictionary_.axes;
    const bool pairs = axes.size() > 1 && axes.front() < 2 && axes.back() >= 2;
    const std::size_t spare =
        steered && pairs && tests_errors() ? best.paths.size() - physical_paths(best).size() : 0;
    if (spare > kSparePaths) return false;
    grown = best;
    choose_side(grown, grown.paths.size() - 1);
    return true;
}

// The magnitudes of orthogonal beams hardly tell on which side of a beam a path lies, and a
// descent cannot cross the beam's centre. So a path also starts from each side of where it is.
std::vector<PowerModel> PowerPursuit::other_sides(const PowerModel& start, std::size_t path) {
    std::vector<PowerModel> models;
    const bool is_whole = dictionary_.measurements == dictionary_.sensing.measurements();
    if (!steered || (options_.overlapping && is_whole) || deadline_->cuts()) return models;
    for (int axis : dictionary_.axes) {
        for (double side : {-kSide, kSide}) {
            PowerModel& trial = models.emplace_back(start);
            double& angle = trial.paths[path].angles[axis];
            angle += side * 2 * kPi / dictionary_.sensing.apertures[axis];
            angle = dictionary_.sensing.end(axis).clamp(axis % 2, angle);
            descend(trial, kRough);
        }
    }
    return models;
}

void PowerPursuit::choose_side(PowerModel& chosen, std::size_t path) {
    std::vector<PowerModel> models = other_sides(chosen, path);
    models.push_back(chosen);
    chosen = *std::min_element(models.begin(), models.end(),
                               [&](auto& a, auto& b) { return score(a) < score(b); });
    PowerPath& best = chosen.paths[path];
    best.doubts = {};
    for (const PowerModel& other : models) {
        const double weight = std::exp((score(chosen) - score(other)) / kDoubt);
        for (int axis : dictionary_.axes) {
            const double gap =
                std::remainder(other.paths[path].angles[axis] - best.angles[axis], 2 * kPi);
            best.doubts[axis] = std::max(best.doubts[axis], weight * std::abs(gap));
        }
    }
}

// Twice the negative log-likelihood, with each path's threshold as its price.
double PowerPursuit::score(const PowerModel& of) const {
    return dictionary_.measurements * std::log(of.cost(ridge(of)) + 1e-30) +
           threshold() * of.paths.size();
}

// Keeps the best few that differ in their first path, the best first.
void PowerPursuit::select(std::vector<PowerModel>& models, std::size_t count) const {
    std::stable_sort(models.begin(), models.end(),
                     [&](auto& a, auto& b) { return score(a) < score(b); });
    std::vector<PowerModel> kept;
    for (const PowerModel& each : models) {
        const auto same = [&](const PowerModel& other) { return distance(each, other) < kSame; };
        if (kept.size() == count ||
            score(each) > score(models[0]) + kRival * dictionary_.measurements)
            break;
        if (std::none_of(kept.begin(), kept.end(), same)) kept.push_back(each);
    }
    models = kept;
}

double PowerPursuit::distance(const PowerModel& a, const PowerModel& b) const {
    return dictionary_.separation(a.paths[0].angles, b.paths[0].angles);
}

// Further paths make up for a first one that is wrong, so several first paths are each given some.
PowerModel PowerPursuit::best_of(std::vector<PowerModel> models) {
    select(models, kStarts);
    steered = dictionary_.heard_by_few(models[0].paths[0].angles);
    for (int turn = 0; turn < 2; ++turn) {
        for (const PowerModel& other : other_sides(models[0], 0)) models.push_back(other);
        select(models, kRivals);
    }
    std::vector<PowerModel> done;
    while (!models.empty()) {
        std::vector<PowerModel> growing;
        for (PowerModel& each : models) (grow(each) ? growing : done).push_back(each);
        models = growing;
        if (!models.empty())
            select(models, models[0].paths.size() < kRivalDepth ? models.size() : 1);
    }
    select(done, done.size());
    const auto ties = [&](const PowerModel& other) {
        return distance(other, done[0]) > kFar && score(other) < score(done[0]) + kTie;
    };
    ambiguous = std::any_of(done.begin(), done.end(), ties);
    return done[0];
}

void PowerPursuit::run() {
    search.refresh();
    const double mean =
        dot(magnitudes_.values(), magnitudes_.measured(), change_.width) / dictionary_.measurements;
    PowerModel empty{{}, mean * mean};
    fit.evaluate(empty);
    ambiguous = steered = false, model = empty;
    std::vector<PowerModel> models;
    for (const PowerPath& path : search.first_paths(kStarts)) {
        if (!models.empty() && deadline_->cuts()) break;
        descend(models.emplace_back(PowerModel{{path}, empty.pedestal / 4}), kRough);
    }
    if (!models.empty()) {
        model = best_of(models);
        choose_side(model, 0);
        descend(model, kFine);
        if (!significant(empty, model, first_ + (model.paths.size() - 1) * further_)) model = empty;
    }
    errors.variances = {};
    if (tests_errors() && !model.paths.empty()) keep_physical_paths();
    fit.evaluate(model);
    fit.cross_validate(model);
}

// Magnitudes show only the part of an error that lies along the signal, which holds half of its
// amplitude along the errors' own directions. So the residual counts double.
std::vector<int> PowerPursuit::physical_paths(PowerModel& of) {
    fit.evaluate(of);
    const Matrix slice(1, change_.width), amplitude(1, 1);
    std::vector<ArrayErrors::Wave> waves;
    for (const PowerPath& path : of.paths) {
        const Rows space = fit.space(waves.size());
        amplitude.set(0, 0, std::polar(std::sqrt(path.power()), std::arg(path.gain)));
        add_product(slice, amplitude, Op::plain, space.row(0));
        waves.push_back({path.angles, 0, space});
    }
    for (int p = 0; p < slice.width; ++p) {
        const Sample value = slice.get(0, p);
        const float size = std::sqrt(std::norm(value)) + 1e-15f;
        slice.set(0, p, value * (1 + 2 * fit.residual()[p] / size));
    }
    const double unknowns = (fit.unknowns(2) - fit.unknowns(1)) / 2.0 + kHiddenUnknowns;
    const double noise = std::max(
        fit.quiet_variance(magnitudes_.floor.value_or(of.pedestal), false), kLeastPedestal);
    // Under a signal, a magnitude has twice the variance that it has under none.
    return errors.learn(slice, waves, 4 * 2 * noise, first_, unknowns);
}

void PowerPursuit::keep_physical_paths() {
    const std::vector<int> kept = physical_paths(model);
    if (kept.size() == model.paths.size()) return;
    PowerModel fewer{{}, model.pedestal};
    for (int path : kept) fewer.paths.push_back(model.paths[path]);
    // The first path has a real gain, and nothing apart.
    PowerPath& first = fewer.paths[0];
    const Complex turn = std::polar(1.0, -std::arg(first.gain));
    for (PowerPath& path : fewer.paths) path.gain *= turn;
    first.gain = std::sqrt(first.power()), first.apart = 0;
    descend(model = fewer, kFine);
}

}  // namespace hybridce
