// The parameters of a path, apart from its gain. A ParameterLayout lists those that a link can
// tell, in this order. docs/architecture.md says how to add one.
#pragma once

#include <array>
#include <cmath>

namespace hybridce {

// Phase steps between elements: the angle of arrival (AoA), vertical and horizontal, and then the
// angle of departure (AoD).
constexpr int kAxes = 4;
using Angles = std::array<double, kAxes>;

// The first kAxes are the angles. The delay is last, since it alone acts on the subcarriers; all
// others act on the measurements.
enum Parameter { kDoppler = kAxes, kDelay, kParameters };

// As in Python's FOUND_PATH.
constexpr std::array<const char*, kParameters> kParameterNames{"v_rx", "u_rx",  "v_tx",
                                                               "u_tx", "turns", "delay"};

struct Position {
    Angles angles{};
    double doppler = 0;  // in cycles a sweep
    double delay = 0;    // in samples

    double& operator[](int parameter) {
        if (parameter == kDoppler) return doppler;
        if (parameter == kDelay) return delay;
        return angles.at(parameter);
    }
    double operator[](int parameter) const { return const_cast<Position&>(*this)[parameter]; }

    static Position unknown() {
        Position position;
        for (int parameter = 0; parameter < kParameters; ++parameter) position[parameter] = NAN;
        return position;
    }
};

}  // namespace hybridce
