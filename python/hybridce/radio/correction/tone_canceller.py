"""Subtracts from a whole sweep the tones that its silent gap shows, and spares the signal.

The gap gives each tone's frequency and amplitude, which are extrapolated. What that misses is then
measured in each FFT window. There the signal is a known symbol at delays within the link's window,
and a tone is not, so the two can be told apart even on the same subcarrier.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, linalg

from ...model.link import Link
from ..modulation.waveform import Waveform
from ..samples.phasors import phasors, power
from ..samples.rows import cut, paste, subtract
from .tones import Tones, find_tones, fit_tones, notch

# A tone this far below the sweep's mean power does no harm, and may be rounding.
_NEGLIGIBLE = 1e-7
# Samples by which the signal may reach beyond the delay window, for its pulse and a drifting clock.
_MARGIN = 2
# A tone is measured on the bins this near to it.
_NEAR = 32
# What a further term of an envelope must gain, in noise variances. Akaike's criterion has 2.
_PENALTY = 3
# The signal is taken as this many times its median level, since paths add up on some subcarriers.
_FADING = 4
# The gap is notched in blocks of these lengths. A shorter one follows a less steady tone, and is
# taken if it leaves less than this share of the noise, which is beyond its random scatter.
_GAP_BLOCKS, _QUIETER = (256, 128, 64), 0.85


class Removed(NamedTuple):
    tones: int = 0
    power: float = 0.0  # of all tones, over that of the noise, on the chain where that is highest
    noise_kept: float = 1.0  # the share of the gap's noise on the subcarriers that is left


class _Windows(NamedTuple):
    """FFT windows in which one symbol is sent."""

    starts: np.ndarray
    spectrum: np.ndarray


class ToneCanceller:
    def __init__(self, link: Link) -> None:
        self._link, layout, waveform = link, link.layout, Waveform(link)
        self._gap = waveform.gap
        ends = layout.first_frame + layout.frame * np.arange(1, link.frames + 1)
        self._windows = [
            _Windows(ends - link.fft_size, waveform.spectrum),
            *map(_Windows, waveform.chirp_starts.reshape(2, -1), waveform.chirp_spectra),
        ]

    def clean(self, sweep: np.ndarray, carrier_offset: float) -> Removed:
        """Takes DC and the tones out of `sweep`, in place. It still has its CFO."""
        gap = sweep[:, self._gap]
        cycles = find_tones(gap, _NEGLIGIBLE * float(power(sweep[:, ::17]).mean(dtype=float)))
        if not cycles.size:
            sweep -= gap.mean(axis=1, keepdims=True)
            return Removed()
        tones = fit_tones(gap, cycles)
        quiet, noise, block = _notched(gap, tones.cycles)
        strengths = power(tones.amplitudes).sum(axis=1)
        noise = np.maximum(noise, 1e-12 * strengths.max())
        self._extrapolate(sweep, tones, noise)
        for windows in self._windows:
            self._follow(sweep, windows, tones.cycles, noise, carrier_offset)
        gap[:] = quiet
        kept = self._noise_kept(tones.cycles - carrier_offset, block)
        return Removed(cycles.size, float(np.max(strengths / noise)), kept)

    def _extrapolate(self, sweep: np.ndarray, tones: Tones, noise: np.ndarray) -> None:
        start, size = self._gap.start, self._gap.stop - self._gap.start
        distances = np.square(np.arange(sweep.shape[1], dtype=np.float32) - (start + size / 2))
        sweep -= tones.dc[:, None].astype(np.complex64)
        for cycles, amplitudes in zip(tones.cycles, tones.amplitudes.T, strict=True):
            # A tone fades as its phase grows uncertain. The variance of its frequency, in radians a
            # sample, is the bound of Rife and Boorstyn (1974).
            variance = 6 / (np.sum(power(amplitudes) / noise) + 1e-9) / size**3
            tone = phasors(cycles, sweep.shape[1]) * np.exp(-np.float32(variance / 2) * distances)
            at_start = amplitudes * np.exp(-2j * np.pi * cycles * start)
            sweep -= at_start[:, None].astype(np.complex64) * tone

    def _follow(
        self,
        sweep: np.ndarray,
        windows: _Windows,
        cycles: np.ndarray,
        noise: np.ndarray,
        offset: float,
    ) -> None:
        """Fits an amplitude and a slope of each tone in each window, and subtracts them."""
        size = len(windows.spectrum)
        turn = phasors(-offset, size)
        tones = np.array([phasors(each, size) for each in cycles])
        shapes = np.vstack([tones, tones * np.linspace(-1, 1, size, dtype=np.float32)])
        centres = np.round((cycles - offset) * size).astype(int)
        bins = np.unique((centres[:, None] + np.arange(-_NEAR, _NEAR)) % size)
        samples = cut(sweep, windows.starts, size)
        spectra, patterns = (fft.fft(x * turn, norm="ortho")[..., bins] for x in (samples, shapes))

        sent = windows.spectrum[bins] != 0
        levels = power(spectra[..., sent]).mean(axis=1, dtype=float) / noise[:, None]
        snr = _FADING * np.median(levels, axis=1).max() if sent.any() else 0.0
        weights, triangle = _separate(self._covariance(windows.spectrum, bins, snr), patterns)
        measured = np.einsum("ik,lwk->ilw", weights, spectra)

        # Back substitution. What a later shape leaves unexplained goes to an earlier one.
        amplitudes = np.zeros_like(measured)
        carriers = np.exp(2j * np.pi * np.outer(np.tile(cycles, 2), windows.starts))
        for i in reversed(range(len(triangle))):
            rest = measured[i] - np.einsum("j,jlw->lw", triangle[i], amplitudes)
            envelope = _smoothed(rest * carriers[i].conj(), noise)
            amplitudes[i] = envelope * carriers[i] / triangle[i, i]
        paste(sweep, windows.starts, subtract(samples, np.moveaxis(amplitudes, 0, -1), shapes))

    def _covariance(self, spectrum: np.ndarray, bins: np.ndarray, snr: float) -> np.ndarray:
        """Of noise and signal on the bins, if all delays of the window are equally likely."""
        size, taps = len(spectrum), self._link.delay_taps
        frequencies = np.fft.fftfreq(size, 1)[bins]
        symbols = spectrum[bins] * np.exp(-1j * np.pi * frequencies * (taps - 1))
        spread = np.sinc(
            np.subtract.outer(frequencies, frequencies) * min(taps + 2 * _MARGIN, size)
        )
        return min(snr, 1 / _NEGLIGIBLE) * np.outer(symbols, symbols.conj()) * spread + np.eye(
            len(bins)
        )

    def _noise_kept(self, cycles: np.ndarray, block: int) -> float:
        """The notch takes two of a block's dimensions for each tone."""
        link = self._link
        inside = np.isin(
            np.round(cycles * link.fft_size) % link.fft_size, link.subcarriers % link.fft_size
        )
        dimensions = block * len(link.subcarriers) / link.fft_size
        return max(1 - 2 * int(inside.sum()) / dimensions, 0.5)


