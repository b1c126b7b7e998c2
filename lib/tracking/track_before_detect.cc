#include "tracking/track_before_detect.h"

#include "numeric/simd.h"
#include "runtime/settings.h"

namespace hybridce {
namespace {

// A limit on the memory: 64 MB.
constexpr double kMostValues = 1 << 24;

struct DetectorSettings : Settings {
    DetectorSettings() : Settings("tracking", "ray-traced channels") {}
    SETTING(float, memory, 0.92, kAlwaysOn, "share",
            "What a sum keeps from one sweep to the next.");
    SETTING(double, margin, 2, off(0), "noise variances",
            "By which a peak of the sums must exceed ln(cells).");
    SETTING(double, early_discount, 3.5, off(0), "noise variances",
            "Off that threshold, for a sum that has only begun.");
};
const auto& settings = registered<DetectorSettings>();

Grid moved(Grid cell, int axis, int steps, const Grid& grid) {
    cell[axis] = (cell[axis] + steps + 2 * grid[axis]) % grid[axis];
    return cell;
}

}  // namespace

TrackBeforeDetect::TrackBeforeDetect(const Grid& grid, int taps)
    : grid_(grid),
      rows_(grid_[0] * grid_[1]),
      cells_(2 * taps - 1),
      slots_(cells_ + 1),
      highest_(cells_, -1),
      terms_(slots_) {
    const int columns = grid_[2] * grid_[3];
    if (1.0 * slots_ * rows_ * padded(columns) <= kMostValues) sums_.reset(slots_ * rows_, columns);
    threshold_ = std::log(1.0 * cells_ * rows_ * columns) + settings.margin;
}

void TrackBeforeDetect::clear() {
    if (used_) sums_.reset(sums_.count, sums_.width);
    used_ = false;
    std::fill(terms_.begin(), terms_.end(), 0);
    begin(0);
}

void TrackBeforeDetect::begin(double delay) {
    shift_ = static_cast<int>(std::lround(2 * delay));
    std::fill(highest_.begin(), highest_.end(), -1);
}

void TrackBeforeDetect::add(int cell, const RealMatrix& heights, double noise) {
    if (sums_.count == 0 || highest_[cell] >= 0) return;
    const float factor = 1 / noise, memory = settings.memory;

    const int width = heights.width;
    Vec highest{};
    for (int row = 0; row < rows_; ++row) {
        float* sums = sums_[slot(cell) * rows_ + row];
        const float* values = heights[row];
        for (int column = 0; column < width; column += kLanes) {
            const Vec value = at(values + column) * factor;
            const Vec sum = at(sums + column) * memory + value - 1;
            at(sums + column) = sum, highest = max(highest, sum);
        }
    }
    const double terms = terms_[slot(cell)] = terms_[slot(cell)] * settings.memory + 1;
    // A sum of few terms scatters less, so it gets a discount that fades as the weights add up.
    highest_[cell] =
        largest(highest) + settings.early_discount * std::pow(1 - terms * (1 - settings.memory), 3),
    used_ = true;
}

void TrackBeforeDetect::erase(double delay) {
    const int centre = static_cast<int>(std::lround(2 * delay));
    for (int cell = std::max(centre - 2, 0); cell < std::min(centre + 3, cells_) && used_; ++cell) {
        std::fill_n(sums_[slot(cell) * rows_], rows_ * padded(sums_.width), 0.0f);
        highest_[cell] = terms_[slot(cell)] = 0;
    }
}

float& TrackBeforeDetect::sum(int slot, const Grid& cell) const {
    return sums_[slot * rows_ + cell[0] * grid_[1] + cell[1]][cell[2] * grid_[3] + cell[3]];
}

Grid TrackBeforeDetect::highest_cell(int slot) const {
    const float* first = sums_[slot * rows_];
    const int stride = padded(sums_.width);
    const int index = std::max_element(first, first + rows_ * stride) - first;
    const int row = index / stride, column = std::min(index % stride, sums_.width - 1);
    return {row / grid_[1], row % grid_[1], column / grid_[3], column % grid_[3]};
}

// The main lobe: one cell to each side, on every axis.
void TrackBeforeDetect::erase_around(int cell, const Grid& centre) {
    for (int other = std::max(cell - 1, 0); other < std::min(cell + 2, cells_); ++other) {
        for (int index = 0; index < 3 * 3 * 3 * 3; ++index) {
            Grid near = centre;
            for (int axis = 0, rest = index; axis < kAxes; ++axis, rest /= 3)
                near = moved(near, axis, rest % 3 - 1, grid_);
            sum(slot(other), near) = 0;
        }
        highest_[other] = 0;
    }
}

std::optional<Path> TrackBeforeDetect::take_peak() {
    const int cell = std::max_element(highest_.begin(), highest_.end()) - highest_.begin();
    if (highest_[cell] < threshold_) return {};
    const Grid top = highest_cell(slot(cell));
    const double height = sum(slot(cell), top);
    // The centre of mass of three cells.
    const auto offset = [height](double below, double above) {
        below = std::max(below, 0.0), above = std::max(above, 0.0);
        return (above - below) / (below + height + above);
    };
    Path peak;
    peak.significance = height / terms_[slot(cell)];
    for (int axis = 0; axis < kAxes; ++axis) {
        const double shift = offset(sum(slot(cell), moved(top, axis, -1, grid_)),
                                    sum(slot(cell), moved(top, axis, 1, grid_)));
        peak.angles[axis] = cell_phase(top[axis] + shift, grid_[axis]);
    }
    peak.delay = (cell + offset(sum(slot(cell - 1), top), sum(slot(cell + 1), top))) / 2;
    erase_around(cell, top);
    return peak;
}

}  // namespace hybridce
