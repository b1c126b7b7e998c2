#include "paths/path_fit.h"

#include <utility>

#include <gnuradio/hybridce/deadline.h>
#include "numeric/linalg.h"
#include "numeric/thresholds.h"

namespace hybridce {
namespace {

// Paths within this many resolution cells pull on each other, and are polished together.
constexpr double kNeighbourhood = 1.4;
constexpr int kLargestGroup = 8;
// Paths within this many cells may be one path that was split.
constexpr double kTwins = 1;
// They are not, if by the linear model the others cannot replace this many thresholds of one.
constexpr double kDistinct = 30;

// The modes that the paths leave out may hold this many noise variances.
constexpr double kLeftOut = 1;
// In samples: how far a path's delay may move in one descent.
constexpr double kLongestMove = 0.5;

constexpr int kSteps = 12;
// With fewer paths, the residual is mostly their own error, which a polish removes.
constexpr std::size_t kCrowd = 12;
constexpr double kLeastDamping = 1e-4;
// As a share of the noise or the clutter: what the linear model of a step may miss of a path, until
// a step has failed.
constexpr double kLeastCaution = 0.05;
// The descent ends when a step gains less than this many noise variances a path: for a new path,
// for all paths, and for those of the last sweep.
constexpr double kRoughTolerance = 2, kFineTolerance = 0.6, kTrackingTolerance = 1.5;
// A strong new path is also done when a step gains less than this share of its energy.
constexpr double kRoughShare = 0.15;
// A step that promises less than this share of the tolerance is not taken.
constexpr double kNegligible = 0.03;

// A candidate's first step must promise this share of its threshold.
constexpr double kPromising = 0.8;
// Covers the error of the linear model in what its neighbours promise.
constexpr double kSlack = 1.1;
// A path may sink to this share of its threshold, so that it does not come and go.
constexpr double kHysteresis = 0.9;
// A full fit gives up its weakest path for one with this many times the energy.
constexpr double kReplacing = 2;
// Clutter of up to this many noise variances changes too little to fit again.
constexpr double kCluttered = 1.2;
// The ridge of the final gains, times noise / |gain|^2.
constexpr double kShrinkage = 3;

// In this order, the equations are banded.
void sort_by_delay(Paths& paths) {
    std::sort(paths.begin(), paths.end(), [](auto& a, auto& b) { return a.delay < b.delay; });
}

double penalty(const Paths& paths, double ridge) {
    double total = 0;
    for (const Path& path : paths) total += ridge * std::norm(path.gain);
    return total;
}

}  // namespace

PathFit::PathFit(Dictionary& dictionary, const Coverage& coverage, const Band& band, int capacity)
    : dictionary_(dictionary),
      coverage_(coverage),
      band_(band),
      capacity_(capacity),
      residual_(band, dictionary.sensing.measurements()),
      band_atoms_(dictionary, band, capacity),
      band_residual_(band.subcarriers(), dictionary.sensing.measurements()),
      atom_sets_{{band_atoms_, residual_.basis}, {band_atoms_, residual_.basis}},
      equations_(dictionary.sensing, atom_sets_[0], band, capacity),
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

// A prior on the gain in the air: the paths share what would give the whole sweep from where the
// beams look. Without it, two paths can merge, or one can slip into a null,
// while their gains grow without bound.
double PathFit::ridge(double noise) const {
    const double count = std::max<double>(paths.size(), 1);
    return count * std::max(noise, clutter_) * coverage_.level / dictionary_.measurements;
}

// A path has up to 3.5 complex unknowns, and the noise needs samples of its own.
bool PathFit::full() const {
    const int possible = std::max(pilots_.count * dictionary_.measurements / 6, 1);
    return static_cast<int>(paths.size()) >= std::min(capacity_, possible);
}

void PathFit::reset(const Rows& pilots) {
    pilots_ = pilots;
    paths.clear();
    confirming_ = false, clutter_ = 0;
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

// Call this once `paths` are those of `from`.
void PathFit::commit(const Rows& from, Span rows) {
    residual_.commit(from, rows);
    band_atoms_.hold(fitted_ = paths);
    has_band_atoms_ = has_band_residual_ = false;
}

// The modes that the paths leave out hold next to nothing beside the noise.
void PathFit::resolve(double noise) {
    const double samples = 1.0 * pilots_.count * dictionary_.measurements;
    if (residual_.basis.resolve(kLeftOut * noise / samples) && !paths.empty()) rebuild();
}

// The rows that a group may need while it moves.
Span PathFit::rows_around(const Paths& group) const {
    Span rows{residual_.basis.size(), 0};
    for (const Path& path : group) {
        rows.first = std::min(rows.first, residual_.basis.modes(path.delay - kLongestMove).first);
        rows.end = std::max(rows.end, residual_.basis.modes(path.delay + kLongestMove).end);
    }
    return rows;
}

void PathFit::linearize(bool exact) {
    atoms_->evaluate(paths);
    equations_.linearize(*atoms_, residual_.modes(), exact);
}

void PathFit::adopt(const Paths& start, double noise) {
    resolve(noise);
    group_ = start;
    sort_by_delay(group_);
    for (Path& path : group_) path.gain = 0, path.clutter = 0;
    atoms_->evaluate(group_);
    equations_.linearize(*atoms_, residual_.pilots());
    const double cost =
        residual_energy() - equations_.fit_gains(group_, [&](int) { return ridge(noise); });
    const Span rows = rows_around(group_);
    descend_group(residual_.pilots(), rows, cost, noise,
                  kTrackingTolerance * noise * group_.size());
    paths = group_;
    commit(best_, rows);
    if (prune(noise)) polish(noise);
}

double PathFit::separation(const Path& a, const Path& b) const {
    const double delay = (a.delay - b.delay) * band_.spread() * (1 / kCellExtent);
    const double angle = dictionary_.separation(a.angles, b.angles);
    return std::sqrt(delay * delay + angle * angle + std::pow(a.turns - b.turns, 2));
}

bool PathFit::within(const Path& a, const Path& b, double cells) const {
    return std::abs(a.delay - b.delay) * band_.spread() < cells * kCellExtent &&
           separation(a, b) < cells;
}

bool PathFit::has_neighbour(const Path& path) const {
    return std::any_of(paths.begin(), paths.end(),
                       [&](const Path& other) { return within(path, other, kNeighbourhood); });
}

// Steps from the current equations until one gains less than `tolerance`. Returns the energy of
// the residual, whose `rows` it leaves in best_, or nothing if it took no step.
std::optional<double> PathFit::descend(Paths& group, const Rows& target, Span rows, double cost,
                                       double noise, double tolerance) {
    std::optional<double> left;
    const double beside = residual_.energy_beside(rows);
    const double least =
        kLeastCaution * std::max(noise, clutter(equations_.energy_at_delay(0), 0) - noise);
    double caution = least;
    for (int step = 0; step < kSteps && (step == 0 || !the_deadline->cuts()); ++step) {
        const double promise =
            equations_.step(next_, group, ridge(noise), kLeastDamping, 0, caution);
        if (promise < tolerance * kNegligible) break;
        trial_atoms_->evaluate(next_);
        const double trial_energy =
            rows.holds(trial_atoms_->span())
                ? beside + trial_atoms_->subtract(trial_, target, rows, next_)
                : INFINITY;
        const double fall = cost - trial_energy - penalty(next_, ridge(noise));
        if (!(fall > 0)) {
            caution = std::max(30 * caution, promise / 10);
            continue;
        }
        std::swap(atoms_, trial_atoms_), std::swap(best_, trial_), std::swap(group, next_);
        cost -= fall, left = trial_energy;
        if (fall < tolerance) break;
        caution = std::max(caution / 10, least);
        equations_.relinearize(*atoms_, best_);
    }
    return left;
}

// The same for group_, whose gains have changed since its residual was formed.
double PathFit::descend_group(const Rows& target, Span rows, double cost, double noise,
                              double tolerance) {
    if (const auto left = descend(group_, target, rows, cost, noise, tolerance)) return *left;
    return residual_.energy_beside(rows) + atoms_->subtract(best_, target, rows, group_);
}

// The nearest first.
void PathFit::gather_neighbours(const Path& centre) {
    members_.clear();
    for (int i = 0; i < static_cast<int>(paths.size()); ++i) {
        if (within(centre, paths[i], kNeighbourhood)) members_.push_back(i);
    }
    std::sort(members_.begin(), members_.end(), [&](int a, int b) {
        return separation(centre, paths[a]) < separation(centre, paths[b]);
    });
    members_.resize(std::min<int>(members_.size(), kLargestGroup - 1));
}

void PathFit::try_remove(int index, double noise) {
    gather_neighbours(paths[index]);
    if (members_.size() < 2 || members_[0] != index) return;
    const Path &path = paths[index], &twin = paths[members_[1]];
    if (separation(path, twin) > kTwins || std::norm(twin.gain) < std::norm(path.gain)) return;
    linearized_ = false;
    before_.clear();
    for (int member : members_) before_.push_back(paths[member]);
    atoms_->evaluate(before_);
    const Span rows = rows_around(before_);
    atoms_->subtract(target_, residual_.modes(), rows, before_, -1);
    const double start = residual_energy() + penalty(before_, ridge(noise));
    group_.assign(before_.begin() + 1, before_.end());
    for (Path& member : group_) member.gain = 0;
    atoms_->evaluate(group_);
    equations_.linearize(*atoms_, target_, true);
    // The fall that this returns is too large to leave the cost exact.
    equations_.fit_gains(group_, [&](int) { return ridge(noise); });
    const double cost = residual_.energy_beside(rows) +
                        atoms_->subtract(best_, target_, rows, group_) +
                        penalty(group_, ridge(noise));
    const double left = descend_group(target_, rows, cost, noise, kRoughTolerance * noise);
    // The prior favours two halves over one path, which is no evidence for two.
    const double loss =
        std::min(left + penalty(group_, ridge(noise)) - start, left - residual_energy());
    if (loss > kHysteresis * path.threshold * noise) return;
    for (std::size_t i = 1; i < members_.size(); ++i) paths[members_[i]] = group_[i - 1];
    paths.erase(paths.begin() + index);
    commit(best_, rows);
}

bool PathFit::merge_twins(double noise) {
    const std::size_t before = paths.size();
    if (before < 2 || the_deadline->cuts()) return false;
    std::vector<int> suspects;
    for (int index = static_cast<int>(before) - 1; index >= 0; --index) {
        const auto is_twin = [&](const Path& other) {
            return &other != &paths[index] && within(paths[index], other, kTwins);
        };
        if (std::any_of(paths.begin(), paths.end(), is_twin)) suspects.push_back(index);
    }
    if (suspects.empty()) return false;
    if (!std::exchange(linearized_, true)) linearize();
    equations_.step(next_, paths, ridge(noise), 0);
    const auto distinct = [&](int index) {
        return std::norm(paths[index].gain) >
               kDistinct * paths[index].threshold * noise * equations_.gain_variance(index);
    };
    suspects.erase(std::remove_if(suspects.begin(), suspects.end(), distinct), suspects.end());
    for (int index : suspects) {
        if (!the_deadline->cuts()) try_remove(index, noise);
    }
    return paths.size() < before;
}

double PathFit::height(const Path& candidate) {
    const Rows atom = lone_.row(0), projected = lone_.row(1);
    const Rows band = lone_band_.columns(residual_.all());
    const Span rows = residual_.basis.modes(candidate.delay);
    dictionary_.atom(atom, candidate.angles);
    if (dictionary_.moving) {
        phasors(projected, dictionary_.times.data(), candidate.turns);
        hadamard(atom, atom, projected);
    }
    residual_.basis.evaluate(band, candidate.delay);
    multiply(projected, band.columns(rows), Op::conjugate, residual_.modes().rows(rows));
    Sample products[2];
    inner(products, 1, atom, lone_);
    return std::norm(products[1]) / (products[0].real() * energy(band.row(0)) + 1e-30);
}

PathFit::Verdict PathFit::try_add(const Path& candidate, double noise, bool cautious) {
    resolve(noise);
    gather_neighbours(candidate);
    const double needed = candidate.threshold * noise;
    before_.assign(1, candidate);
    before_[0].gain = 0;
    for (int member : members_) before_.push_back(paths[member]);
    group_ = before_;
    linearized_ = false;
    atoms_->evaluate(group_);
    equations_.linearize(*atoms_, residual_.modes(), true);
    const double start = residual_energy() + penalty(group_, ridge(noise));
    // What the neighbours would gain by themselves is not the candidate's merit.
    const double slack =
        members_.empty() ? 0
                         : kSlack * equations_.step(next_, group_, ridge(noise), kLeastDamping, 1);
    if (cautious && slack > needed) return Verdict::masked;
    const double at_once = equations_.fit_gains(group_, [&](int) { return ridge(noise); });
    const double promise =
        at_once + equations_.step(next_, group_, ridge(noise), kLeastDamping) - slack;
    if (promise < kPromising * needed) return Verdict::rejected;

    const double rest = clutter(equations_.energy_at_delay(0) - promise, 0);
    const bool hidden = rest > noise && promise < candidate.threshold * rest;
    if (cautious && hidden) return Verdict::masked;
    const Span rows = rows_around(group_);
    if (!members_.empty()) atoms_->subtract(target_, residual_.modes(), rows, before_, -1);
    const Rows target = members_.empty() ? residual_.modes() : Rows(target_);
    const double tolerance =
        std::max(kRoughTolerance * noise, kRoughShare * promise) / group_.size();
    const double left = descend_group(target, rows, start - at_once, noise, tolerance);
    if (start - left - penalty(group_, ridge(noise)) < needed + slack) return Verdict::rejected;
    for (std::size_t i = 0; i < members_.size(); ++i) paths[members_[i]] = group_[i + 1];
    paths.push_back(group_[0]);
    commit(best_, rows);
    return hidden ? Verdict::tentative : Verdict::added;
}

NormalEquations& PathFit::assemble(double noise) {
    resolve(noise);
    linearize(true);
    equations_.assemble(paths, ridge(noise), true);
    return equations_;
}

double PathFit::cost(double noise) const {
    return residual_energy() + penalty(paths, ridge(noise));
}

bool PathFit::make_room(const Path& candidate) {
    const auto weaker = [](auto& a, auto& b) { return a.significance < b.significance; };
    const auto weakest = std::min_element(paths.begin(), paths.end(), weaker);
    if (candidate.significance < kReplacing * weakest->significance) return false;
    paths.erase(weakest);
    rebuild();
    return true;
}

// The power that `energy` at one delay surely has, after `fitted` dimensions were taken out of it.
double PathFit::clutter(double energy, double fitted) const {
    const double width = dictionary_.measurements;
    return (1 - 2 / std::sqrt(width)) * energy / std::max(width - fitted, width / 4);
}

// What the residual holds at the paths' delays disturbs them as noise does. A fit that is finer
// than the typical path's share of that gains nothing.
double PathFit::clutter_here() const {
    std::vector<double> levels;
    for (std::size_t i = 0; i < paths.size(); ++i)
        levels.push_back(clutter(equations_.energy_at_delay(i), 0));
    std::nth_element(levels.begin(), levels.begin() + levels.size() / 2, levels.end());
    return paths.size() < kCrowd ? 0 : levels[levels.size() / 2];
}

// Returns whether any path has more of it than noise.
bool PathFit::measure_clutter(double noise) {
    const int count = static_cast<int>(paths.size());
    clutter_ = 0;
    for (int i = 0; i < count; ++i) {
        double sharing = 0;
        for (int j = 0; j < count; ++j) sharing += equations_.overlap(i, j);
        paths[i].clutter = clutter(equations_.energy_at_delay(i), sharing * dimensions() / count);
        clutter_ = std::max(clutter_, paths[i].clutter);
    }
    return clutter_ > kCluttered * noise;
}

void PathFit::confirm(double noise) {
    if (!std::exchange(linearized_, true)) linearize();
    confirming_ = true;
    if (measure_clutter(noise)) polish(noise);
}

void PathFit::polish(double noise) {
    resolve(noise);
    while (!paths.empty() && !the_deadline->cuts()) {
        sort_by_delay(paths);
        linearize();
        const double tolerance = kFineTolerance * std::max(noise, clutter_here()) * paths.size();
        const Span rows = residual_.basis.is_local() ? residual_.all() : rows_around(paths);
        const bool moved =
            descend(paths, residual_.pilots(), rows, cost(noise), noise, tolerance).has_value();
        commit(best_, moved ? rows : Span{});
        if (!prune(noise)) return;
    }
}

bool PathFit::prune(double noise) {
    if (confirming_) measure_clutter(noise);
    equations_.settle(paths, ridge(noise));
    equations_.fit_gains(paths, [&](int) { return ridge(noise); });
    for (std::size_t i = 0; i < paths.size(); ++i) {
        paths[i].significance = equations_.significance(paths, i);
    }
    // Two paths that stand in for each other both look needless, so only the weaker one goes.
    const auto needless = [&](const Path& path) {
        if (path.significance >= kHysteresis * path.threshold * std::max(noise, path.clutter))
            return false;
        return std::none_of(paths.begin(), paths.end(), [&](const Path& other) {
            return other.significance < path.significance && within(path, other, 1);
        });
    };
    next_.clear();
    std::remove_copy_if(paths.begin(), paths.end(), std::back_inserter(next_), needless);
    linearized_ = true;
    if (next_.size() == paths.size()) return false;
    std::swap(paths, next_);
    rebuild();
    return true;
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
    equations_.step(next_, paths, ridge(noise), 0);
    found.assign(paths.size(), FoundPath{});
    for (int i = 0; i < static_cast<int>(paths.size()); ++i) {
        const auto deviation = [&](int direction) {
            const double variance = equations_.variance(i, direction);
            return std::isinf(variance) ? NAN
                                        : std::sqrt(std::max(noise, paths[i].clutter) * variance);
        };
        int direction = 0;
        for (int axis : atoms_->axes) found[i].angle_deviations[axis] = deviation(++direction);
        if (atoms_->moving) found[i].turns_deviation = deviation(++direction);
        found[i].delay_deviation = band_.resolves_delay() ? deviation(++direction) : NAN;
    }
}

void PathFit::shrink(double noise, double doubt) {
    for (std::size_t i = 0; i < paths.size(); ++i) {
        const double margin =
            paths[i].significance / std::max(noise, paths[i].clutter) - paths[i].threshold;
        paths[i].odds_false = doubt * std::exp(std::min(-margin, 3.0));
    }
    equations_.fit_gains(paths, [&](int i) {
        const double odds = paths[i].doubtful() ? 1e6 : paths[i].odds_false;
        const double power = std::norm(paths[i].gain) + 1e-30;
        return (kShrinkage * std::max(noise, paths[i].clutter) + odds * paths[i].significance) /
               power;
    });
}

}  // namespace hybridce
