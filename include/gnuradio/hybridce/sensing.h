// The whitened measurement operator of a codebook. It is immutable, so threads share it.
#pragma once

#include <gnuradio/hybridce/array_response.h>
#include <gnuradio/hybridce/position.h>

#include <array>
#include <memory>
#include <mutex>

namespace hybridce {

// Cells along the axes of the Angles, the last varying fastest. An axis of one element has one.
using Grid = std::array<int, kAxes>;

// One end of a link. The arrays are in C order.
struct End {
    ArrayShape shape;
    const Sample* beams;   // (rows, elements): the whitened W^H, or F q, behind the mixing
    const Sample* mixing;  // (antennas, elements), or null
    int antennas;
};

class Sensing {
public:
    // `whitener` (M, Lr, Lr) is lower triangular.
    Sensing(const End& rx, const End& tx, int frames, int chains, const Sample* whitener);

    // Both arrays are (M, Lr, subcarriers). A frame that is all NaN stays so.
    void whiten(Sample* white, const Sample* pilots, int subcarriers) const;

    // out[p] = received[p] * sent[frame of p], for rows of rx_response (M Lr) and tx_response (M).
    void combine(const Rows& out, const Rows& received, const Rows& sent) const;

    int measurements() const { return frames * chains; }
    const ArrayShape& end(int axis) const { return axis < 2 ? rx : tx; }
    int elements(int axis) const { return end(axis).elements[axis % 2]; }
    // With this many cells for each element.
    Grid grid(int oversampling) const;

    // Whether a few of the frames get most of a typical path, as with steered beams. With random
    // beams, all frames hear every path.
    bool is_steered() const;

    const ArrayShape rx, tx;
    const int frames, chains;
    Matrix beams, sent;
    std::unique_ptr<const ArrayResponse> rx_response, tx_response;
    // How finely the beams resolve each axis, as the size of an ideal array that does as well. It
    // is 0 where they cannot tell the angle at all.
    std::array<double, kAxes> apertures{};

private:
    std::vector<Sample> whitener_;
    std::vector<int> frame_of_;
    mutable std::once_flag steering_known_;  // a large grid makes it slow, so it is found on demand
    mutable bool steered_ = false;
};

using SharedSensing = std::shared_ptr<const Sensing>;

}  // namespace hybridce
