// Draws up the error budget of a path fit, from the sweep alone.
#pragma once

#include "assessment/verdict.h"
#include "noise/noise.h"

namespace hybridce {

// What a tracker knows of a fit that rests on earlier sweeps too.
struct TrackedError {
    double signal, estimation, missed;  // energies, as in the ErrorBudget
    double leverage;                    // the share of the unknowns that this sweep has set
};

class FitQuality {
public:
    FitQuality(const Dictionary& dictionary, const Band& band, const PathFit& fit,
               const Noise& noise, int max_paths);

    // The density of paths per unit of ln(energy), around `threshold` noise variances.
    double weak_path_density(double threshold) const;

    // Needs the fit before its gains are shrunk, and the noise measured on its residual.
    // `inflation` is the factor by which unknown frame phases raise the estimation error.
    void measure(double threshold, double inflation, const std::optional<TrackedError>& tracked);

    // Adds the error of carrying a path that was heard early or late to the middle of the sweep, by
    // a Doppler shift with this deviation.
    void add_doppler_error(int path, double deviation);

    // After measure, as energies: the noise in the fitted unknowns, and the paths' whole error.
    double estimation_error() const;
    double expected_error() const {
        return estimation_error() + std::max(missed_, misfit_.total());
    }

    // For the paths alone. `unseen` is the energy of those that only sidelobes heard.
    ErrorBudget budget(double unseen) const;

    // What a remainder expects of itself, and what it leaves.
    struct RemainderFit {
        double error, misfit, residual_energy;
        double sharp_share;  // of the paths, those that it has not replaced
    };
    // The noise's profile must be that of the remainder's residual.
    ErrorBudget budget(double unseen, const RemainderFit& remainder) const;

    // Writes the parts of a judged fit's misfit that point to unsteady frames.
    void split_misfit(SweepFit& result) const;

private:
    struct Description {
        int index;
        double energy, length;  // the length is in nats
    };

    void compute_leverages();
    double unproven_energy(double threshold);
    double phase_errors() const;

    const Dictionary& dictionary_;
    const Band& band_;
    const PathFit& fit_;
    const Noise& noise_;
    // Each path's share of each tap, and its leverage in each frame; then their product.
    RealMatrix by_tap_, by_frame_, leverages_, scratch_;
    std::vector<Sample> overlaps_;
    std::vector<Description> descriptions_;
    Misfit misfit_;
    std::optional<TrackedError> tracked_;
    double missed_ = 0, off_path_ = 0, doppler_error_ = 0, inflation_ = 1;
};

}  // namespace hybridce
