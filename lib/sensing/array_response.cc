#include <gnuradio/hybridce/array_response.h>

#include "numeric/angle_transform.h"
#include "numeric/interpolation.h"
#include "numeric/linalg.h"

namespace hybridce {
namespace {

// The knots around a phase step, on a circle of `knots`.
struct Neighbours {
    int count = 1;
    int knot[Knots::kCount] = {0};
    float value[Knots::kCount] = {1}, slope[Knots::kCount] = {0};

    Neighbours(double phase, int knots) {
        if (knots == 1) return;
        const double per_radian = knots / (2 * kPi);
        const Knots around((phase + kPi) * per_radian);
        count = Knots::kCount;
        int index = around.first % knots;
        if (index < 0) index += knots;
        for (int i = 0; i < count; ++i) {
            knot[i] = index, value[i] = around.value[i];
            slope[i] = around.slope[i] * static_cast<float>(per_radian);
            if (++index == knots) index = 0;
        }
    }
};

}  // namespace

bool ArrayShape::visible(const double phase[2], const int cells[2]) const {
    double sine = 0;
    for (int axis = 0; axis < 2; ++axis) {
        if (elements[axis] == 1) continue;
        const double cell = 2 * kPi / cells[axis];
        if (!bounds) {
            sine += std::pow(
                std::max(std::abs(phase[axis]) - cell, 0.0) / (2 * kPi * spacing[axis]), 2);
        } else if (std::abs(clamp(axis, phase[axis]) - phase[axis]) > cell / 2) {
            return false;
        }
    }
    return sine <= 1;
}

std::array<double, 2> ArrayShape::limits(int axis) const {
    // A table of the whole circle wraps around.
    if (bounds && elements[axis] > 1 && (*bounds)[axis][1] - (*bounds)[axis][0] < 1.999 * kPi)
        return (*bounds)[axis];
    return {-INFINITY, INFINITY};
}

double ArrayShape::clamp(int axis, double phase) const {
    const auto [low, high] = limits(axis);
    if (std::isfinite(low)) return std::clamp(phase, low, high);
    return std::abs(phase) <= kPi ? phase : std::remainder(phase, 2 * kPi);
}

ArrayResponse::ArrayResponse(const ArrayShape& shape, const Rows& beams, int sign,
                             const Sample* mixing, int antennas)
    : antennas(antennas), shape_(shape), sign_(sign) {
    if (mixing) mixing_.reset(shape.size(), antennas);
    for (int n = 0; n < mixing_.count * antennas; ++n) {
        mixing_.set(n % shape.size(), n / shape.size(),
                    sign > 0 ? mixing[n] : std::conj(mixing[n]));
    }
    std::vector<double> loss[2];
    for (int axis = 0; axis < 2; ++axis) {
        knots_[axis] = shape.elements[axis] == 1 ? 1 : 2 * shape.elements[axis];
        for (int n = 0; n < shape.elements[axis]; ++n) {
            const double frequency = 1.0 * (n - shape.centre(axis)) / knots_[axis];
            loss[axis].push_back(knots_[axis] == 1 ? 1 : Knots::attenuation(frequency));
        }
    }
    Matrix steering(knots_[0] * knots_[1], shape.size());
    for (int knot = 0; knot < steering.count; ++knot) {
        const double phase[2] = {cell_phase(knot / knots_[1], knots_[0]),
                                 cell_phase(knot % knots_[1], knots_[1])};
        steer_elements(steering.row(knot), phase);
        for (int n = 0; n < shape.size(); ++n) {
            const double both = loss[0][n / shape.elements[1]] * loss[1][n % shape.elements[1]];
            steering.set(knot, n, Complex(steering.get(knot, n)) / both);
        }
    }
    table_.reset(steering.count, beams.width);
    multiply(table_, steering, Op::plain, beams);
}

ArrayResponse::ArrayResponse(const ArrayResponse& all, const std::vector<int>& beams)
    : antennas(0),
      shape_(all.shape_),
      sign_(all.sign_),
      knots_{all.knots_[0], all.knots_[1]},
      table_(all.table_.count, beams.size()) {
    for (int knot = 0; knot < table_.count; ++knot) {
        for (int i = 0; i < table_.width; ++i) table_.set(knot, i, all.table_.get(knot, beams[i]));
    }
}

void ArrayResponse::steer(const Rows& out, const double phase[2]) const {
    if (mixing_.count == 0) return steer_elements(out, phase);
    const Matrix elements(1, shape_.size());
    steer_elements(elements, phase);
    multiply(out, elements, Op::plain, mixing_);
}

void ArrayResponse::steer_elements(const Rows& out, const double phase[2]) const {
    const Complex step = std::polar(1.0, sign_ * phase[1]);
    for (int row = 0, n = 0; row < shape_.elements[0]; ++row) {
        const double start = (row - shape_.centre(0)) * phase[0] - shape_.centre(1) * phase[1];
        Complex value = std::polar(1 / std::sqrt(shape_.size()), sign_ * start);
        for (int column = 0; column < shape_.elements[1]; ++column, value *= step) {
            out.set(0, n++, value);
        }
    }
}

void ArrayResponse::evaluate(const Rows& out, const double phase[2]) const {
    const Neighbours vertical(phase[0], knots_[0]), horizontal(phase[1], knots_[1]);
    Stencil stencil;
    for (int i = 0; i < vertical.count; ++i) {
        for (int j = 0; j < horizontal.count; ++j) {
            float* weight = stencil.weights[stencil.count];
            stencil.rows[stencil.count++] = vertical.knot[i] * knots_[1] + horizontal.knot[j];
            *weight++ = vertical.value[i] * horizontal.value[j];
            if (knots_[0] > 1) *weight++ = vertical.slope[i] * horizontal.value[j];
            *weight = vertical.value[i] * horizontal.slope[j];
        }
    }
    stencil.apply(out, table_);
}

}  // namespace hybridce
