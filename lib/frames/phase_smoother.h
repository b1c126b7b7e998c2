// Smooths the phases of a sweep's frames: a ramp from the carrier offset, and a random walk on top.
#pragma once

#include <gnuradio/hybridce/matrix.h>

namespace hybridce {

// It works on von Mises beliefs: the argument is the phase, and the magnitude the concentration.
class PhaseSmoother {
public:
    explicit PhaseSmoother(int frames)
        : observed(frames), frames_(frames), forward_(frames), backward_(frames) {}

    // Writes the unwrapped phases. Returns the ramp and the variance of the walk, for each frame.
    std::pair<double, double> smooth(std::vector<double>& phases);

    std::vector<Complex> observed;

private:
    double likeliest_ramp() const;
    double filter(double ramp, double diffusion, int direction,
                  std::vector<Complex>& beliefs) const;

    const int frames_;
    std::vector<Complex> forward_, backward_;
};

}  // namespace hybridce
