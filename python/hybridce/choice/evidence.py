"""Prepares a sweep's readings for the posterior."""

import math

import numpy as np

from ..model.link import Link
from ..model.readings import Readings
from .pairs import BeamPairs

_DELAY_OVERSAMPLING = 2


class Evidence:
    """Readings as the kernel takes them: behind beams of unit norm, and at a scale near 1.

    coherent: the pilots' phases hold from frame to frame.
    delay: that of the strongest path, if a fit has found one.
    """

    def __init__(
        self,
        link: Link,
        pairs: BeamPairs,
        readings: Readings,
        coherent: bool,
        delay: float = math.nan,
    ) -> None:
        powers, self._gains = readings.powers / pairs.gains, pairs.gains
        weak, clipped = powers == 0, readings.powers >= readings.ceiling
        floor = readings.floor / np.mean(pairs.gains[weak]) if weak.any() else 0.0
        self.scale = float(np.fmax.reduce(powers, axis=None, initial=floor)) or 1.0
        self.magnitudes = np.sqrt(powers / self.scale).astype(np.float32).ravel()
        self.floor = math.sqrt(floor / self.scale)
        self.ceiling = float(self.magnitudes[clipped.ravel()].min()) if clipped.any() else 0.0
        self._filter = None
        if coherent and readings.pilots is not None and (heard := powers > 0).any():
            if math.isnan(delay):
                delay = _strongest_delay(link, readings.pilots[heard] / math.sqrt(self.scale))
            turns = link.subcarriers * delay / link.fft_size
            self._filter = np.exp(2j * np.pi * turns) / len(turns)
        self.phasors = self.at_delay(readings.pilots)

    def at_delay(self, pilots: np.ndarray | None) -> np.ndarray | None:
        """Each measurement at the strongest delay. None without coherence."""
        if self._filter is None or pilots is None:
            return None
        return np.nan_to_num(pilots @ self._filter / np.sqrt(self._gains * self.scale)).ravel()


def _strongest_delay(link: Link, pilots: np.ndarray) -> float:
    """By fourth powers, which favour a delay that a few steered frames hear well."""
    spectrum = np.zeros((len(pilots), _DELAY_OVERSAMPLING * link.fft_size), complex)
    spectrum[:, link.subcarriers] = pilots
    profile = np.sum(np.abs(np.fft.ifft(spectrum)) ** 4, axis=0)
    return int(profile.argmax()) / _DELAY_OVERSAMPLING
