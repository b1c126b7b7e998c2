"""Subcarriers, and what a delay does to them."""

import numpy as np
from numpy.typing import ArrayLike

from .. import checks

MAX_FFT_SIZE = 8192


def pilot_bins(
    fft_size: int, subcarriers: ArrayLike | None, null_subcarriers: ArrayLike
) -> np.ndarray:
    """The signed bins that carry pilots. See `Link` for the arguments."""
    if subcarriers is None:
        bins = _signed(np.arange(fft_size), fft_size)
    elif np.ndim(subcarriers) == 0:
        count = checks.integer("subcarriers", subcarriers, 1, fft_size)
        around_dc = np.r_[-((count + 1) // 2) : 0, 1 : count // 2 + 1]
        bins = _signed(np.arange(fft_size) if count == fft_size else around_dc, fft_size)
    else:
        bins = _listed("subcarriers", subcarriers, fft_size)
        if np.unique(bins).size < bins.size:
            raise ValueError("subcarriers names a bin twice")
    bins = bins[~np.isin(bins, _listed("null_subcarriers", null_subcarriers, fft_size))]
    if bins.size == 0:
        raise ValueError("no subcarrier is left to carry pilots")
    bins.flags.writeable = False
    return bins


def raised_cosine(time: np.ndarray, rolloff: float) -> np.ndarray:
    """The pulse at times in samples, written with sincs so that it has no poles."""
    window = np.sinc(rolloff * time + 0.5) + np.sinc(rolloff * time - 0.5)
    return np.sinc(time) * np.pi / 4 * window


def delay_response(bins: np.ndarray, fft_size: int, delays: np.ndarray) -> np.ndarray:
    """exp(-j 2 pi k delay / fft_size) for the signed bins k, shaped (K, delays)."""
    return np.exp(-2j * np.pi * np.outer(bins, delays) / fft_size)


def _signed(bins: np.ndarray, fft_size: int) -> np.ndarray:
    return (bins + fft_size // 2) % fft_size - fft_size // 2


def _listed(name: str, value: ArrayLike, fft_size: int) -> np.ndarray:
    bins = checks.finite(name, value, np.float64).ravel()
    if np.any(bins != bins.round()):
        raise ValueError(f"{name} must hold whole bin numbers")
    outside = bins[(bins < -(fft_size // 2)) | (bins >= fft_size)]
    if outside.size:
        raise ValueError(f"{name} holds bin {outside[0]:g}, outside an FFT of size {fft_size}")
    return _signed(bins.astype(np.int64), fft_size)
