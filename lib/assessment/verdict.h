// The one place where an estimate is judged, and the measure by which rival models are compared.
#pragma once

#include <gnuradio/hybridce/sweep_fit.h>

#include <optional>

#include "assessment/misfit.h"

namespace hybridce {

// Where a fit's error comes from. All are energies, in the units of the sweep.
struct ErrorBudget {
    double found = 0;       // the signal that the fit holds
    double estimation = 0;  // the noise that its unknowns have taken up
    double missed = 0;      // expected in paths that are too weak to detect
    double unseen = 0;      // in paths that only sidelobes heard
    Misfit misfit;
    // With a remainder: the misfit of the paths alone. A remainder fits a fault of the bench as
    // well as it can, so only this shows the fault.
    std::optional<double> misfit_of_paths;
    // A coherent band shows the thermal noise by itself. Without one, a large error that noise
    // would explain may as well be a fault.
    bool noise_is_separable = false;
};

// Writes the predicted NMSE, the shares of the misfit, `suspect` and `poor_fit`. It needs the
// paths.
void judge(SweepFit& fit, const ErrorBudget& budget);

// The share of the signal from which an error counts as a misfit of the model.
double misfit_limit();

// What one more path adds to the minimum description length (MDL; Rissanen, 1978), in nats: its
// detection `threshold`, and its complex `unknowns` at the precision that its `snr` gives them.
inline double path_description_length(double snr, double threshold, double unknowns) {
    return threshold + unknowns * std::log(std::max(snr / threshold, 1.0));
}

}  // namespace hybridce
