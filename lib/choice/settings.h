// The values of the choice of a beam that were found by trial.
#pragma once

#include "runtime/settings.h"

namespace hybridce {

struct ChoiceSettings : Settings {
    ChoiceSettings() : Settings("choice", "the tasks of beam_scenes.py, with the training rays") {}

    // Priors of the families of hypotheses.
    SETTING(float, unstructured_prior, 0.05, off(1), "of the prior of one path",
            "Prior of the hypothesis that the beams are nothing like their description.");
    SETTING(float, history_prior, 2, off(1), "of the prior of one path",
            "Prior of the hypothesis that the sweep resembles an earlier one.");
    SETTING(float, posterior_exponent, 1.1, off(1), "exponent",
            "Inverse temperature of the posterior over the hypotheses.");

    // Prior of a path's direction.
    SETTING(float, uncovered_density, 0.05, off(1), "of the full density",
            "Least prior density of a direction that no beam of the table covers.");
    SETTING(float, motion, 0.4, kAlwaysOn, "beamwidths",
            "Student-t scale of a path's move from one search to the next.");
    SETTING(float, new_path, 0.1, off(1), "probability",
            "Prior that the path of a search is not that of the search before.");
    SETTING(int, carried_draws, 16, kAlwaysOn, "draws",
            "Number of posterior draws that form the prior of the next search.");

    // Error regimes.
    SETTING(float, path_errors, 1, kAlwaysOn, "factor",
            "Scales the error variances in the table of regimes for one path.");
    SETTING(float, history_errors, 1, kAlwaysOn, "factor",
            "Scales the error variances in the table of regimes for an earlier sweep.");
    SETTING(float, fit_errors, 1, kAlwaysOn, "factor",
            "Scales the error variances in the table of regimes for the estimator's fit.");
    SETTING(float, unstructured_errors, 1, kAlwaysOn, "factor",
            "Scales the error variances in the table of regimes for a flat pattern.");
    SETTING(float, min_noise, 0.03, kAlwaysOn, "of a path's mean power",
            "Lowest noise power in the regimes for one path.");
    SETTING(float, max_noise, 0.06, off(0), "of a path's peak power",
            "Highest noise power in the regimes for one path.");
    SETTING(float, max_noise_bound, 2, off(0), "of a path's mean power",
            "Lower bound on the highest noise power in the regimes for one path.");
    SETTING(float, noise_spacing, 1.25, off(1), "exponent",
            "Makes the steps in decibels between the regimes' noise powers grow.");
    SETTING(float, weak_noise, 1, kAlwaysOn, "factor",
            "Scales the noise powers of the two regimes for a path near the noise.");
    SETTING(float, weak_penalty, 2, off(0), "nats",
            "Prior penalty of the two regimes for a path near the noise.");

    // Likelihood.
    SETTING(float, outlier_scale, 0.45, kAlwaysOn, "of a pair's peak magnitude",
            "Scale of the half-t distribution of an outlier.");
    SETTING(float, unstructured_peak, 10, off(1), "of the typical magnitude",
            "Peak magnitude of a flat pattern, which sets the scale of its outliers.");
    SETTING(int, gain_iterations, 2, off(0), "iterations",
            "Iterations of reweighted least squares for the gain of a pattern.");
    SETTING(float, unheard_floor, 0.2, off(1), "of the peak magnitude",
            "Assumed level of the logger's floor if every reading is below it.");
    SETTING(float, phase_error, 0.6, kAlwaysOn, "of the readings' mean power",
            "Prior error variance of coherent readings, with the weight of one reading.");
    SETTING(double, random_phases, 0.1, off(0), "probability",
            "Prior that the phases of coherent readings are useless, as when they drift.");
    SETTING(float, error_correlation, 0.25, off(0), "correlation",
            "Correlation of the errors of two readings of the same pair of beams.");
    SETTING(int, max_readings, 128, off(1e6), "readings",
            "Most readings in the likelihood. More are subsampled, to save time.");
    SETTING(float, strongest_share, 0.5, off(0), "probability",
            "Share of a subsample of readings that goes to the strongest ones.");
    SETTING(float, max_reading_weight, 4, off(1), "readings",
            "Most readings that one of a subsample stands for.");

    // Search for the hypotheses that matter.
    SETTING(int, likelihood_budget, 32000, kAlwaysOn, "hypotheses times readings",
            "Budget of likelihood terms for one family in one update.");
    SETTING(int, hypothesis_overhead, 10, kAlwaysOn, "readings",
            "Fixed cost of one hypothesis in the budget of likelihood terms.");
    SETTING(float, screen_exponent, 0.5, off(1), "exponent",
            "Tempers the cheap likelihood that shortlists hypotheses.");
    SETTING(float, screen_readings, 30, off(1e6), "readings",
            "Most degrees of freedom of the cheap likelihood that shortlists hypotheses.");
    SETTING(int, split_rounds, 3, off(0), "rounds",
            "Times that the most probable cells of the directions are halved.");
    SETTING(float, split_budget, 0.35, kAlwaysOn, "of the hypotheses",
            "Share of the budget that goes to halving cells.");
    SETTING(float, split_threshold, 0.001, off(0), "of the best cell's posterior",
            "Least posterior of a cell that is halved.");

    // Posterior draws.
    SETTING(int, draws, 128, kAlwaysOn, "draws", "Number of draws that stand for the posterior.");
    SETTING(int, few_draws, 32, off(1e6), "draws",
            "Number of draws where the posterior is concentrated.");
    SETTING(double, agreement, 0.9, off(1), "probability",
            "Share of the draws that must agree for the posterior to count as concentrated.");

    // Paths where no frame has looked.
    SETTING(float, unseen_path, 0.35, off(0), "probability",
            "Prior of a stronger, unmeasured path beside any hypothesis but an earlier sweep.");
    SETTING(float, unseen_history, 0.1, off(0), "probability",
            "Prior of a stronger, unmeasured path beside an earlier sweep.");
    SETTING(float, unseen_history_growth, 1, off(0), "factor",
            "Growth of the prior of an unmeasured path with an earlier sweep's misfit.");
    SETTING(float, unseen_max_ratio, 20, off(1), "power ratio",
            "Most by which an unmeasured path exceeds the known ones.");

    // Gaussian-process regression of the draws on the readings.
    SETTING(int, regression_readings, 96, off(0), "readings",
            "Most readings in the Gaussian-process regression, whose time is cubic in them.");
    SETTING(float, end_covariance, 2, off(0), "of a pair's own variance",
            "Covariance of the errors of pairs that share the beam of one end.");
    SETTING(
        float, max_wiener_gain, 0.97, off(1), "probability",
        "Largest Wiener gain of a reading. It damps the regression where beams overlap closely.");
    SETTING(float, max_residual, 2, off(1e30), "variances",
            "Squared residual above which the beam's error variance is raised to explain it.");

    // Decisions.
    SETTING(float, hidden_signal, 0.1, off(0), "of the noise power",
            "Signal that a beam is assumed to have below the noise.");
    SETTING(float, error_field_scale, 0.7, off(0), "factor",
            "Scales the random errors of the beams' gains from which the confidence is counted.");
    SETTING(int, error_wavefronts, 4, kAlwaysOn, "wavefronts",
            "Number of random wavefronts whose power forms one draw of the beams' errors.");
    SETTING(float, bin_width, 0.2, kAlwaysOn, "of the magnitude",
            "Width of a histogram bin for the mutual information of a reading.");
    SETTING(float, strength_bonus, 0.01, off(0), "nats",
            "Bonus in a search for a frame that is expected to be the strongest.");
};

}  // namespace hybridce
