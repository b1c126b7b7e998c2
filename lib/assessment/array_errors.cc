#include "assessment/array_errors.h"

#include <numeric>

#include "assessment/verdict.h"
#include "numeric/linalg.h"
#include "runtime/settings.h"

namespace hybridce {
namespace {

struct ArrayErrorSettings : Settings {
    ArrayErrorSettings()
        : Settings("array_errors", "drawn paths behind arrays of 4 to 64 elements") {}
    SETTING(double, significance, 3, off(0), "standard deviations",
            "By which errors must exceed the noise.");
    SETTING(double, onset, 2, off(0), "nats", "What any errors at one end add to the description.");
    SETTING(double, typical_variance, 0.25, off(1e9), "of a gain squared",
            "Mean of the exponential prior of the variance. It is 30 degrees rms.");
    SETTING(double, max_share, 0.5, off(0), "share",
            "A wave with less of it along the errors is a path, if it is strong enough.");
    SETTING(double, proof, 2, off(1), "of its threshold", "What such a wave needs.");
};
const auto& settings = registered<ArrayErrorSettings>();

// Orthogonal matching pursuit of a slice, among the atoms of some waves.
class Ranking {
public:
    Ranking(const Rows& slice, const std::vector<ArrayErrors::Wave>& waves)
        : rest(1, slice.width), waves_(waves), left_(waves.size(), slice.width) {
        copy(rest, slice);
        for (int i = 0; i < left_.count; ++i) copy(left_.row(i), waves[i].space.row(0));
    }

    // The energy of the rest that a wave would explain. Negative if others have taken its place.
    double merit(int wave) const {
        const double norm = energy(left_.row(wave));
        // Less than this is rounding.
        if (!(norm > 1e-5 * energy(waves_[wave].space.row(0)))) return -1;
        Sample product;
        inner(&product, 0, rest, left_.row(wave));
        return std::norm(product) / norm;
    }

    // The wave with the highest merit, or -1.
    int best() const {
        std::pair<double, int> top{0, -1};
        for (int wave = 0; wave < left_.count; ++wave) top = std::max(top, {merit(wave), wave});
        return top.second;
    }

    // The part of a wave's atom that the others have left.
    Rows novel(int wave) const { return left_.row(wave); }

    // Takes `rows`, which it changes, out of the rest and out of all atoms.
    void remove(const Rows& rows) {
        for (int i = 0; i < rows.count; ++i) {
            for (const Rows& others :
                 {Rows(rest), Rows(left_), rows.rows(i + 1, rows.count - i - 1)})
                subtract_projection(others, rows.row(i));
        }
    }

    const Matrix rest;

private:
    static void subtract_projection(const Rows& rows, const Rows& row) {
        if (rows.count == 0) return;
        const double norm = energy(row) + 1e-30;
        std::vector<Sample> products(rows.count);
        inner(products.data(), 0, row, rows);
        const Matrix factors(rows.count, 1);
        for (int i = 0; i < rows.count; ++i) factors.set(i, 0, Complex(products[i]) / norm);
        subtract_product(rows, rows, factors, Op::plain, row);
    }

    const std::vector<ArrayErrors::Wave>& waves_;
    const Matrix left_;
};

// A wave after the first.
struct Further {
    int wave;
    double energy;
    std::array<double, 2> shares;  // of it that lie in each end's subspace

