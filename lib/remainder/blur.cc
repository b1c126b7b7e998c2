#include "remainder/blur.h"

#include <cmath>

#include "numeric/unaligned.h"

namespace hybridce {
namespace {

// `in` has the lines `pitch` apart, and the neighbours of a value `stride` apart. With a `Reach`
// that is known, the taps stay in registers. 0 is any.
template <int Reach>
void filter_lines(float* out, const float* in, const std::vector<float>& taps, int lines, int line,
                  int pitch, int stride) {
    const int reach = Reach ? Reach : static_cast<int>(taps.size()) - 1;
    float known[Reach + 1];
    std::copy_n(taps.data(), Reach + 1, known);
    const float* weights = Reach ? known : taps.data();
    for (; lines > 0; --lines, out += line, in += pitch) {
        for (int i = 0; i < line; i += kLanes) {
            Vec total = weights[0] * unaligned(in + i);
            for (int tap = 1; tap <= reach; ++tap)
                total += weights[tap] *
                         (unaligned(in + i - tap * stride) + unaligned(in + i + tap * stride));
            unaligned(out + i) = total;
        }
    }
    unaligned(out) = Vec{};
}

}  // namespace

Blur::Blur(const Grid& grid, const std::array<double, 4>& deviations) : grid_(grid) {
    for (int axis = 0; axis < 4; ++axis) {
        float total = -1;
        for (int i = 0; i < 2 * deviations[axis] + 0.5 && 2 * i <= grid[axis]; ++i)
            total +=
                2 * taps_[axis].emplace_back(std::exp(-0.5 * std::pow(i / deviations[axis], 2)));
        for (float& tap : taps_[axis]) tap /= total;
    }
}

double Blur::volume() const { return 1 / (taps_[0][0] * taps_[1][0] * taps_[2][0] * taps_[3][0]); }

void Blur::along_axis(float* out, const float* image, int axis, int stride) {
    const int reach = static_cast<int>(taps_[axis].size()) - 1, margin = reach * stride;
    const int line = grid_[axis] * stride, lines = count_cells(grid_) / line;
    const int pitch = line + 2 * margin;
    extended_.resize(std::max<std::size_t>(extended_.size(), lines * pitch + kLanes));
    float* next = extended_.data();
    for (int i = 0; i < lines; ++i, image += line, next += pitch) {
        copy_vectors(next, image + line - margin, margin);
        copy_vectors(next + margin, image, line);
        copy_vectors(next + margin + line, image, margin);
    }
    const auto filter = reach == 2   ? filter_lines<2>
                        : reach == 3 ? filter_lines<3>
                                     : filter_lines<0>;
    filter(out, extended_.data() + margin, taps_[axis], lines, line, pitch, stride);
}

void Blur::apply(float* out, const float* image) {
    for (int axis = 3, stride = 1; axis >= 0; stride *= grid_[axis--]) {
        if (taps_[axis].size() > 1) along_axis(out, image, axis, stride), image = out;
    }
    if (image != out) std::copy_n(image, count_cells(grid_), out);
}

}  // namespace hybridce
