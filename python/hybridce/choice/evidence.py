"""Prepares a sweep's readings for the posterior."""

import math

import numpy as np

from ..model.link import Link
from .pairs import BeamPairs
from .readings import Readings

# From so many subcarriers on, most delays hold only noise, and so measure it.
_WIDE_BAND = 12
_DELAY_OVERSAMPLING = 2
# Taking off the noise leaves a power at least this share, since 0 would mean that it was not heard.
_LEAST_LEFT = 0.01


class Evidence:
    """Readings as the kernel takes them: behind beams of unit norm, and at a scale near 1."""

    def __init__(self, link: Link, pairs: BeamPairs, readings: Readings, coherent: bool) -> None:
        powers, self._gains = readings.powers / pairs.gains, pairs.gains
        self.noise, self._delay = 0.0, None
        if readings.pilots is not None and (heard := powers > 0).any():
            self._read_band(
                link, (readings.pilots / np.sqrt(pairs.gains)[..., None])[heard], coherent
            )
            powers[heard] = np.maximum(powers[heard] - self.noise, _LEAST_LEFT * powers[heard])
        weak, clipped = powers == 0, readings.powers >= readings.ceiling
        floor = readings.floor / np.mean(pairs.gains[weak]) if weak.any() else 0.0
        self.scale = float(np.fmax.reduce(powers, axis=None, initial=floor)) or 1.0
        self.magnitudes = np.sqrt(powers / self.scale).astype(np.float32).ravel()
        self.floor = math.sqrt(floor / self.scale)
        self.ceiling = float(self.magnitudes[clipped.ravel()].min()) if clipped.any() else 0.0
        self.phasors = self.at_delay(readings.pilots)

    def at_delay(self, pilots: np.ndarray | None) -> np.ndarray | None:
        """Each measurement at the strongest delay. None without coherence."""
        if self._delay is None or pilots is None:
            return None
        return np.nan_to_num(pilots @ self._delay / np.sqrt(self._gains * self.scale)).ravel()

    def _read_band(self, link: Link, pilots: np.ndarray, coherent: bool) -> None:
        count, cells = len(link.subcarriers), _DELAY_OVERSAMPLING * link.fft_size
        spectrum = np.zeros((len(pilots), cells), complex)
        spectrum[:, link.subcarriers] = pilots
        profile = np.abs(np.fft.ifft(spectrum) * cells) ** 2 / count
        if count >= _WIDE_BAND:
            # The median of an exponential distribution is ln 2 times its mean. What is taken off
            # leaves a pedestal of two standard deviations.
            self.noise = np.median(profile) / math.log(2) * (1 - 2 / math.sqrt(count))
        if coherent:
            strongest = profile.sum(axis=0).argmax()
            self._delay = np.exp(2j * np.pi * link.subcarriers * strongest / cells) / count