def _notched(gap: np.ndarray, cycles: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """The gap without its tones, each chain's noise variance, and the length of the blocks."""
    dimensions = 2 * len(cycles) + 1

    def attempt(block: int) -> tuple[np.ndarray, np.ndarray, int]:
        notch(quiet := gap.copy(), cycles, block)
        return quiet, power(quiet).mean(axis=1, dtype=float) / (1 - dimensions / block), block

    best = attempt(_GAP_BLOCKS[0])
    for block in _GAP_BLOCKS[1:]:
        if 4 * dimensions > block or np.all((shorter := attempt(block))[1] >= _QUIETER * best[1]):
            break
        best = shorter
    return best


def _separate(covariance: np.ndarray, patterns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weights, and the upper triangle R, such that weights @ y = R @ amplitudes + white noise."""
    factor = np.linalg.cholesky(covariance)
    white = linalg.solve_triangular(factor, patterns.T, lower=True)
    # The rows of a faint ridge keep R regular when there are more patterns than bins.
    basis, triangle = np.linalg.qr(np.vstack([white, 1e-6 * np.eye(len(patterns))]))
    weights = linalg.solve_triangular(factor, basis[: len(white)], trans="C", lower=True)
    return weights.conj().T, triangle


def _smoothed(values: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Keeps as many of the slowest cosines as each chain's values (Lr, windows) support."""
    terms = fft.dct(values, norm="ortho")
    gains = np.cumsum(power(terms) / noise[:, None] - _PENALTY, axis=1)
    counts = np.where(gains.max(axis=1) > 0, gains.argmax(axis=1) + 1, 0)
    return fft.idct(terms * (np.arange(terms.shape[1]) < counts[:, None]), norm="ortho")
