"""Draws the errors of analog hardware: coupling, gains of beams, and filters."""

import math

import numpy as np

from ..model.antennas.arrays import AntennaArray
from ..model.antennas.calibration import distinct_columns
from ..model.link import Link

# Parts of one design differ a little: each has 80 to 100% of the stated error, and a phase within
# this many radians of the others'. Both are choices, not measurements.
_LEAST_SHARE, _PHASE_SPREAD = 0.8, 0.3
# Samples by which the echo that makes the ripple is late, so the ripple has this many periods.
_ECHO = 3
# Beams that differ by a hundredth get unrelated errors, while rounding changes next to nothing.
_BEAM_SCALE = 100
# The fewest frequencies at which a filter is listed.
_POINTS = 512


def coupling_matrix(array: AntennaArray, strength: float, stream: list[int]) -> np.ndarray:
    """Between elements that are next to each other in a row or a column. It is reciprocal."""
    rng = np.random.default_rng(stream)
    row, column = np.divmod(np.arange(array.size), array.shape[1])
    steps = np.abs(row[:, None] - row) + np.abs(column[:, None] - column)
    upper = np.triu(steps == 1) * strength * _alike(rng, steps.shape)
    return upper + upper.T


def beam_draws(weights: np.ndarray, stream: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """The different columns (B, N) of `weights` (M, N, L), and two uniform draws in -1 to 1 for
    each, (2, B). They depend on the beam alone, so they are the same in any codebook."""
    beams = distinct_columns(weights)
    rng = np.random.default_rng(stream)
    axes = rng.standard_normal((2, 2 * beams.shape[1]))
    cycles = _BEAM_SCALE * axes @ np.hstack([beams.real, beams.imag]).T + rng.random((2, 1))
    return beams, 4 * np.abs(cycles % 1 - 0.5) - 1


class ChainFilters:
    """For each receive chain, (1 + r z^-3) / sqrt(1 - |r|^2) times (a + z^-1) / (1 + a z^-1).

    The echo r gives a ripple of +-10 log10((1 + |r|) / (1 - |r|)) dB. The all-pass delays half the
    sample rate by 4 a / (1 - a^2) samples more than DC.
    """

    def __init__(self, chains: int, ripple_db: float, delay: float, stream: list[int]) -> None:
        ripples, delays = _alike(np.random.default_rng(stream), (chains, 2)).T
        self._sections = []
        for ripple, rise in zip(ripples, delay * np.abs(delays), strict=True):
            size = math.tanh(ripple_db * abs(ripple) * math.log(10) / 20)
            echo = np.r_[1, np.zeros(_ECHO - 1), size * ripple / abs(ripple)]
            pole = rise / (2 + math.hypot(2, rise))
            forward = np.convolve(echo, [pole, 1] if rise else [1, 0]) / math.sqrt(1 - size**2)
            self._sections.append((forward, np.array([1, pole])))
        self._states = np.zeros((chains, _ECHO + 1), complex)

    def table(self, link: Link) -> tuple[np.ndarray, np.ndarray]:
        """The responses (Lr, F), and their frequencies (F), among which is every subcarrier."""
        count = link.fft_size * math.ceil(_POINTS / link.fft_size)
        frequencies = np.arange(-(count // 2), count // 2 + 1) / count
        step = np.exp(-2j * np.pi * frequencies)
        responses = [
            np.polyval(b[::-1], step) / np.polyval(a[::-1], step) for b, a in self._sections
        ]
        return np.array(responses), frequencies

    def apply(self, samples: np.ndarray) -> np.ndarray:
        """To samples (count, Lr), which go on from those of the last call."""
        from scipy.signal import lfilter  # Slow to import, and rarely needed.

        result = np.empty_like(samples)
        for chain, section in enumerate(self._sections):
            result[:, chain], self._states[chain] = lfilter(
                *section, samples[:, chain], zi=self._states[chain]
            )
        return result


def _alike(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Complex factors near one random phasor."""
    common = rng.uniform(-np.pi, np.pi)
    shares, phases = np.moveaxis(rng.random((*shape, 2)), -1, 0)
    return (1 - (1 - _LEAST_SHARE) * shares) * np.exp(
        1j * (common + _PHASE_SPREAD * (2 * phases - 1))
    )
