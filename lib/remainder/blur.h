// Smooths an image of the angle grid, which wraps around, along each of its four axes.
#pragma once

#include "remainder/images.h"

namespace hybridce {

class Blur {
public:
    // By a Gaussian with these deviations, in cells. It keeps an image's sum.
    Blur(const Grid& grid, const std::array<double, 4>& deviations);

    // Both are rows of image_width(). They may be the same.
    void apply(float* out, const float* image);

    // One over the weight of a cell in itself.
    double volume() const;

private:
    void along_axis(float* out, const float* image, int axis, int stride);

    const Grid grid_;
    std::vector<float> taps_[4];   // the centre and one side
    std::vector<float> extended_;  // each line with a cyclic prefix and suffix
};

}  // namespace hybridce
