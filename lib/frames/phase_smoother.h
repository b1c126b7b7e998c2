// Smooths the phases of a sweep's frames: a carrier frequency offset (CFO), and Wiener phase noise
// on top. It is a forward-backward smoother.
#pragma once

#include <gnuradio/hybridce/matrix.h>

namespace hybridce {

// It works on von Mises beliefs: the argument is the phase, and the magnitude the concentration.
class PhaseSmoother {
public:
    explicit PhaseSmoother(int frames)
        : observed(frames), frames_(frames), forward_(frames), backward_(frames) {}

    // Writes the unwrapped phases. Returns the CFO and the phase noise's variance, both per frame.
    std::pair<double, double> smooth(std::vector<double>& phases);

    std::vector<Complex> observed;

private:
    double likeliest_cfo() const;
    double filter(double cfo, double step_variance, int direction,
                  std::vector<Complex>& beliefs) const;

    const int frames_;
    std::vector<Complex> forward_, backward_;
};

}  // namespace hybridce
