// The remainder's tuned values. Those that the learned prior was trained with are not among them:
// they belong to its weights.
#pragma once

#include "runtime/settings.h"

namespace hybridce {

struct RemainderSettings : Settings {
    RemainderSettings()
        : Settings("remainder",
                   "drawn clusters and the training rays, 16 to 10,000 antenna pairs") {}

    // The choice of delays.
    SETTING(double, delay_threshold, 3, off(0), "standard deviations",
            "Least excess of a delay's power over the noise for it to be a candidate.");
    SETTING(double, delay_range, 2e-3, off(0), "of the strongest tap's power",
            "Least power of a candidate delay.");
    SETTING(double, faint_reach, 1.75, off(0), "samples",
            "How far to each side of the strongest path a faint field is sought.");
    SETTING(double, delay_share, 0.01, off(0), "of the deconvolved power",
            "A candidate delay is kept if it holds this much with its two neighbours.");
    SETTING(double, delay_snr, 2, off(1e9), "noise variances",
            "A candidate delay is also kept if it holds this much with its two neighbours.");
    SETTING(int, deconvolution_steps, 30, off(0), "iterations",
            "Multiplicative updates that take the sidelobes out of the power delay profile.");
    SETTING(double, basis_tolerance, 1e-4, kAlwaysOn, "of a response's energy",
            "What the basis of the delays' responses may miss of each.");

    // The iteration.
    SETTING(double, max_residual_growth, 4, off(1e9), "of the data's energy",
            "GAMP has diverged once its residual exceeds this.");
    SETTING(double, min_sampling_ratio, 0.12, off(0), "measurements for each antenna pair",
            "Below this, on arrays beyond the learned prior's training, each frame has a damping "
            "of its own and smoothing never takes over.");
    SETTING(int, smoothing_fallback, 1, off(0), "switch",
            "Smoothing takes over where GAMP diverges under the learned prior.");
    SETTING(int, small_grid, 2048, off(0), "cells",
            "On a smaller grid, GAMP takes further steps with the learned prior's last map.");
    SETTING(int, settling_steps, 12, off(0), "steps", "Further steps on a small grid.");

    // The smoothed prior.
    SETTING(double, smoothing_width, 0.42, kAlwaysOn, "cells",
            "Deviation of the Gaussian that smooths the map, over the cube root of the elements.");
    SETTING(int, smoothing_steps, 16, kAlwaysOn, "steps", "GAMP steps without a learned prior.");
    SETTING(int, smoothing_attempts, 3, off(1), "attempts",
            "Each attempt after a divergence halves the damping and doubles the steps.");
    SETTING(double, damping, 0.65, kAlwaysOn, "of a full step",
            "Damping of the steps that were not learned.");
    SETTING(float, map_floor, 0.003, off(0), "of a delay's power",
            "What each later smoothed map spreads evenly over the cells.");
    SETTING(float, fading, 0.6, off(0), "of a cell's power",
            "Most that a step takes from a cell that does not stand out from the interference.");

    // The predicted error.
    SETTING(double, smoothed_optimism, 1.2, off(1), "ratio",
            "True over expected error of a smoothed map, with many measurements.");
    SETTING(double, few_underdetermined, 120, off(0), "measurements",
            "With so few, and fewer than the antenna pairs, the true error of a smoothed map is "
            "twice what it expects.");
    SETTING(double, few_measurements, 24, off(0), "measurements",
            "With so few, the true error is twice what the prior expects.");
};

}  // namespace hybridce
