// What the frames measure of a gain in every cell of the 2x grid. It is the Correlator's adjoint.
#pragma once

#include "sensing/dictionary.h"

namespace hybridce {

class Projector {
public:
    explicit Projector(const Dictionary& dictionary);

    // `image` is (rx cells, tx cells). The result is H^H on the equivalent arrays, (Nt, Nr).
    const Rows& to_elements(const Rows& image);

    // `measurements` is (1, M Lr).
    void project(const Rows& measurements, const Rows& image);

private:
    const Dictionary& dictionary_;
    const Grid grid_;
    ArrayAdjoint rx_, tx_;
    Matrix by_element_, flipped_, elements_;
    // The codebook with one frame in each vector lane, in the order in which project() reads it.
    Floats sent_, beams_;
    Matrix by_chain_;  // (Lr, M)
};

}  // namespace hybridce
