#include "power/power_pursuit.h"

#include <gnuradio/hybridce/deadline.h>
#include "numeric/linalg.h"
#include "numeric/thresholds.h"
#include "runtime/settings.h"

namespace hybridce {
namespace {

struct PowerSettings : Settings {
    PowerSettings()
        : Settings("power", "ray-traced channels, with 16 x 16 DFT beams and 48 random ones") {}
    SETTING(double, false_alarm, 0.1, kAlwaysOn, "probability",
            "That a sweep of noise gives a path.");
    SETTING(double, false_paths, 0.7, kAlwaysOn, "paths a sweep",
            "That noise adds to the true ones.");
    SETTING(int, starts, 6, off(1), "peaks", "That are fitted as the first path.");
    SETTING(int, rivals, 4, off(1), "models",
            "So many first paths are each given further ones before the best is chosen.");
    SETTING(int, rival_depth, 3, off(0), "paths", "At which that choice is made.");
    SETTING(double, rival_margin, 0.7, off(1e9), "of ln(cost)",
            "A model that costs so much more than the best is no rival.");
    SETTING(double, same_path, 0.08, off(0), "beamwidths",
            "Models whose first paths are this close count as one.");
    SETTING(double, side_step, 0.35, kAlwaysOn, "beamwidths",
            "Under steered beams, a path also starts this far to each side.");
    SETTING(double, tie, 4, kAlwaysOn, "half nats",
            "A rival in another direction with a score this close makes the path ambiguous.");
    SETTING(double, temperature, 40, kAlwaysOn, "half nats",
            "Missed paths make scores overconfident, so a rival's weight falls by e only for this "
            "much.");
    SETTING(double, beam_error, 0.1, off(0), "of its power",
            "The most variance that a beam's error gives a magnitude: 2.5 dB rms.");
    SETTING(double, prior_power, 0.4, off(1e9), "of what would give the whole sweep",
            "Variance of the prior of a path's gain.");
    SETTING(double, phase_unknowns, 1, off(0), "complex unknowns",
            "Magnitudes fit any phases, so a path on them costs this much more description.");
    SETTING(int, spare_paths, 2, off(100), "paths",
            "The pursuit ends when so many were fitted to errors of the arrays.");
    SETTING(int, side_turns, 2, off(0), "turns",
            "How often the best first path is started again from its sides.");
    SETTING(double, first_pedestal, 0.25, off(1), "share",
            "Of the mean power, the pedestal that a first path starts from.");
};
const auto& settings = registered<PowerSettings>();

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
      first_(peak_threshold(dictionary.parameters.search_cells(), settings.false_alarm)),
      further_(peak_threshold(dictionary.parameters.search_cells(), settings.false_paths)),
      change_(2, dictionary.sensing.measurements()) {}

bool PowerPursuit::tests_errors() const {
    return options_.array_errors && !dictionary_.axes.empty() && !deadline_->cuts();
}

// The gain is complex and the residual real, hence the 2.
double PowerPursuit::ridge(const PowerModel& of) const {
    return 2 / settings.prior_power * fit.variance(of) * search.coverage().level /
           dictionary_.measurements;
}

// It has converged when a step promises less than one residual variance. The prior's weight follows
// the residual, so it goes on for as long as that halves.
void PowerPursuit::descend(PowerModel& trial) {
    fit.evaluate(trial);
    for (double before = INFINITY; trial.residual < before / 2;) {
        before = trial.residual;
        fit.descend(trial, ridge(trial), 1.0 / dictionary_.measurements);
    }
}

// An F test. The variance is also taken where the new path acts, since a beam's error grows with
// its signal.
bool PowerPursuit::significant(const PowerModel& before, PowerModel& after, double threshold) {
    const int free = dictionary_.measurements - fit.unknowns(after.paths.size());
    if (free < 1) return false;
    const double fall = before.cost(ridge(after)) - after.cost(ridge(after));
    if (!(fall > 2 * f_test_threshold(threshold, free / 2.0) * fit.variance(after))) return false;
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
    return fall > threshold * std::min(fit.variance_where(change_[0]), settings.beam_error * power);
}

// Returns whether it added a path.
bool PowerPursuit::grow(PowerModel& grown) {
    if (static_cast<int>(grown.paths.size()) == options_.max_paths || deadline_->cuts())
        return false;
    fit.evaluate(grown);
    std::vector<PowerPath> candidates;
    if (const auto path = search.incoherent_path(fit)) candidates.push_back(*path);
    if (options_.interfering) candidates.push_back(search.interfering_path(fit));
    PowerModel best = grown;
    for (const PowerPath& path : candidates) {
        if (deadline_->cuts()) break;
        PowerModel trial = grown;
        trial.paths.push_back(path);
        descend(trial);
        if (trial.cost(ridge(trial)) < best.cost(ridge(trial))) best = trial;
    }
    if (best.paths.size() == grown.paths.size() || !significant(grown, best, further_))
        return false;
    // On random beams, the paths that are still missing look like errors until most are found. At
    // one end alone, they share its errors' directions, and are cheap to find.
    const std::vector<int>& axes = dictionary_.axes;
    const bool pairs = axes.size() > 1 && axes.front() < 2 && axes.back() >= 2;
    const int spare = dictionary_.sensing.is_steered() && pairs && tests_errors()
                          ? best.paths.size() - physical_paths(best).size()
                          : 0;
    if (spare > settings.spare_paths) return false;
    grown = best;
    choose_side(grown, grown.paths.size() - 1);
    return true;
}

// The magnitudes of orthogonal beams hardly tell on which side of a beam a path lies, and a
// descent cannot cross the beam's centre. So a path also starts from each side of where it is.
std::vector<PowerModel> PowerPursuit::other_sides(const PowerModel& start, std::size_t path) {
    std::vector<PowerModel> models;
    const bool is_whole = dictionary_.measurements == dictionary_.sensing.measurements();
    if (!dictionary_.sensing.is_steered() || (options_.overlapping && is_whole) ||
        deadline_->cuts())
        return models;
    for (int axis : dictionary_.axes) {
        for (double side : {-settings.side_step, settings.side_step}) {
            PowerModel& trial = models.emplace_back(start);
            double& angle = trial.paths[path].angles[axis];
            angle += side * 2 * kPi / dictionary_.sensing.apertures[axis];
            angle = dictionary_.sensing.end(axis).clamp(axis % 2, angle);
            descend(trial);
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
        const double weight = std::exp((score(chosen) - score(other)) / settings.temperature);
        for (int axis : dictionary_.axes) {
            const double gap =
                std::remainder(other.paths[path].angles[axis] - best.angles[axis], 2 * kPi);
            best.doubts[axis] = std::max(best.doubts[axis], weight * std::abs(gap));
        }
    }
}

// Twice the negative log-likelihood, with each path's threshold as its penalty.
double PowerPursuit::score(const PowerModel& of) const {
    return dictionary_.measurements * std::log(of.cost(ridge(of)) + 1e-30) +
           threshold() * of.paths.size();
}

// Keeps the best few that differ in their first path, the best first.
void PowerPursuit::select(std::vector<PowerModel>& models, int count) const {
    std::stable_sort(models.begin(), models.end(),
                     [&](auto& a, auto& b) { return score(a) < score(b); });
    std::vector<PowerModel> kept;
    for (const PowerModel& each : models) {
        const auto same = [&](const PowerModel& other) {
            return distance(each, other) < settings.same_path;
        };
        if (static_cast<int>(kept.size()) == count ||
            score(each) > score(models[0]) + settings.rival_margin * dictionary_.measurements)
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
    select(models, settings.starts);

    for (int turn = 0; turn < settings.side_turns; ++turn) {
        for (const PowerModel& other : other_sides(models[0], 0)) models.push_back(other);
        select(models, settings.rivals);
    }
    std::vector<PowerModel> done;
    while (!models.empty()) {
        std::vector<PowerModel> growing;
        for (PowerModel& each : models) (grow(each) ? growing : done).push_back(each);
        models = growing;
        if (!models.empty())
            select(models, static_cast<int>(models[0].paths.size()) < settings.rival_depth
                               ? models.size()
                               : 1);
    }
    select(done, done.size());
    const auto ties = [&](const PowerModel& other) {
        return distance(other, done[0]) > 1 && score(other) < score(done[0]) + settings.tie;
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
    ambiguous = false, model = empty;
    std::vector<PowerModel> models;
    for (const PowerPath& path : search.first_paths(settings.starts)) {
        if (!models.empty() && deadline_->cuts()) break;
        descend(models.emplace_back(PowerModel{{path}, settings.first_pedestal * empty.pedestal}));
    }
    if (!models.empty()) {
        model = best_of(models);
        choose_side(model, 0);
        descend(model);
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
        waves.push_back({{path.angles}, space});
    }
    for (int p = 0; p < slice.width; ++p) {
        const Sample value = slice.get(0, p);
        const float size = std::sqrt(std::norm(value)) + 1e-15f;
        slice.set(0, p, value * (1 + 2 * fit.residual()[p] / size));
    }
    const double unknowns = (fit.unknowns(2) - fit.unknowns(1)) / 2.0 + settings.phase_unknowns;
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
    // The first path has a real gain, and nothing incoherent.
    PowerPath& first = fewer.paths[0];
    const Complex turn = std::polar(1.0, -std::arg(first.gain));
    for (PowerPath& path : fewer.paths) path.gain *= turn;
    first.gain = std::sqrt(first.power()), first.incoherent = 0;
    descend(model = fewer);
}

}  // namespace hybridce
