// The part of PathFit that decides which paths belong in it.
#include <utility>

#include "numeric/linalg.h"
#include "paths/path_fit.h"
#include "runtime/settings.h"

namespace hybridce {
namespace {

struct PathTestSettings : Settings {
    PathTestSettings() : Settings("fit", "ray-traced channels") {}
    SETTING(double, neighbourhood, 1.4, off(0), "resolution cells",
            "Paths this close to one that is tested are refined together with it.");
    SETTING(double, replacing, 2, off(1e9), "of the weakest path",
            "A full fit makes room for a candidate with this energy.");
    SETTING(int, merging, 1, off(0), "switch",
            "A path is dropped if a stronger one in its resolution cell can replace it.");
    SETTING(int, clutter_test, 1, off(0), "switch",
            "In the end, each path must pass its threshold against the clutter at its delay.");
    SETTING(double, promising, 0.8, off(0), "of its threshold",
            "A candidate is rejected at once if the linear model promises less.");
};
const auto& settings = registered<PathTestSettings>();

}  // namespace

bool PathFit::has_neighbour(const Path& path) const {
    return std::any_of(paths.begin(), paths.end(), [&](const Path& other) {
        return parameters().within(path, other, settings.neighbourhood);
    });
}

// The nearest come first.
void PathFit::gather_neighbours(const Path& centre) {
    members_.clear();
    for (int i = 0; i < static_cast<int>(paths.size()); ++i) {
        if (parameters().within(centre, paths[i], settings.neighbourhood)) members_.push_back(i);
    }
    std::sort(members_.begin(), members_.end(), [&](int a, int b) {
        return parameters().separation(centre, paths[a]) <
               parameters().separation(centre, paths[b]);
    });
}

double PathFit::height(const Path& candidate) {
    const Rows atom = lone_.row(0), projected = lone_.row(1);
    const Rows band = lone_band_.columns(residual_.all());
    const Span rows = residual_.basis.modes(candidate.delay);
    dictionary_.atom(atom, candidate);
    residual_.basis.evaluate(band, candidate.delay);
    multiply(projected, band.columns(rows), Op::conjugate, residual_.modes().rows(rows));
    Sample products[2];
    inner(products, 1, atom, lone_);
    return std::norm(products[1]) / (products[0].real() * energy(band.row(0)) + 1e-30);
}

PathFit::Outcome PathFit::try_add(const Path& candidate, double noise, bool may_defer) {
    resolve(noise);
    gather_neighbours(candidate);
    before_.assign(1, candidate);
    before_[0].gain = 0;
    for (int member : members_) before_.push_back(paths[member]);
    group_ = before_;
    linearized_ = false;
    atoms_->evaluate(group_);
    equations_.linearize(*atoms_, residual_.modes(), true);
    const double start = residual_energy() + prior_cost(group_, noise);
    const double needed = candidate.threshold * noise;

    // What the neighbours would gain by themselves is not the candidate's merit.
    const double unconverged =
        members_.empty() ? 0 : equations_.step(next_, group_, ridge(noise), 0, 1);
    if (may_defer && unconverged > needed) return Outcome::deferred;

    // The linear model spares most candidates a descent.
    const double by_gains = fit_gains(group_, noise);
    const double promise = by_gains + equations_.step(next_, group_, ridge(noise), 0) - unconverged;
    if (promise < settings.promising * needed) return Outcome::rejected;
    const double rest = clutter(equations_.energy_at_delay(0) - promise);
    if (may_defer && rest > noise && promise < candidate.threshold * rest) return Outcome::deferred;

    const Span rows = rows_around(group_);
    if (!members_.empty()) atoms_->subtract(target_, residual_.modes(), rows, before_, -1);
    const Rows target = members_.empty() ? residual_.modes() : Rows(target_);
    const double left = descend_group(target, rows, start - by_gains, noise);
    if (start - left - prior_cost(group_, noise) < needed + unconverged) return Outcome::rejected;
    for (std::size_t i = 0; i < members_.size(); ++i) paths[members_[i]] = group_[i + 1];
    paths.push_back(group_[0]);
    commit(best_, rows);
    return Outcome::added;
}

bool PathFit::make_room(const Path& candidate) {
    const auto weaker = [](auto& a, auto& b) { return a.significance < b.significance; };
    const auto weakest = std::min_element(paths.begin(), paths.end(), weaker);
    if (candidate.significance < settings.replacing * weakest->significance) return false;
    paths.erase(weakest);
    rebuild();
    return true;
}

void PathFit::try_remove(int index, double noise) {
    gather_neighbours(paths[index]);
    if (members_.size() < 2 || members_[0] != index) return;
    const Path &path = paths[index], &nearest = paths[members_[1]];
    if (!parameters().within(path, nearest, 1) || std::norm(nearest.gain) < std::norm(path.gain))
        return;
    if (deadline_.cuts()) return;

    linearized_ = false;
    before_.clear();
    for (int member : members_) before_.push_back(paths[member]);
    atoms_->evaluate(before_);
    const Span rows = rows_around(before_);
    atoms_->subtract(target_, residual_.modes(), rows, before_, -1);
    const double start = residual_energy() + prior_cost(before_, noise);

    group_.assign(before_.begin() + 1, before_.end());
    for (Path& member : group_) member.gain = 0;
    atoms_->evaluate(group_);
    equations_.linearize(*atoms_, target_, true);
    // The fall that this returns is too large for single precision to leave the cost exact.
    fit_gains(group_, noise);
    const double cost = residual_.energy_beside(rows) +
                        atoms_->subtract(best_, target_, rows, group_) + prior_cost(group_, noise);
    const double left = descend_group(target_, rows, cost, noise);
    // The prior favours two halves over one path, which is no evidence for two.
    const double loss =
        std::min(left + prior_cost(group_, noise) - start, left - residual_energy());
    if (loss > path.threshold * noise) return;
    for (std::size_t i = 1; i < members_.size(); ++i) paths[members_[i]] = group_[i - 1];
    paths.erase(paths.begin() + index);
    commit(best_, rows);
}

bool PathFit::merge_split_paths(double noise) {
    const std::size_t before = paths.size();
    for (int index = static_cast<int>(before) - 1; index >= 0 && settings.merging; --index)
        try_remove(index, noise);
    return paths.size() < before;
}

void PathFit::measure_clutter() {
    const int count = static_cast<int>(paths.size());
    clutter_ = 0;
    for (int i = 0; i < count; ++i) {
        double sharing = 0;
        for (int j = 0; j < count; ++j) sharing += equations_.overlap(i, j);
        paths[i].clutter = clutter(equations_.energy_at_delay(i), sharing * dimensions_a_path());
        clutter_ = std::max(clutter_, paths[i].clutter);
    }
}

void PathFit::test_against_clutter(double noise) {
    if (!settings.clutter_test) return;
    if (!std::exchange(linearized_, true)) linearize();
    tests_clutter_ = true;
    measure_clutter();
    if (clutter_ > noise) refine(noise);
}

// After a descent of all paths. Returns whether it has dropped any.
bool PathFit::prune(double noise) {
    if (tests_clutter_) measure_clutter();
    equations_.settle(paths, ridge(noise));
    fit_gains(paths, noise);
    for (std::size_t i = 0; i < paths.size(); ++i)
        paths[i].significance = equations_.significance(paths, i);
    // Two paths in one cell stand in for each other and both look needless, so only the weaker
    // goes.
    const auto needless = [&](const Path& path) {
        if (path.significance >= path.threshold * std::max(noise, path.clutter)) return false;
        return std::none_of(paths.begin(), paths.end(), [&](const Path& other) {
            return other.significance < path.significance && parameters().within(path, other, 1);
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

}  // namespace hybridce
