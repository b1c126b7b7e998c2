"""Finds tones in a stretch of samples, and removes them where no signal must be spared."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..samples.phasors import phasors, power
from ..samples.rows import project, subtract

MAX_TONES = 12
# The four-term Blackman-Harris window (Harris, 1978). Its sidelobes lie 92 dB down.
_WINDOW = (0.35875, -0.48829, 0.14128, -0.01168)
# No tone is sought below this share of the strongest, where the window's sidelobes are.
_RANGE = 1e-8
# The floor is the median of this many bins, since a radio's noise is not white.
_FLOOR_BINS = 128
# CFAR threshold, in medians of those bins. Found by trial on one chain's noise, where 1 gap in
# 10^4 then shows a tone.
_THRESHOLD = 24
# Such a tone is 13 times the mean of those bins, which is quicker to find than their median.
_SUSPECT = 11


class Tones(NamedTuple):
    """On chain l, the sample n has the sum of amplitudes[l] exp(j 2 pi cycles n), and dc[l]."""

    cycles: np.ndarray
    amplitudes: np.ndarray
    dc: np.ndarray


def find_tones(samples: np.ndarray, least: float = 0.0) -> np.ndarray:
    """Frequencies in cycles a sample, strongest first, of tones on any of the chains (Lr, n).

    DC does not count, and nor does a tone whose power is below `least`.
    """
    size = samples.shape[1] // _FLOOR_BINS * _FLOOR_BINS
    window, samples = _window(size), samples[:, :size]
    dc = np.einsum("ln,n->l", samples, window)[:, None]
    spectra = power(fft.fft((samples - dc) * window, overwrite_x=True))
    blocks = spectra.reshape(len(spectra), -1, _FLOOR_BINS)
    if not np.any(blocks.max(axis=2) > _SUSPECT * blocks.mean(axis=2)):
        return np.zeros(0)
    floors = np.partition(blocks, _FLOOR_BINS // 2)[..., _FLOOR_BINS // 2]
    # At the edge of a band, the floor is the band's.
    floors = np.maximum(floors, np.maximum(np.roll(floors, 1, 1), np.roll(floors, -1, 1)))
    lowest = _RANGE * np.maximum(spectra.max(axis=1, keepdims=True), _RANGE**0.5 * power(dc))
    limits = np.maximum(_THRESHOLD * floors, np.maximum(lowest, least))
    above = spectra > np.repeat(limits, _FLOOR_BINS, axis=1)
    if not above.any():
        return np.zeros(0)

    strongest, cycles = np.where(above, spectra, 0).max(axis=0), []
    peaks = np.flatnonzero(
        (strongest > np.roll(strongest, 1)) & (strongest >= np.roll(strongest, -1))
    )
    for peak in peaks[np.argsort(-strongest[peaks])][:MAX_TONES]:
        chain = np.argmax(spectra[:, peak] * above[:, peak])
        # The main lobe is nearly Gaussian, so its logarithm is a parabola.
        left, top, right = np.log(spectra[chain, (peak + np.arange(-1, 2)) % size] + 1e-60)
        shift = np.clip((right - left) / max(4 * top - 2 * left - 2 * right, 1e-9), -1, 1)
        cycles.append(((peak + shift) / size + 0.5) % 1 - 0.5)
    return np.array(cycles)


def fit_tones(samples: np.ndarray, cycles: np.ndarray) -> Tones:
    """By least squares. A tone's phase slope corrects its frequency (a Gauss-Newton step)."""
    size, count = samples.shape[1], len(cycles)
    for _ in range(2):
        fit = _least_squares(_basis(cycles, size), samples)
        levels, slopes = fit[:, :count], fit[:, count:-1]
        turns = np.sum(slopes * levels.conj(), axis=0).imag / (power(levels).sum(axis=0) + 1e-60)
        cycles = cycles + np.clip(turns / (2 * np.pi), -0.5, 0.5) / size
    fit = _least_squares(_basis(cycles, size)[[*range(count), -1]], samples)
    return Tones(cycles, fit[:, :-1], fit[:, -1])


def notch(samples: np.ndarray, cycles: np.ndarray, block: int) -> None:
    """Takes the tones and DC out of each `block` samples, in place.

    Each block has its own amplitudes and slopes, so a tone may wander. Whatever else lies within
    about 1 / block of a tone goes too.
    """
    chains, size = samples.shape
    basis, whole = np.linalg.qr(_basis(cycles, block).T)[0].T.copy(), size // block * block

    def rest(part: np.ndarray) -> np.ndarray:
        blocks = np.ascontiguousarray(part).reshape(chains, -1, block)
        return subtract(blocks, project(blocks, basis), basis).reshape(chains, -1)

    # The samples that are left over are fitted with those before them.
    last = rest(samples[:, -block:])
    samples[:, :whole] = rest(samples[:, :whole])
    samples[:, whole:] = last[:, block - (size - whole) :]


def _basis(cycles: np.ndarray, size: int) -> np.ndarray:
    """Rows for the tones, then for their slopes, then for DC."""
    tones = np.array([phasors(each, size) for each in cycles])
    times = np.arange(size, dtype=np.float32) / (size - 1) - 0.5
    return np.vstack([tones, tones * times, np.ones(size, np.complex64)])


def _least_squares(basis: np.ndarray, samples: np.ndarray) -> np.ndarray:
    gram, products = project(basis, basis).T, project(samples, basis).T
    return np.linalg.solve(gram + 1e-9 * basis.shape[1] * np.eye(len(gram)), products).T


@lru_cache(maxsize=16)
def _window(size: int) -> np.ndarray:
    """Its sum is 1, so that a spectrum shows a tone's power."""
    window = np.cos(2 * np.pi * np.outer(np.arange(size) / size, range(len(_WINDOW)))) @ _WINDOW
    return (window / window.sum()).astype(np.float32)
