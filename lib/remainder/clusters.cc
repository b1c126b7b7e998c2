#include "remainder/clusters.h"

#include "numeric/simd.h"
#include "remainder/images.h"
#include "sensing/dictionary.h"

namespace hybridce {
namespace {

// These define what is reported, and change no estimate. A cluster holds the cells within 20 dB of
// the highest of all, and is listed from 2% of the whole power on.
constexpr float kMinCell = 0.01, kMinCluster = 0.02;

struct Place {
    int delay, cell;
    Grid along;  // the cell's place on each axis
};

// Sums over the cells that lead up to a peak: of their powers, and with those as weights, of their
// offsets from it and of the squares. The offsets are along the four axes in cells, and in delay.
struct Basin {
    Place peak;
    double power = 0, offsets[5] = {}, squares[5] = {};
};

// A watershed, by steepest ascent.
class Basins {
public:
    Basins(const RealMatrix& powers, const std::vector<double>& delays, const Grid& grid)
        : powers_(powers), delays_(delays), grid_(grid), labels_(powers.count * powers.width) {}

    void add(int delay, int cell) {
        Place place{delay, cell, {}};
        for (int axis = 3, rest = cell; axis >= 0; --axis) {
            if (grid_[axis] > 1) place.along[axis] = rest % grid_[axis], rest /= grid_[axis];
        }
        Basin& basin = all[climb(place)];
        const double power = powers_[delay][cell];
        const auto add_offset = [&](int axis, double offset) {
            basin.offsets[axis] += power * offset, basin.squares[axis] += power * offset * offset;
        };
        for (int axis = 0; axis < 4; ++axis) {
            const int offset = place.along[axis] - basin.peak.along[axis], size = grid_[axis];
            add_offset(axis, offset + size * ((2 * offset < -size) - (2 * offset > size)));
        }
        add_offset(4, delays_[delay] - delays_[basin.peak.delay]);
        basin.power += power;
    }

    std::vector<Basin> all;

private:
    // Returns the basin's index.
    int climb(const Place& place) {
        int& label = labels_[place.delay * powers_.width + place.cell];
        if (label > 0) return label - 1;
        const Place next = highest_beside(place);
        const bool is_peak = next.delay == place.delay && next.cell == place.cell;
        if (is_peak) all.push_back({place});
        label = is_peak ? static_cast<int>(all.size()) : climb(next) + 1;
        return label - 1;
    }

    Place highest_beside(const Place& place) const {
        const auto& [delay, cell, along] = place;
        const float* own = powers_[delay] + cell;
        // A move is an offset in memory. It is selected without branches, which would be guesses.
        float highest = *own;
        int best = 0, count = 0;
        struct Move {
            int axis, step, offset;
        } moves[11] = {};
        const auto consider = [&](Move move) {
            moves[++count] = move;
            best += (own[move.offset] > highest) * (count - best),
                highest = std::max(highest, own[move.offset]);
        };
        for (int step : {-1, 1}) {
            const int other = delay + step;
            if (other >= 0 && other < powers_.count &&
                std::abs(delays_[other] - delays_[delay]) < 1)
                consider({4, step, step * padded(powers_.width)});
        }
        for (int axis = 3, stride = 1; axis >= 0; stride *= grid_[axis--]) {
            const int size = grid_[axis], at = along[axis];
            if (size == 1) continue;
            for (int step : {at + 1 < size ? 1 : 1 - size, at > 0 ? -1 : size - 1})
                consider({axis, step, step * stride});
        }
        const Move& move = moves[best];
        Place next = place;
        if (move.axis == 4) next.delay += move.step;
        if (move.axis < 4) next.cell += move.offset, next.along[move.axis] += move.step;
        return next;
    }

    const RealMatrix& powers_;
    const std::vector<double>& delays_;
    const Grid grid_;
    std::vector<int> labels_;  // one more than each cell's basin, or 0 while that is unknown
};

Cluster describe(const Basin& basin, double delay, const Grid& grid) {
    double means[5], spreads[5];
    for (int axis = 0; axis < 5; ++axis) {
        means[axis] = basin.offsets[axis] / basin.power;
        spreads[axis] =
            std::sqrt(std::max(basin.squares[axis] / basin.power - means[axis] * means[axis], 0.0));
    }
    Cluster cluster;
    for (int axis = 0; axis < 4; ++axis) {
        cluster.angles[axis] = cell_phase(basin.peak.along[axis] + means[axis], grid[axis]);
        cluster.angle_spreads[axis] = 2 * kPi / grid[axis] * spreads[axis];
    }
    cluster.delay = delay + means[4], cluster.delay_spread = spreads[4];
    return cluster;
}

}  // namespace

std::vector<Cluster> find_clusters(const RealMatrix& powers, const std::vector<double>& delays,
                                   const Grid& grid) {
    const int cells = count_cells(grid);
    Vec tops{};
    double total = 0;
    for (int delay = 0; delay < powers.count; ++delay) {
        total += sum(powers[delay], cells);
        for (int cell = 0; cell < cells; cell += kLanes) tops = max(tops, at(powers[delay] + cell));
    }
    const float least = kMinCell * largest(tops);
    Basins basins(powers, delays, grid);
    for (int delay = 0; delay < powers.count; ++delay) {
        for (int cell = 0; cell < cells; cell += kLanes) {
            for (unsigned high = bits(at(powers[delay] + cell) > least); high; high &= high - 1)
                basins.add(delay, cell + __builtin_ctz(high));
        }
    }
    std::vector<Cluster> clusters;
    for (const Basin& basin : basins.all) {
        if (basin.power < kMinCluster * total) continue;
        clusters.push_back(describe(basin, delays[basin.peak.delay], grid));
        clusters.back().power = basin.power / total;
    }
    std::stable_sort(clusters.begin(), clusters.end(),
                     [](auto& a, auto& b) { return a.power > b.power; });
    return clusters;
}

}  // namespace hybridce
