// Real images of the angle grid. Each is one row of a RealMatrix, with the last axis varying
// fastest.
#pragma once

#include <gnuradio/hybridce/sensing.h>

#include "numeric/real.h"

namespace hybridce {

inline int count_cells(const Grid& grid) { return grid[0] * grid[1] * grid[2] * grid[3]; }

// The width of a row for an image of `count` values. Lines of an image are written in whole
// vectors, one after the other, so the last needs room beyond its end. An odd number of cache lines
// keeps a column out of a single cache set.
constexpr int image_width(int count) { return (padded(count) + kPadding) | kPadding; }

// It runs over the padding, which must hold zeros.
double sum(const float* values, int count);

// The squared magnitudes of `image`, row after row.
void write_powers(float* out, const Rows& image);

}  // namespace hybridce
