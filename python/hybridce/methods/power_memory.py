"""Tracking without phases: the powers of the frames add up over the sweeps."""

import numpy as np

from .. import kernel
from ..model.sensing import Sensing

# These were found by trial on ray-traced channels, with random beams and with DFT beams.
# Step size with which the process noise adapts to each sweep's innovations.
_RATE_SMOOTHING = 0.25
# In standard deviations: a change of all measurements, and of a single one, that is a jump.
_JUMP, _LONE_JUMP = 3, 4.5
# A frame that is not measured stands in until it may have changed by its noise, or by this share.
_STALE = 0.3
# The filter restarts if a sweep changes by this share of its power.
_NEW = 1.0


class PowerMemory:
    """A Kalman filter for the power of each measurement. Its magnitude takes random steps, whose
    variance is the signal's power times a rate that all share, and that the innovations teach."""

    def __init__(self, sensing: Sensing) -> None:
        shape = sensing.link.pilot_shape[:2]
        self._subcarriers = len(sensing.link.subcarriers)
        self._white = np.zeros((), np.float32)
        self._powers = np.zeros(shape)
        # In units of a single measurement's variance. Infinite for a frame that is not held.
        self._variances = np.full(shape, np.inf)
        self._drift = np.zeros(shape[0])
        self._rate = self._noise = self._scatter = 0.0

    def blend(self, white: np.ndarray) -> np.ndarray:
        """`white` with the powers that all sweeps suggest, and with the frames that still hold."""
        powers = np.square(np.abs(white), dtype=float).mean(axis=2)
        measured = np.isfinite(powers)
        lost = np.isnan(white).all(axis=(1, 2))
        # The kernel names what is wrong with a bad sweep, and silence says nothing of the paths.
        if np.any(measured.all(axis=1) == lost) or not powers[measured].any():
            return white
        powers = np.where(measured, powers, self._powers)
        self._predict(powers, measured & np.isfinite(self._variances))
        gains = measured * (1 - 1 / (1 + self._variances))
        self._powers = (1 - gains) * self._powers + gains * powers
        self._variances[measured], self._drift[~lost] = gains[measured], 0
        self._white = np.where(
            measured[..., None], white / np.sqrt(powers + 1e-300)[..., None], self._white
        )
        scales = np.where(np.isfinite(self._variances), np.sqrt(self._powers), np.nan)
        return (self._white * scales[..., None]).astype(np.complex64)

    def learn(self, fit: "kernel.Native.SweepFit") -> None:
        """The noise of a magnitude follows from the noise's power. But a file of powers may not
        state how many samples each is the mean of, so the fit's residual bounds it."""
        held = self._variances[np.isfinite(self._variances)]
        if held.size and fit.noise_var > 0:
            self._noise = fit.noise_var
            self._scatter = min(fit.noise_var / (4 * self._subcarriers), fit.scatter / held.mean())

    def _predict(self, powers: np.ndarray, compared: np.ndarray) -> None:
        if not compared.any():
            return
        new, old = np.sqrt(powers), np.sqrt(self._powers)
        level = ((new + old) / 2) ** 2 + 1e-300
        signal = np.maximum(level - self._noise, 0)
        typical = signal[compared].mean() + 1e-3 * level[compared].mean()
        scatter = self._scatter * (1 + signal / level) + 1e-12 * typical
        signal += typical / 10
        expected = scatter * (1 + np.where(compared, self._variances, 0))
        squares = compared * (new - old) ** 2
        weights = compared * signal / (signal + self._noise)
        scale = np.sum(weights * signal)
        shown = np.sum(weights * (squares - expected)) / scale
        deviation = np.sqrt(2 * np.sum((weights * expected) ** 2)) / scale
        # A jump moves the rate no further than a change that is just not one.
        bounded = min(shown, 4 * self._rate + _JUMP * deviation)
        self._rate = max(self._rate + _RATE_SMOOTHING * (bounded - self._rate), 0)
        rate = shown if shown > self._rate + _JUMP * deviation else self._rate
        lone = squares * (squares > _LONE_JUMP**2 * expected)
        self._variances += np.maximum(rate * signal, lone) / scatter
        self._drift += rate
        stale = self._drift > max(self._scatter / typical, _STALE)
        self._variances[stale & (~compared.any(axis=1) | (rate > _NEW))] = np.inf
