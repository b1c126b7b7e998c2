#include "remainder/images.h"

#include <numeric>

#include "numeric/unaligned.h"

namespace hybridce {

double sum(const float* values, int count) {
    float partial[kPadding] = {};
    for (int i = 0; i < count; i += kPadding) {
        for (int j = 0; j < kPadding; ++j) partial[j] += values[i + j];
    }
    return std::accumulate(partial, partial + kPadding, 0.0);
}

void write_powers(float* out, const Rows& rows) {
    const Rows image = rows;
    for (int row = 0; row < image.count; ++row, out += image.width) {
        for (int i = 0; i < image.width; i += kLanes)
            unaligned(out + i) = load(image, row, i).power();
    }
}

}  // namespace hybridce
