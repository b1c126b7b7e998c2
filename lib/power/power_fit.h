// Least squares on magnitudes, by Levenberg-Marquardt. With a[i] for path i's atom,
//
//     magnitude^2 = pedestal + |sum of gain[i] a[i]|^2 + sum of incoherent[i] |a[i]|^2
//
// Paths at the first one's delay interfere with it, and those at other delays add in power. The
// pedestal is the noise, and paths that are too weak to find.
#pragma once

#include "assessment/array_errors.h"
#include "numeric/cholesky.h"
#include "power/magnitudes.h"

namespace hybridce {

// The root has no slope that can be used at zero. This is 70 dB below the sweep's mean power.
constexpr double kLeastPedestal = 1e-7;

struct PowerPath {
    Angles angles{};
    Complex gain = 0;
    double incoherent = 0;
    Angles doubts{};  // the spread of other places where it fits nearly as well

    double power() const { return std::norm(gain) + incoherent; }
};

struct PowerModel {
    std::vector<PowerPath> paths;
    double pedestal = 0;
    double residual = 0;  // its energy
    int satisfied = 0;    // censored readings that it satisfies. Each counts as half a measurement.

    // With a Gaussian prior on each path's gain in the air.
    double cost(double ridge) const;
};

class PowerFit {
public:
    PowerFit(Dictionary& dictionary, const Magnitudes& magnitudes, int max_paths, bool interfering);

    // Writes the model's residual energy. What follows then describes this model.
    void evaluate(PowerModel& model);

    // After evaluate: the Jacobian, with a row for the pedestal and then for each unknown of each
    // path.
    const RealMatrix& differentiate(const PowerModel& model);

    // Steps until one gains less than the share `tolerance` of the cost. It ends with evaluate().
    void descend(PowerModel& model, double ridge, double tolerance);

    // The squared residuals that a fit without each measurement would leave, for held_out().
    void cross_validate(const PowerModel& model);

    // After cross_validate: the deviations of the paths' angles.
    void write_deviations(std::vector<FoundPath>& found, const PowerModel& model, double ridge,
                          ArrayErrors& errors);

    // The mean of held_out() with these weights.
    double variance_where(const float* weights) const;

    // The variance that noise of this power gives a magnitude. If `validated`, by held_out().
    double quiet_variance(double noise, bool validated) const;

    const float* fitted() const { return rows_[0]; }
    const float* residual() const { return rows_[1]; }
    const float* held_out() const { return rows_[2]; }
    // (1, M Lr), the sum of the interfering parts.
    const Rows& field() const { return field_; }
    // A path's atom and its slopes.
    Rows space(int path) const { return atoms_.rows(path * atom_rows_, atom_rows_); }
    Rows atom(int path) const { return space(path).row(0); }

    int unknowns(std::size_t paths) const;
    // The residual's energy for each free measurement.
    double variance(const PowerModel& model) const;

private:
    // A path's unknowns are its angles, and then these.
    enum Amplitude { kReal, kImaginary, kIncoherent, kAmplitudes };

    int first_unknown(int path) const { return 1 + path * (atom_rows_ - 1 + kAmplitudes); }
    void linearize(const PowerModel& model, double ridge);
    double step(PowerModel& next, const PowerModel& model, double damping);

    Dictionary& dictionary_;
    const Magnitudes& magnitudes_;
    const bool interfering_;
    const int atom_rows_, width_;
    Matrix atoms_, field_;
    std::vector<Angles> held_;  // those of the atoms
    int selection_ = -1;        // and their frames
    RealMatrix rows_, jacobian_;
    std::vector<char> free_;
    std::vector<double> gradient_, change_;
    Cholesky equations_, system_;
    PowerModel next_;
};

}  // namespace hybridce
