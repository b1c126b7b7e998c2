// The 1x grid. Each of its beams holds two cells of the 2x grid along each axis.
#pragma once

#include "remainder/images.h"

namespace hybridce {

class Beams {
public:
    explicit Beams(const Grid& cells);

    // The beam that holds a direction.
    int at(const Angles& angles) const;

    // The polyphase form of an image of the cells: `phases` images of the beams, one for each place
    // of a cell within its beam. They lie `width` apart. Their padding holds stray values of
    // `image`.
    void split(float* out, const float* image) const;
    void merge(float* image, const float* in) const;

    int count() const { return rx * tx; }

    const Grid cells, grid;
    const int rx, tx;  // the beams at each end
    const int phases, width;

private:
    int line_ = 1;             // the beams along the last axis that has several cells
    std::vector<int> starts_;  // where the even cells of each line lie in the polyphase form
};

}  // namespace hybridce
