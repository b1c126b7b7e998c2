// A sweep or its residual, tap by tap. Noise is the same at every delay, and whatever a model
// misses of a signal is not. So the quiet taps measure the noise, with no trust in any model.
#pragma once

#include "sensing/delay_basis.h"
#include "sensing/dictionary.h"

namespace hybridce {

class DelayProfile {
public:
    // The floor starts from the lower quartile of the taps, so it needs this many.
    static constexpr int kLeastTaps = 4;

    DelayProfile(const Dictionary& dictionary, const Band& band);

    // `rows` is (K, M Lr).
    void update(const Rows& rows);
    // The same from their `modes`, and their `whole` energy.
    void update(DelayBasis& basis, const Rows& modes, double whole);

    int taps() const { return slices_.count; }
    // (1, M Lr)
    Rows slice(int tap) const { return slices_.row(tap); }
    // Per sample, in the units of the rows: white noise gives its variance at every tap.
    double power(int tap) const { return powers_[tap]; }
    double highest_power() const { return powers_[strongest_tap()]; }
    int strongest_tap() const {
        return std::max_element(powers_.begin(), powers_.end()) - powers_.begin();
    }

    // What a tap's power exceeds the thermal `noise` by; 0 unless that is significant.
    double clutter(int tap, double noise) const;
    int nearest_tap(double delay) const {
        return std::clamp<int>(std::lround(delay), 0, taps() - 1);
    }

    // The independent samples of a measurement that each tap stands for.
    double samples_a_tap() const { return samples_a_tap_; }

    struct Level {
        double power = 0, samples = 0;
    };
    Level floor;    // of the quiet delays
    Level outside;  // of the delays beyond the window

private:
    void measure(double whole);
    Level quiet_taps();

    const Dictionary& dictionary_;
    const int subcarriers_;
    const double samples_a_tap_;
    TapTransform transform_;
    Matrix slices_;
    std::vector<double> powers_, sorted_;
};

// The standard deviations by which a power must exceed the thermal noise to count as more than
// that.
double significant_deviations();

// A stated noise variance is a hint. It holds unless the measured level contradicts it, and then
// gives way by up to 3 dB.
double reconcile(double stated, const DelayProfile::Level& measured);

}  // namespace hybridce
