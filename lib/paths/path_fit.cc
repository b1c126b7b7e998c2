#include "paths/path_fit.h"

#include <utility>

#include "numeric/linalg.h"
#include "numeric/statistics.h"
#include "numeric/step_control.h"
#include "runtime/settings.h"

namespace hybridce {
namespace {

struct FitSettings : Settings {
    FitSettings() : Settings("fit", "ray-traced channels") {}
    SETTING(double, truncation, 1, off(0), "noise variances",
            "Energy of the paths that the fit's modes of the delay window may leave out.");
    SETTING(double, least_damping, 0.05, off(1e-9), "noise variances",
            "Linearisation error that a step may have in each path, until one has failed.");
    SETTING(double, group_tolerance, 2, off(0), "noise variances",
            "A few paths have converged when a step lowers the cost by less.");
    SETTING(double, tolerance, 0.6, kAlwaysOn, "noise variances a path",
            "All paths together have converged when a step lowers the cost by less.");
    SETTING(double, least_promise, 0.03, off(0), "of the tolerance",
            "A step is not tried if the linear model promises less.");
    SETTING(int, crowd, 12, off(1e6), "paths",
            "From so many on, the tolerance follows the clutter. With fewer, the residual is "
            "mostly their own error.");
    SETTING(double, clutter_margin, 2, off(0), "standard deviations",
            "Taken off the residual's power at a path's delay, for it to be surely clutter.");
    SETTING(double, shrinkage, 3, off(0), "noise variances",
            "The last ridge on a gain is this over its power, as in a Wiener filter.");
};
const auto& settings = registered<FitSettings>();

// In samples: one cell of the search's grid. A group gets the modes of delays this much to each
// side, and a step that needs others fails.
constexpr double kDelayMargin = 0.5;

// In this order, the equations are banded.
void sort_by_delay(Paths& paths) {
    std::sort(paths.begin(), paths.end(), [](auto& a, auto& b) { return a.delay < b.delay; });
}

}  // namespace

PathFit::PathFit(Dictionary& dictionary, const Coverage& coverage, const Band& band, int capacity,
                 Deadline& deadline)
    : dictionary_(dictionary),
      coverage_(coverage),
      band_(band),
      deadline_(deadline),
      capacity_(capacity),
      residual_(band, dictionary.sensing.measurements()),
      band_atoms_(dictionary, band, capacity),
      band_residual_(band.subcarriers(), dictionary.sensing.measurements()),
      atom_sets_{{band_atoms_, residual_.basis}, {band_atoms_, residual_.basis}},
      equations_(dictionary.sensing, atom_sets_[0], band),
      target_(band_residual_.count, band_residual_.width),
      lone_(2, target_.width),
      lone_band_(2, target_.count) {
    for (Matrix& buffer : buffers_) buffer.reset(target_.count, target_.width);
    best_ = buffers_[0], trial_ = buffers_[1];
}

Atoms& PathFit::on_band() const {
    if (!std::exchange(has_band_atoms_, true)) band_atoms_.evaluate(fitted_);
    return band_atoms_;
}

const Rows& PathFit::residual() const {
    if (fitted_.empty()) return pilots_;
    if (!std::exchange(has_band_residual_, true))
        on_band().subtract(band_residual_, pilots_, fitted_);
    return band_residual_;
}

// A Gaussian prior on the gains in the air: the paths share the power that would give the whole
// sweep from where the beams look. Without it, two paths can merge, or one can slip into a null,
// while their gains grow without bound.
double PathFit::ridge(double noise) const {
    const double count = std::max<double>(paths.size(), 1);
    return count * std::max(noise, clutter_) * coverage_.level / dictionary_.measurements;
}

double PathFit::prior_cost(const Paths& group, double noise) const {
    double total = 0;
    for (const Path& path : group) total += std::norm(path.gain);
    return ridge(noise) * total;
}

double PathFit::cost(double noise) const { return residual_energy() + prior_cost(paths, noise); }

// The equations must be those of `group`. Returns the fall in cost.
double PathFit::fit_gains(Paths& group, double noise) {
    return equations_.fit_gains(group, [&](int) { return ridge(noise); });
}

// A path needs six samples: up to four for its unknowns, and two to measure the noise.
bool PathFit::full() const {
    return static_cast<int>(paths.size()) >= std::clamp<int>(samples() / 6, 1, capacity_);
}

void PathFit::reset(const Rows& pilots) {
    pilots_ = pilots;
    paths.clear();
    tests_clutter_ = false, clutter_ = 0;
    residual_.basis.reset();
    refresh();
}

void PathFit::refresh() {
    residual_.load(pilots_);
    rebuild();
}

void PathFit::rebuild() {
    atoms_->evaluate(paths);
    if (!paths.empty()) atoms_->subtract(residual_.modes(), residual_.pilots(), paths);
    commit(paths.empty() ? residual_.pilots() : residual_.modes(), residual_.all());
    linearized_ = false;
}

// Call this once `paths` are those that leave the residual `from`.
void PathFit::commit(const Rows& from, Span rows) {
    residual_.commit(from, rows);
    band_atoms_.hold(fitted_ = paths);
    has_band_atoms_ = has_band_residual_ = false;
}

// A lower noise needs more modes for each path.
void PathFit::resolve(double noise) {
    if (residual_.basis.resolve(settings.truncation * noise / samples()) && !paths.empty())
        rebuild();
}

// The modes that a group may need while it moves.
Span PathFit::rows_around(const Paths& group) const {
    Span rows{residual_.basis.size(), 0};
    for (const Path& path : group) {
        rows.first = std::min(rows.first, residual_.basis.modes(path.delay - kDelayMargin).first);
        rows.end = std::max(rows.end, residual_.basis.modes(path.delay + kDelayMargin).end);
    }
    return rows;
}

void PathFit::linearize(bool exact) {
    atoms_->evaluate(paths);
    equations_.linearize(*atoms_, residual_.modes(), exact);
}

NormalEquations& PathFit::assemble(double noise) {
    resolve(noise);
    linearize(true);
    equations_.assemble(paths, ridge(noise), true);
    return equations_;
}

// The power that `energy` at one delay surely has, after `fitted` dimensions were taken out of it.
// The paths at one delay are not independent, so they count for at most three quarters of all.
double PathFit::clutter(double energy, double fitted) const {
    const double width = dictionary_.measurements;
    return (1 - settings.clutter_margin / std::sqrt(width)) * energy /
           std::max(width - fitted, width / 4);
}

// Of all paths, which must be linearised. A fit that is finer than this gains nothing.
double PathFit::typical_clutter() const {
    if (static_cast<int>(paths.size()) < settings.crowd) return 0;
    std::vector<double> levels;
    for (std::size_t i = 0; i < paths.size(); ++i)
        levels.push_back(clutter(equations_.energy_at_delay(i)));
    return median(std::move(levels));
}

// By the clutter at the first path: the candidate of a group, or else the earliest, which tends to
// be the strongest.
double PathFit::least_damping(double noise) const {
    return settings.least_damping * std::max(noise, clutter(equations_.energy_at_delay(0)) - noise);
}

// Takes steps from the current equations, for `group` to match `target` in `rows`. Returns the
// energy of the residual, whose `rows` it leaves in best_, or nothing if it took no step.
std::optional<double> PathFit::descend(Paths& group, const Rows& target, Span rows, double cost,
                                       double noise, double tolerance) {
    std::optional<double> left;
    const double beside = residual_.energy_beside(rows);
    StepControl control(least_damping(noise), tolerance);
    while (control.continues() && (control.is_first() || !deadline_.cuts())) {
        const double promise = equations_.step(next_, group, ridge(noise), control.damping());
        if (promise < settings.least_promise * tolerance) break;
        trial_atoms_->evaluate(next_);
        const double trial_energy =
            rows.holds(trial_atoms_->span())
                ? beside + trial_atoms_->subtract(trial_, target, rows, next_)
                : INFINITY;
        const double fall = cost - trial_energy - prior_cost(next_, noise);
        if (!control.accepts(fall, promise / StepControl::kFactor)) continue;
        std::swap(atoms_, trial_atoms_), std::swap(best_, trial_), std::swap(group, next_);
        cost -= fall, left = trial_energy;
        if (control.continues()) equations_.relinearize(*atoms_, best_);
    }
    return left;
}

// The same for group_, whose gains have changed since its residual was formed.
double PathFit::descend_group(const Rows& target, Span rows, double cost, double noise) {
    const auto left = descend(group_, target, rows, cost, noise, settings.group_tolerance * noise);
    return left ? *left
                : residual_.energy_beside(rows) + atoms_->subtract(best_, target, rows, group_);
}

void PathFit::adopt(const Paths& start, double noise) {
    resolve(noise);
    group_ = start;
    sort_by_delay(group_);
    for (Path& path : group_) path.gain = 0, path.clutter = 0;
    atoms_->evaluate(group_);
    equations_.linearize(*atoms_, residual_.pilots());
    const double cost = residual_energy() - fit_gains(group_, noise);
    const Span rows = rows_around(group_);
    descend_group(residual_.pilots(), rows, cost, noise);
    paths = group_;
    commit(best_, rows);
    if (prune(noise)) refine(noise);
}

void PathFit::refine(double noise) {
    resolve(noise);
    while (!paths.empty() && !deadline_.cuts()) {
        sort_by_delay(paths);
        linearize();
        const double tolerance =
            settings.tolerance * std::max(noise, typical_clutter()) * paths.size();
        const Span rows = residual_.basis.is_local() ? residual_.all() : rows_around(paths);
        const bool moved =
            descend(paths, residual_.pilots(), rows, cost(noise), noise, tolerance).has_value();
        commit(best_, moved ? rows : Span{});
        if (!prune(noise)) return;
    }
}

std::vector<double> PathFit::energies() const {
    const Atoms& all = atoms();
    std::vector<double> values;
    for (int i = 0; i < all.count(); ++i)
        values.push_back(std::norm(paths[i].gain) * energy(all.space(i).row(0)) *
                         energy(all.bands().row(2 * i)));
    return values;
}

void PathFit::write_deviations(std::vector<FoundPath>& found, double noise) {
    if (!linearized_) linearize();
    equations_.factor_information(paths, ridge(noise));
    found.assign(paths.size(), FoundPath{});
    for (std::size_t i = 0; i < paths.size(); ++i) {
        int unknown = ParameterLayout::kGainUnknowns;
        for (const FreeParameter& each : parameters()) {
            const double variance =
                std::max(noise, paths[i].clutter) * equations_.variance(i, unknown++);
            found[i].deviations[each.id] = std::isinf(variance) ? NAN : std::sqrt(variance);
        }
    }
}

// The density of false alarms falls by e for each noise variance above the threshold. A doubtful
// path gets a ridge that leaves it no gain, so that its neighbours take its share.
void PathFit::shrink(double noise, double odds_false) {
    for (Path& path : paths) {
        const double margin = path.significance / std::max(noise, path.clutter) - path.threshold;
        path.odds_false = odds_false * std::exp(-margin);
    }
    equations_.fit_gains(paths, [&](int i) {
        const Path& path = paths[i];
        const double odds = path.doubtful() ? 1e6 : path.odds_false;
        return (settings.shrinkage * std::max(noise, path.clutter) + odds * path.significance) /
               (std::norm(path.gain) + 1e-30);
    });
}

}  // namespace hybridce
