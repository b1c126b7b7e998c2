#include "power/power_search.h"

#include <numeric>
#include <utility>

#include "runtime/settings.h"

namespace hybridce {
namespace {

struct PowerSearchSettings : Settings {
    PowerSearchSettings()
        : Settings("power", "ray-traced channels, with DFT beams and random ones") {}
    SETTING(float, least_peak, 0.5, off(0), "share",
            "Of the highest score, what a peak needs to be tried as the first path.");
    SETTING(double, preference, 0.25, off(0), "of the leak into sidelobes",
            "Added to every norm, so that a main lobe wins where sidelobes match as well.");
};
const auto& settings = registered<PowerSearchSettings>();

// Powers vary twice as fast over the angles as amplitudes do. On a 2x grid a peak can lose a
// third of its height, and on a 3x grid a sixth. Planar arrays cannot afford the finer one.
Grid search_grid(const Sensing& sensing) {
    return sensing.grid(
        sensing.rx_response->free_axes() + sensing.tx_response->free_axes() > 2 ? 2 : 3);
}

}  // namespace

PowerSearch::PowerSearch(const Dictionary& dictionary, const Magnitudes& magnitudes)
    : dictionary_(dictionary),
      magnitudes_(magnitudes),
      grid_(search_grid(dictionary.sensing)),
      correlator_(dictionary, dictionary.sensing.grid(2), Correlator::Cells::seen),
      weights_(2, dictionary.sensing.measurements()),
      gradient_(1, weights_.width),
      image_(correlator_.rx_cells, correlator_.tx_cells) {
    RealMatrix rx, tx;
    end_patterns(rx, dictionary.sensing, grid_, true);
    end_patterns(tx, dictionary.sensing, grid_, false);
    for (int exponent = 0; exponent < 3; ++exponent) {
        const auto raise = [=](float power) {
            return exponent == 0 ? std::sqrt(power) : exponent == 1 ? power : power * power;
        };
        rx_[exponent].reset(rx.count, rx.width), tx_[exponent].reset(tx.width, tx.count);
        for (int cell = 0; cell < rx.count; ++cell)
            std::transform(rx[cell], rx[cell] + rx.width, rx_[exponent][cell], raise);
        for (int cell = 0; cell < tx.count; ++cell) {
            for (int frame = 0; frame < tx.width; ++frame)
                tx_[exponent][frame][cell] = raise(tx[cell][frame]);
        }
    }
    by_frame_.reset(rx.count, tx.width);
    for (RealMatrix* image : {&scores_, &norms_, &sums_, &squares_})
        image->reset(rx.count, tx.count);
}

void PowerSearch::refresh() {
    correlator_.refresh();
    if (std::exchange(selection_, dictionary_.selections) == dictionary_.selections) return;
    project(sums_, magnitudes_.measured(), 0);
    project(squares_, magnitudes_.measured(), 1);
}

void PowerSearch::project(const RealMatrix& out, const float* weights, int exponent) {
    const int chains = dictionary_.sensing.chains, frames = by_frame_.width;
    for (int cell = 0; cell < by_frame_.count; ++cell) {
        float* __restrict total = by_frame_[cell];
        const float* __restrict pattern = rx_[exponent][cell];
        if (chains == 1) {
            for (int p = 0; p < frames; ++p) total[p] = weights[p] * pattern[p];
            continue;
        }
        for (int frame = 0, p = 0; frame < frames; ++frame, p += chains) {
            total[frame] = std::inner_product(weights + p, weights + p + chains, pattern + p, 0.0f);
        }
    }
    multiply(out, by_frame_, tx_[exponent]);
}

bool PowerSearch::is_peak(int cell) const {
    for (int axis = 3, stride = 1; axis >= 0; stride *= grid_[axis--]) {
        const int size = grid_[axis], place = cell / stride % size;
        for (int other : {(place + 1) % size, (place + size - 1) % size}) {
            if (score(cell + (other - place) * stride) > score(cell)) return false;
        }
    }
    return true;
}

// The means are taken out, since the pedestal can explain those.
std::vector<PowerPath> PowerSearch::first_paths(std::size_t count) {
    const double size = dictionary_.measurements,
                 prior = settings.preference * coverage().leak * coverage().level;
    const double mean = dot(magnitudes_.values(), magnitudes_.measured(), weights_.width) / size;
    project(scores_, magnitudes_.values(), 0);
    float highest = 0;
    for (int row = 0; row < scores_.count; ++row) {
        for (int column = 0; column < scores_.width; ++column) {
            const float sum = sums_[row][column], squares = squares_[row][column] + 1e-20f;
            float& value = scores_[row][column];
            norms_[row][column] = value / (squares + prior);
            value = (value - mean * sum) / std::sqrt(1.001f * squares - sum * sum / size + prior);
            highest = std::max(highest, value);
        }
    }
    std::vector<int> cells;
    for (int cell = 0; cell < scores_.count * scores_.width; ++cell) {
        if (score(cell) > settings.least_peak * highest && is_peak(cell)) cells.push_back(cell);
    }
    std::stable_sort(cells.begin(), cells.end(), [&](int a, int b) { return score(a) > score(b); });
    std::vector<PowerPath> paths;
    for (int cell : cells) {
        const PowerPath path{cell_angles(cell, grid_),
                             norms_[cell / norms_.width][cell % norms_.width]};
        // Along an axis that the beams cannot tell, all cells are the same peak.
        const auto same = [&](const PowerPath& other) {
            return dictionary_.separation(path.angles, other.angles) == 0;
        };
        if (std::none_of(paths.begin(), paths.end(), same)) paths.push_back(path);
        if (paths.size() == count) break;
    }
    return paths;
}

// The residual of the magnitudes is that of the powers, over the sum of the two magnitudes.
std::optional<PowerPath> PowerSearch::incoherent_path(const PowerFit& fit) {
    for (int p = 0; p < weights_.width; ++p) {
        const float weight =
            magnitudes_.measured()[p] / (magnitudes_.values()[p] + fit.fitted()[p]);
        weights_[0][p] = weight * fit.residual()[p], weights_[1][p] = weight * weight;
    }
    project(scores_, weights_[0], 1);
    project(norms_, weights_[1], 2);
    std::optional<PowerPath> best;
    float highest = 0;
    for (int row = 0; row < scores_.count; ++row) {
        for (int column = 0; column < scores_.width; ++column) {
            const float gradient = scores_[row][column], norm = norms_[row][column];
            if (!(gradient > 0 && norm > 0 && gradient * gradient > highest * norm)) continue;
            const Angles angles = cell_angles(row * scores_.width + column, grid_);
            if (!coverage().sees(angles)) continue;
            highest = gradient * gradient / norm, best = {angles, 0, gradient / norm};
        }
    }
    return best;
}

PowerPath PowerSearch::interfering_path(const PowerFit& fit) {
    for (int p = 0; p < gradient_.width; ++p)
        gradient_.set(0, p, fit.field().get(0, p) * (fit.residual()[p] / fit.fitted()[p]));
    correlator_.correlate(image_, gradient_);
    int best = 0;
    float highest = 0;
    for (int row = 0; row < image_.count; ++row) {
        for (int column = 0; column < image_.width; ++column) {
            const float value =
                std::norm(image_.get(row, column)) * correlator_.squared_weights(row)[column];
            if (value > highest) highest = value, best = row * image_.width + column;
        }
    }
    return {cell_angles(best, correlator_.grid)};
}

}  // namespace hybridce
