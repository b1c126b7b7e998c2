#include "remainder/beams.h"

#include <cmath>

#include "numeric/unaligned.h"

namespace hybridce {
namespace {

Grid halved(Grid grid) {
    for (int& cells : grid) cells = (cells + 1) / 2;
    return grid;
}

// Every second lane of a and b, from `First` on.
template <int First, int... Lane>
Vec unzip(Vec a, Vec b, std::integer_sequence<int, Lane...>) {
    return shuffle<(2 * Lane + First)...>(a, b);
}

}  // namespace

Beams::Beams(const Grid& cells)
    : cells(cells),
      grid(halved(cells)),
      rx(grid[0] * grid[1]),
      tx(grid[2] * grid[3]),
      phases(count_cells(cells) / count()),
      width(image_width(count())) {
    for (int axis = 0; axis < 4; ++axis) line_ = cells[axis] > 1 ? grid[axis] : line_;
    for (int first = 0; first < count_cells(cells); first += 2 * line_) {
        int phase = 0, beam = 0;
        for (int axis = 0, stride = count_cells(cells); axis < 4; ++axis) {
            stride /= cells[axis];
            const int place = first / stride % cells[axis];
            if (cells[axis] > 1)
                phase = 2 * phase + place % 2, beam = beam * grid[axis] + place / 2;
        }
        starts_.push_back(phase * width + beam);
    }
}

int Beams::at(const Angles& angles) const {
    int beam = 0;
    for (int axis = 0; axis < 4; ++axis) {
        const long cell = std::lround((angles[axis] / kPi + 1) * cells[axis] / 2);
        beam = beam * grid[axis] + (cell % cells[axis] + cells[axis]) % cells[axis] / 2;
    }
    return beam;
}

void Beams::split(float* out, const float* image) const {
    if (phases == 1) return void(*out = *image);
    const int line = line_, odd = width;
    for (int start : starts_) {
        for (int i = 0; i < line; i += kLanes) {
            const Vec low = unaligned(image + 2 * i), high = unaligned(image + 2 * i + kLanes);
            unaligned(out + start + i) = unzip<0>(low, high, LaneNumbers{});
            unaligned(out + start + odd + i) = unzip<1>(low, high, LaneNumbers{});
        }
        image += 2 * line;
    }
}

void Beams::merge(float* image, const float* in) const {
    if (phases == 1) return void(*image = *in);
    const int line = line_, odd = width;
    for (int start : starts_) {
        for (int i = 0; i < line; i += kLanes) {
            const Vec a = unaligned(in + start + i), b = unaligned(in + start + odd + i);
            unaligned(image + 2 * i) = zip<0>(a, b, LaneNumbers{});
            if (i + kLanes / 2 < line)
                unaligned(image + 2 * i + kLanes) = zip<1>(a, b, LaneNumbers{});
        }
        image += 2 * line;
    }
    unaligned(image) = Vec{};
}

}  // namespace hybridce
