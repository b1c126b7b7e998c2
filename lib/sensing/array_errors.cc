#include "sensing/array_errors.h"

#include <numeric>

#include "numeric/linalg.h"

namespace hybridce {
namespace {

// Errors must stand so many standard deviations above the noise.
constexpr double kCertain = 3;
// The prior of the variance: the nats that any costs, and the variance that costs one more. That is
// 30 degrees rms. Both were found by trial on drawn paths behind arrays of 4 to 64 elements.
constexpr double kOnset = 2;
constexpr double kTypicalVariance = 0.25;

// Takes a row out of `rest` and out of all `others`.
void remove(const Rows& row, const Rows& rest, const Rows& others) {
    const double norm = energy(row);
    for (const Rows& rows : {rest, others}) {
        std::vector<Sample> products(rows.count);
        inner(products.data(), 0, row, rows);
        const Matrix factors(rows.count, 1);
        for (int i = 0; i < rows.count; ++i)
            factors.set(i, 0, Complex(products[i]) / (norm + 1e-30));
        subtract_product(rows, rows, factors, Op::plain, row);
    }
}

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

void ArrayErrors::look_from(const Angles& angles, double turns) {
    sensing_.rx_response->evaluate(rx_, &angles[0]);
    sensing_.tx_response->evaluate(tx_, &angles[2]);
    phasors(spread_, dictionary_.times.data(), turns);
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
    variances = {};
    const int count = static_cast<int>(waves.size());
    std::vector<int> all(count), ranked;
    std::iota(all.begin(), all.end(), 0);
    const Matrix rest(1, slice.width), left(count, slice.width), taken(1, slice.width);
    copy(rest, slice);
    for (int i = 0; i < count; ++i) copy(left.row(i), waves[i].space.row(0));

    // Returns the wave whose part that is left explains most of the rest, and how much.
    const auto next = [&] {
        std::vector<Sample> products(count);
        inner(products.data(), 0, rest, left);
        std::pair<int, double> best{-1, -1};
        for (int i = 0; i < count; ++i) {
            const double norm = energy(left.row(i));
            // Less than this is rounding.
            if (norm < 1e-5 * energy(waves[i].space.row(0))) continue;
            if (std::norm(products[i]) / norm > best.second)
                best = {i, std::norm(products[i]) / norm};
        }
        return best;
    };
    const auto [first, held] = next();
    if (first < 0) return all;
    // The first may have been pulled aside, so its slopes go with it.
    const Wave& source = waves[first];
    const Matrix own(1 + dictionary_.axes.size(), slice.width);
    copy(own, source.space.rows(0, own.count));
    for (int row = 0; row < own.count; ++row) {
        remove(own.row(row), rest, left);
        if (row + 1 < own.count)
            remove(own.row(row), taken, own.rows(row + 1, own.count - row - 1));
    }
    const double width = dictionary_.measurements;
    if (energy(rest) < noise * (width + (kCertain - 1) * std::sqrt(width))) return all;

    look_from(source.angles, source.turns);
    const auto spaces = subspaces(source.space.row(0));
    const double power = held / energy(source.space.row(0));
    std::array<double, 2> used{1.0 + axes_[0], 1.0 + axes_[1]};
    struct Further {
        double energy;
        std::array<double, 2> shares;  // that lie in each subspace
    };
    std::vector<Further> further;
    ranked.push_back(first);
    double shortest = INFINITY;
    std::size_t kept = 0;
    while (true) {
        const auto energies = project(rest);
        std::array<double, 2> excess{}, tried{};
        double length = 0;
        for (int end = 0; end < 2; ++end) {
            const auto [dimensions, level] = spaces[end];
            if (dimensions <= 1 + axes_[end]) continue;
            const double inside = energies[end] / level,
                         free = std::max(dimensions - used[end], 0.5);
            if (inside > noise * (free + kCertain * std::sqrt(free)))
                excess[end] = inside / free - noise;
            tried[end] = excess[end] / (power * level);
            length += (dimensions - 1 - axes_[end]) * std::log1p(excess[end] / noise) +
                      inside / (noise + excess[end]) + kOnset * (excess[end] > 0) +
                      tried[end] / kTypicalVariance;
        }
        for (const auto& [held, shares] : further) {
            const double floor = noise + excess[0] * shares[0] + excess[1] * shares[1];
            length += std::min(shares[0] + shares[1], 1.0) *
                      (threshold + unknowns * std::log(std::max(held / (floor * threshold), 1.0)));
        }
        if (length < shortest) shortest = length, variances = tried, kept = ranked.size();
        const auto [wave, explained] = next();
        if (wave < 0) break;
        copy(taken, left.row(wave));
        const auto overlaps = project(taken);
        Further& added = further.emplace_back(Further{explained, {}});
        for (int end = 0; end < 2; ++end) {
            if (spaces[end].level > 0)
                added.shares[end] =
                    std::min(overlaps[end] / (spaces[end].level * energy(taken)), 1.0);
            used[end] += added.shares[end] * (1 + axes_[end] / 2.0);
        }
        remove(taken, rest, left);
        ranked.push_back(wave);
    }
    ranked.resize(kept);
    return found() ? ranked : all;
}

}  // namespace hybridce
