#include "frames/frame_match.h"

#include "numeric/linalg.h"
#include "numeric/simd.h"

namespace hybridce {
namespace {

bool all_zero(const std::vector<double>& values) {
    return std::all_of(values.begin(), values.end(), [](double value) { return value == 0; });
}

}  // namespace

FrameMatch::FrameMatch(const Sensing& sensing, const Band& band)
    : sensing_(sensing),
      band_(band),
      circle_(band.shape, sensing.frames, 2),
      by_measurement_(3, sensing.measurements()),
      energies_(2, sensing.frames),
      products_(band.subcarriers(), sensing.frames),
      shifted_(band.subcarriers(), sensing.frames),
      phasors_(1, sensing.frames),
      rates_(3, band.subcarriers()),
      sums_(3, sensing.frames),
      cycles_(sensing.frames) {
    for (int k = 0; k < rates_.width; ++k) {
        const Complex rate(0, 2 * kPi * band.frequencies[k]);
        rates_.set(0, k, 1), rates_.set(1, k, rate), rates_.set(2, k, rate * rate);
    }
}

void FrameMatch::compare(const Rows& model, const Rows& pilots) {
    const auto by_frame = [this](const Rows& out, const Rows& left, const Rows& right) {
        column_products(by_measurement_.row(0), left, right);
        sum_groups(out, by_measurement_, sensing_.chains);
    };
    for (int k = 0; k < pilots.count; ++k) by_frame(products_.row(k), model.row(k), pilots.row(k));
    by_frame(energies_.row(0), model, model);
    by_frame(energies_.row(1), pilots, pilots);
}

const DelayCircle& FrameMatch::scan() {
    circle_.update(products_);
    return circle_;
}

int FrameMatch::peak(int frame) const {
    int best = 0;
    for (int cell = 1; cell < circle_.cells(); ++cell) {
        if (circle_.power(cell, frame) > circle_.power(best, frame)) best = cell;
    }
    return best;
}

const Rows& FrameMatch::at(const std::vector<double>& delays) {
    const bool shift = !all_zero(delays);
    for (int k = 0; k < products_.count && shift; ++k) {
        phasors(phasors_, delays.data(), band_.frequencies[k]);
        hadamard(shifted_.row(k), products_.row(k), phasors_);
    }
    multiply(sums_, rates_, Op::plain, shift ? shifted_ : products_);
    return sums_;
}

const Rows& FrameMatch::moments(const Rows& model, const Rows& pilots) {
    const float *rates = rates_.im(1), *squares = rates_.re(2);
    for (int column = 0; column < model.width; column += kLanes) {
        CVec value, slope, bend;
        for (int k = 0; k < model.count; ++k) {
            const CVec a = load(model, k, column),
                       product = CVec{a.re, -a.im} * load(pilots, k, column);
            value = value + product, slope.add(rates[k], product), bend.add(squares[k], product);
        }
        store(by_measurement_, 0, column, value);
        store(by_measurement_, 1, column, {-slope.im, slope.re});
        store(by_measurement_, 2, column, bend);
    }
    sum_groups(sums_, by_measurement_, sensing_.chains);
    return sums_;
}

void FrameMatch::turn(const Rows& pilots, const std::vector<double>& phases,
                      const std::vector<double>& delays) {
    for (int m = 0; m < sensing_.frames; ++m) cycles_[m] = -phases[m] / (2 * kPi);
    if (all_zero(delays)) {
        phasors(phasors_, cycles_.data(), 1);
        return sensing_.combine(pilots, pilots, phasors_);
    }
    for (int k = 0; k < pilots.count; ++k) {
        phasors(phasors_, delays.data(), band_.frequencies[k], cycles_.data());
        sensing_.combine(pilots.row(k), pilots.row(k), phasors_);
    }
}

}  // namespace hybridce
