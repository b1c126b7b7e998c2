"""Runs a method on a sweep, without its absurd readings, and with the bounds of censored ones."""

from dataclasses import replace

import numpy as np

from ..choice.readings import Limits, absurd_frames, screened
from ..methods.base import Fitter
from ..methods.causes import UNDESCRIBED, cause_of_powers
from ..methods.incoherent import FromPowers
from ..model import checks
from ..model.antennas.codebook import selects_beams
from ..model.estimate import Estimate
from ..model.measurement import mean_powers
from ..model.sensing import Sensing


class Screening:
    """`white` is the last sweep as the method got it."""

    def __init__(self, sensing: Sensing, method: Fitter, limits: Limits) -> None:
        self._sensing, self.method, self._limits = sensing, method, limits
        link = sensing.link
        # One weight a frame on an ideal array is how a table of unknown beams is written.
        self._undescribed = (
            link.rx_patterns is link.tx_patterns is None
            and selects_beams(link.codebook.combiners)
            and selects_beams(link.codebook.sent)
        )
        self.white = np.zeros(0, np.complex64)

    def fit(self, sweep: np.ndarray, noise_var: float | None) -> Estimate:
        noise_var, link = checked_noise(noise_var), self._sensing.link
        if isinstance(self.method, FromPowers):
            readings = screened(link, mean_powers(link, sweep), self._limits)
            self.white = self._sensing.whiten(readings.powers)
            estimate = self.method.estimate(self.white, noise_var, readings.upper_bounds())
            cause = (
                UNDESCRIBED
                if self._undescribed
                else cause_of_powers(estimate.cause, readings.powers)
            )
            return replace(estimate, cause=cause, outliers=readings.outliers, _sweep=readings)
        self.white = self._sensing.whiten(sweep)
        estimate = self.method.estimate(self.white, noise_var)
        outliers: tuple[int, ...] = ()
        # The caller may use its array again.
        pilots = np.array(sweep, np.complex64)
        # Only a suspect fit is worth the look, since an absurd frame leaves no other.
        if estimate._suspect and (outliers := absurd_frames(link, mean_powers(link, pilots))):
            pilots[list(outliers)] = self.white[list(outliers)] = np.nan
            estimate = self.method.estimate(self.white, noise_var)
        # The estimate is new, and a copy of it would cost a thirtieth of a small link's time.
        vars(estimate).update(outliers=outliers, _sweep=pilots)
        return estimate


def checked_noise(noise_var: object) -> float | None:
    return None if noise_var is None else checks.number("noise_var", noise_var, 0)
