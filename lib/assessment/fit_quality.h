// Predicts the error of a path fit from the sweep alone.
#pragma once

#include "assessment/validation.h"
#include "noise/noise.h"
#include "remainder/field.h"

namespace hybridce {

class FitQuality {
public:
    // What a tracker knows of a fit that rests on earlier sweeps too. The first three are energies.
    struct Memory {
        double signal, taken_in, missed;
        double leverage;  // the share of the unknowns that this sweep has set
    };

    FitQuality(State& state, const Noise& noise, int max_paths);

    // How many paths lie in each neper of power around `threshold` noise variances.
    double weak_path_density(double threshold) const;

    // Needs the fit before its gains are shrunk, and the profile of its residual.
    void measure(double threshold, bool capped, const std::optional<Memory>& memory);
    // A path that was heard early or late is carried to the middle of the sweep by its Doppler.
    void count_motion(int path, double deviation);
    // After measure, as energies: the noise in the fitted unknowns, and the paths' whole error.
    double taken_in() const;
    double expected_error() const { return taken_in() + std::max(missed_, misfit_.total()); }
    // Needs the reported paths, and `result.unseen` as an energy. `field` may be null. `left` is
    // the energy of the residual, whose profile the search must hold.
    void write(SweepFit& result, const Field* field, double left);

private:
    struct Description {
        int index;
        double energy, length;  // the length is in nepers
    };

    void compute_leverages();
    double unproven_energy(double threshold);
    double phase_errors() const;

    State& state_;
    const Noise& noise_;
    // Each path's share of each tap, and its leverage in each frame; then their product.
    RealMatrix by_tap_, by_frame_, leverages_, scratch_;
    std::vector<Sample> overlaps_;
    std::vector<Description> descriptions_;
    Misfit misfit_;
    std::optional<Memory> memory_;
    double missed_ = 0, apart_ = 0, carried_ = 0, amplification_ = 1;
};

}  // namespace hybridce
