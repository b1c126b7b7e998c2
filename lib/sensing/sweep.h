// Moves a sweep into the kernel's layout, and a channel out of it.
#pragma once

#include "sensing/dictionary.h"

namespace hybridce {

// Single precision resolves nothing below this share of a sweep's power.
constexpr double kLeastNoise = 1e-10;

// Whitened pilots, one row a subcarrier, scaled to unit mean power so that any scale works.
class Sweep : public Matrix {
public:
    Sweep(Dictionary& dictionary, int subcarriers);

    // `white` is (M Lr, K). Frames that are all NaN become zeros, and leave the dictionary.
    // Each subcarrier is multiplied by its weight, if there are any.
    void load(const Sample* white, const std::vector<float>& weights = {});

    double samples() const { return static_cast<double>(count) * dictionary_.measurements; }

    double power = 0;  // before scaling

private:
    Dictionary& dictionary_;
    Matrix by_measurement_;
    std::vector<char> measured_;
};

// H[k] = sum over paths l of gains[l, k] a_rx a_tx^H
class Synthesizer {
public:
    Synthesizer(SharedSensing sensing, int subcarriers, int max_paths);

    // `channel` is (K, Nr, Nt).
    void write(Sample* channel, const std::vector<Position>& positions, const Rows& gains);

private:
    SharedSensing sensing_;
    int subcarriers_;
    Matrix rx_, tx_, outer_, block_;
};

}  // namespace hybridce
