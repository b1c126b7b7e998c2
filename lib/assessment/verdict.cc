#include "assessment/verdict.h"

#include "runtime/settings.h"

namespace hybridce {
namespace {

struct VerdictSettings : Settings {
    VerdictSettings()
        : Settings("verdict", "ray-traced and CDL channels, with and without faults") {}
    SETTING(double, misfit, 0.1, kAlwaysOn, "of the signal",
            "A fit is suspect from this misfit on, and poor if so much of it was not expected.");
    SETTING(double, large_nmse, 0.25, kAlwaysOn, "NMSE",
            "A fit is suspect from this predicted error on, and poor from twice as much.");
    SETTING(
        double, misfit_of_paths, 0.45, off(1), "of the signal",
        "Paths alone fail to predict up to this much of a clustered channel. More means a fault.");
};
const auto& settings = registered<VerdictSettings>();

}  // namespace

double misfit_limit() { return settings.misfit; }

void judge(SweepFit& fit, const ErrorBudget& budget) {
    const Misfit& misfit = budget.misfit;
    const double lost = std::max(budget.missed, misfit.total()) + budget.unseen;
    const double signal = std::max(budget.found, 0.0) + lost + 1e-30;
    const double unexpected =
        std::max(misfit.inside - budget.missed, 0.0) + misfit.outside + budget.unseen;
    const double nmse = fit.paths.empty() ? 1 : (budget.estimation + lost) / signal;
    const double of_paths =
        budget.misfit_of_paths
            ? std::min(*budget.misfit_of_paths / (budget.found + *budget.misfit_of_paths), 1.0)
            : 0;

    const bool is_inexact = nmse > settings.misfit;
    fit.suspect = nmse > settings.large_nmse ||
                  (misfit.total() + budget.unseen) / signal > settings.misfit ||
                  (is_inexact && of_paths > settings.misfit);
    fit.poor_fit = nmse > 2 * settings.large_nmse || unexpected / signal > settings.misfit ||
                   (is_inexact && of_paths > settings.misfit_of_paths) ||
                   (fit.suspect && !budget.noise_is_separable);

    fit.predicted_nmse = nmse, fit.unseen = budget.unseen / signal;
    fit.misfit = std::max(misfit.total() / signal, fit.suspect ? of_paths : 0);
    fit.misfit_outside_window = misfit.outside / signal;
}

}  // namespace hybridce