    // The variance along it, where the errors add `excess` in each dimension of each subspace. The
    // two ends' errors also multiply, and that reaches every direction.
    double floor(double noise, const std::array<double, 2>& excess, double source) const {
        return noise + excess[0] * shares[0] + excess[1] * shares[1] +
               excess[0] * excess[1] / source;
    }
};

}  // namespace

ArrayErrors::ArrayErrors(const Dictionary& dictionary)
    : dictionary_(dictionary),
      sensing_(dictionary.sensing),
      rx_(1, sensing_.measurements()),
      tx_(1, sensing_.frames),
      spread_(1, rx_.width),
      weighted_(1, rx_.width),
      by_frame_(1, tx_.width),
      at_rx_(1, sensing_.rx.size()),
      at_tx_(1, sensing_.tx.size()) {
    for (int axis : dictionary.axes) ++axes_[axis / 2];
    for (int end = 0; end < 2; ++end) {
        const Rows& beams = end == 0 ? sensing_.beams : sensing_.sent;
        for (int i = 0; i < beams.count; ++i)
            beam_powers_[end].push_back(energy(beams.row(i)) / beams.width);
    }
}

void ArrayErrors::look_from(const Position& source) {
    const Angles& angles = source.angles;
    sensing_.rx_response->evaluate(rx_, &angles[0]);
    sensing_.tx_response->evaluate(tx_, &angles[2]);
    phasors(spread_, dictionary_.times.data(), source.doppler);
    for (int p = 0; p < rx_.width; ++p) {
        if (!dictionary_.has(p / sensing_.chains)) spread_.set(0, p, 0);
    }
    hadamard(rx_, rx_, spread_);
    sensing_.combine(spread_, spread_, tx_);
}

std::array<double, 2> ArrayErrors::project(const Rows& x) {
    std::array<double, 2> energies{};
    if (axes_[0] > 0) {
        column_products(weighted_, x, spread_);
        multiply(at_rx_, weighted_, Op::plain, sensing_.beams);
        energies[0] = energy(at_rx_) / at_rx_.width;
    }
    if (axes_[1] > 0) {
        column_products(weighted_, x, rx_);
        sum_groups(by_frame_, weighted_, sensing_.chains);
        multiply(at_tx_, by_frame_, Op::plain, sensing_.sent);
        energies[1] = energy(at_tx_) / at_tx_.width;
    }
    return energies;
}

double ArrayErrors::leak(const Rows& x) {
    const auto energies = project(x);
    return (variances[0] * energies[0] + variances[1] * energies[1]) / (energy(x) + 1e-30);
}

// The atom lies in both subspaces, so its Rayleigh quotient is a typical eigenvalue. The trace of
// B^H B then gives their number.
std::array<ArrayErrors::Subspace, 2> ArrayErrors::subspaces(const Rows& atom) {
    double traces[2] = {};
    for (int p = 0; p < rx_.width; ++p) {
        traces[0] += std::norm(spread_.get(0, p)) * beam_powers_[0][p];
        traces[1] += std::norm(rx_.get(0, p)) * beam_powers_[1][p / sensing_.chains];
    }
    const auto energies = project(atom);
    std::array<Subspace, 2> result;
    for (int end = 0; end < 2; ++end) {
        const double level = energies[end] / (energy(atom) + 1e-30);
        if (level > 0)
            result[end] = {std::min<double>(traces[end] / level, dictionary_.measurements), level};
    }
    return result;
}

std::vector<int> ArrayErrors::learn(const Rows& slice, const std::vector<Wave>& waves, double noise,
                                    double threshold, double unknowns) {
    std::vector<int> proven, physical;
    // A wave that is too strong for the errors is a path, wherever it was ranked. It has inflated
    // them, so they are learned again with it.
    for (std::size_t before = SIZE_MAX; before != proven.size();) {
        before = proven.size();
        physical = describe(slice, waves, {noise, threshold, unknowns}, proven);
    }
    if (found()) return physical;
    physical.resize(waves.size());
    std::iota(physical.begin(), physical.end(), 0);
    return physical;
}

std::vector<int> ArrayErrors::describe(const Rows& slice, const std::vector<Wave>& waves,
                                       const Costs& costs, std::vector<int>& proven) {
    const double noise = costs.noise, width = dictionary_.measurements;
    variances = {};
    Ranking ranking(slice, waves);
    const int first = ranking.best();
    if (first < 0) return {};
    const Wave& source = waves[first];
    const double held = ranking.merit(first), power = held / energy(source.space.row(0));
    // The first may have been pulled aside, so its slopes go with it.
    const Matrix taken(1 + dictionary_.axes.size(), slice.width);
    copy(taken, source.space.rows(0, taken.count));
    ranking.remove(taken);
    if (energy(ranking.rest) < noise * (width + (settings.significance - 1) * std::sqrt(width)))
        return {};

    look_from(source.position);
    const auto spaces = subspaces(source.space.row(0));
    std::array<double, 2> used{1.0 + axes_[0], 1.0 + axes_[1]}, best_excess{};
    std::vector<Further> further;
    double shortest = INFINITY;
    std::size_t kept = 0;
    while (true) {
        const auto energies = project(ranking.rest);
        std::array<double, 2> excess{}, tried{};
        double length = 0;
        for (int end = 0; end < 2; ++end) {
            const auto [dimensions, level] = spaces[end];
            if (dimensions <= 1 + axes_[end]) continue;
            const double inside = energies[end] / level,
                         free = std::max(dimensions - used[end], 0.5);
            if (inside > noise * (free + settings.significance * std::sqrt(free)))
                excess[end] = inside / free - noise;
            tried[end] = excess[end] / (power * level);
            length += (dimensions - 1 - axes_[end]) * std::log1p(excess[end] / noise) +
                      inside / (noise + excess[end]) + settings.onset * (excess[end] > 0) +
                      tried[end] / settings.typical_variance;
        }
        for (const Further& each : further) {
            const double snr = each.energy / each.floor(noise, excess, held);
            length += std::min(each.shares[0] + each.shares[1], 1.0) *
                      path_description_length(snr, costs.threshold, costs.unknowns);
        }
        if (further.size() <= proven.size() || length < shortest)
            shortest = length, variances = tried, best_excess = excess, kept = further.size();

        const int wave = further.size() < proven.size() ? proven[further.size()] : ranking.best();
        if (wave < 0) break;
        const Rows novel = taken.row(0);
        copy(novel, ranking.novel(wave));
        const auto overlaps = project(novel);
        Further& added = further.emplace_back(Further{wave, ranking.merit(wave), {}});
        for (int end = 0; end < 2; ++end) {
            const double full = spaces[end].level * energy(novel);
            added.shares[end] = full > 0 ? std::min(overlaps[end] / full, 1.0) : 0;
            used[end] += added.shares[end] * (1 + axes_[end] / 2.0);
        }
        ranking.remove(novel);
    }
    std::vector<int> physical{first};
    for (std::size_t i = 0; i < further.size(); ++i) {
        const Further& each = further[i];
        if (i < kept) physical.push_back(each.wave);
        const bool is_apart = each.shares[0] + each.shares[1] < settings.max_share;
        if (i >= kept && found() && is_apart &&
            each.energy > settings.proof * costs.threshold * each.floor(noise, best_excess, held))
            proven.push_back(each.wave);
    }
    return physical;
}

}  // namespace hybridce
