// Fits each path's angles, delay and gain. An object owns its work space and its memory of the
// last sweeps, so each thread needs its own.
#pragma once

#include <gnuradio/hybridce/deadline.h>
#include <gnuradio/hybridce/sweep_fit.h>

#include <optional>

namespace hybridce {

struct BandShape {
    std::vector<int> bins;  // signed
    int fft_size;
    int taps;                       // every delay lies in 0 to taps - 1
    std::optional<double> rolloff;  // none if the pulse is unknown
    // One over each subcarrier's noise amplitude, at any scale, as far as it is known; or empty.
    std::vector<float> weights = {};
};

// What the radios multiply each frame by.
enum class Frames { steady, drifting, independent };

struct GridlessOptions {
    int max_paths;
    bool track;  // carry the paths from sweep to sweep
    Frames frames;
    bool doppler;       // each path turns at a rate of its own
    bool remainder;     // what is not sharp paths may be estimated as a field
    bool array_errors;  // paths that were fitted to those are not reported
};

// Seconds since the estimator was made.
struct StageTimes {
    double search = 0, fit = 0, phases = 0, remainder = 0, assess = 0, synthesis = 0;
};

class Gridless {
public:
    static std::unique_ptr<Gridless> make(SharedSensing sensing, const BandShape& band,
                                          const GridlessOptions& options, SharedDeadline deadline);
    virtual ~Gridless() = default;

    // `white` is (M Lr, K), `channel` is (K, Nr, Nt), and a negative `noise_var` is unknown.
    // Independent frames need the `directions` that their powers give.
    virtual SweepFit estimate(Sample* channel, const Sample* white, double noise_var,
                              const std::vector<FoundPath>& directions) = 0;

    // For the sweeps that follow.
    virtual void set_prior(const Prior& prior) = 0;

    StageTimes times;
};

}  // namespace hybridce
