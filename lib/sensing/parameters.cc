#include "sensing/parameters.h"

#include <algorithm>

#include "numeric/thresholds.h"

namespace hybridce {

double FreeParameter::limited(double value) const {
    return std::isinf(low) ? gap(value, 0) : std::clamp(value, low, high);
}

ParameterLayout::ParameterLayout(const Sensing& sensing, bool with_doppler) {
    for (int axis = 0; axis < kAxes; ++axis) {
        if (sensing.apertures[axis] == 0) continue;
        const auto [low, high] = sensing.end(axis).limits(axis % 2);
        free_.push_back({axis, 2 * kPi / sensing.apertures[axis], 2 * kPi, 2 * kPi, low, high});
    }
    if (with_doppler) free_.push_back({kDoppler, 1, kDopplerRange, 0});
}

ParameterLayout ParameterLayout::with_delay(const Band& band) const {
    ParameterLayout layout = *this;
    if (band.resolves_delay()) {
        layout.free_.push_back({kDelay, kCellExtent / band.spread(), 1.0 * band.window(), 0,
                                band.clamp(-INFINITY), band.clamp(INFINITY)});
    }
    return layout;
}

int ParameterLayout::index_of(int id) const {
    return std::find_if(begin(), end(), [id](auto& each) { return each.id == id; }) - begin();
}

double ParameterLayout::separation(const Position& a, const Position& b) const {
    double squared = 0;
    for (const FreeParameter& each : free_)
        squared += std::pow(each.gap(a[each.id], b[each.id]) / each.cell, 2);
    return std::sqrt(squared);
}

std::vector<double> ParameterLayout::search_cells() const {
    std::vector<double> cells;
    for (const FreeParameter& each : free_) cells.push_back(each.range / each.cell);
    return cells;
}

}  // namespace hybridce
