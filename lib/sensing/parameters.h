// The parameters of a path that a link can tell, with their resolutions and limits. Fits, trackers
// and thresholds loop over this list, and name no parameter themselves.
#pragma once

#include <gnuradio/hybridce/sensing.h>

#include "sensing/band.h"

namespace hybridce {

struct FreeParameter {
    // Wraps or clamps a value to those that exist.
    double limited(double value) const;
    // The difference a - b, or its smallest alias.
    double gap(double a, double b) const {
        const double plain = a - b;
        return period > 0 && std::abs(plain) > period / 2 ? std::remainder(plain, period) : plain;
    }

    int id;         // a Parameter, or an axis
    double cell;    // the Rayleigh resolution
    double range;   // that a search covers; one cell if it is not searched
    double period;  // or 0
    double low = -INFINITY, high = INFINITY;
};

// A path's real unknowns are the two parts of its gain, and then its free parameters in this order.
class ParameterLayout {
public:
    static constexpr int kGainUnknowns = 2, kMaxUnknowns = kGainUnknowns + kParameters;
    // In cycles a sweep: the range of Doppler shifts that is searched around rest, and around each
    // known path. It holds a shift's main lobe and first sidelobes.
    static constexpr double kDopplerRange = 3;

    // The parameters that act on the measurements.
    ParameterLayout(const Sensing& sensing, bool with_doppler);
    // The same and the delay, if the band resolves it.
    ParameterLayout with_delay(const Band& band) const;

    auto begin() const { return free_.begin(); }
    auto end() const { return free_.end(); }
    int size() const { return static_cast<int>(free_.size()); }
    const FreeParameter& operator[](int index) const { return free_[index]; }
    int unknowns() const { return kGainUnknowns + size(); }
    // Of a parameter that is free.
    int index_of(int id) const;
    bool has_delay() const { return !free_.empty() && free_.back().id == kDelay; }

    // In resolution cells.
    double separation(const Position& a, const Position& b) const;
    bool within(const Position& a, const Position& b, double cells) const {
        // Most pairs differ in their delays, which are quick to compare.
        if (has_delay() && std::abs(a.delay - b.delay) >= cells * free_.back().cell) return false;
        return separation(a, b) < cells;
    }
    // The resolution cells that a search covers along each parameter.
    std::vector<double> search_cells() const;

private:
    std::vector<FreeParameter> free_;
};

}  // namespace hybridce
