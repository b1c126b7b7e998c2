"""Fits a short Fourier series to a table over one or two angles.

A series in a phase that is proportional to the angle is the response of a uniform array, which is
all that the kernel knows. Its period is longer than the table, so that the two ends need not meet:
a Fourier extension. That problem is ill-conditioned, so the least squares have a ridge.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from .arrays import MAX_ELEMENTS

# Sizes that suit the kernel's vectors and FFTs, about a fifth apart.
_SIZES = (1, 4, 8, 16, 24, *(step * n for step in (8, 16, 32, 64, 128) for n in (4, 5, 6, 7)), 1024)
# Errors are shares of the table's energy. Two axes together then reach -50 dB.
_TARGET = 5e-6
# The rest were found by trial, on 2 to 128 elements with steps of 0.5 to 15 degrees.
_RIDGES = 10.0 ** np.arange(-9, 0)
_MOST_OVERSHOOT = 2.0  # of the table's highest power, anywhere in the period
_MOST_NOISE = 0.15  # a larger misfit is detail that the table samples too coarsely
_MOST_TRUNCATION = 0.02  # what the limit on the size may cost
_PATIENCE = 3  # sizes that are tried after the best one


@dataclass(frozen=True)
class _Fit:
    size: int
    error: float
    freedom: float  # the share of the table's values that the fit uses up
    ridge: float

    @property
    def validation(self) -> float:
        """Generalised cross-validation: the error to expect at an angle that was left out."""
        return self.error / max(1 - self.freedom, 1e-9) ** 2


def harmonics(phases: np.ndarray, size: int) -> np.ndarray:
    """exp(j (n - size // 2) phase) / sqrt(size), shaped (size, phases)."""
    return np.exp(1j * np.outer(np.arange(size) - size // 2, phases)) / np.sqrt(size)


def fit_series(table: np.ndarray, vertical: np.ndarray, horizontal: np.ndarray) -> np.ndarray:
    """Coefficients (N, rows, columns) of `harmonics`, for a table (N, E, A) at the given phases."""
    axes = vertical, horizontal
    fits = [_shortlist(p, np.moveaxis(table, axis, 0)) for axis, p in enumerate(axes, 1)]
    allowed = (pair for pair in product(*fits) if pair[0].size * pair[1].size <= MAX_ELEMENTS)
    chosen = min(allowed, key=lambda pair: pair[0].error + pair[1].error)
    lost = sum(fit.error - best[-1].error for fit, best in zip(chosen, fits, strict=True))
    if lost > _MOST_TRUNCATION or max(fit.error for fit in chosen) > _MOST_NOISE:
        raise ValueError(
            f"the patterns change too fast with the angle for the limit of {MAX_ELEMENTS:,} "
            "Fourier terms: give a narrower range of angles"
        )
    rows, columns = (
        _Solver(phases, fit.size).operator(fit.ridge)
        for phases, fit in zip(axes, chosen, strict=True)
    )
    return rows @ (table @ columns.T)


class _Solver:
    """Ridge regression on cosines and sines. The ridge weighs the slope, so gaps are bridged."""

    def __init__(self, phases: np.ndarray, size: int) -> None:
        self._size = size
        self._orders = np.arange(1, (size + 1) // 2)
        self._prior = 1 / np.hypot(1, np.r_[0, self._orders, self._orders])
        basis = self._basis(phases) / np.sqrt(phases.size)
        self._left, self._values, self._right = np.linalg.svd(basis, full_matrices=False)

    def _basis(self, phases: np.ndarray) -> np.ndarray:
        turns = np.outer(phases, self._orders)
        return np.c_[np.ones(phases.size), np.cos(turns), np.sin(turns)] * self._prior

    def _gains(self, ridge: float) -> np.ndarray:
        return self._values / (self._values**2 + ridge) / np.sqrt(len(self._left))

    def best(self, samples: np.ndarray) -> _Fit:
        """The best ridge that keeps the series tame. `samples` is real, with unit energy."""
        inside = self._left.T @ samples
        energies = np.sum(inside**2, axis=1)
        fits = []
        for ridge in _RIDGES:
            kept = self._values**2 / (self._values**2 + ridge)
            error = max(1 - energies.sum(), 0) + energies @ (1 - kept) ** 2
            fits.append(_Fit(self._size, error, kept.sum() / len(samples), ridge))
        # Of the ridges that reach the target, the largest is the safest.
        fits.sort(key=lambda fit: (max(fit.error, _TARGET / 10), -fit.ridge))
        period = self._basis(np.linspace(-np.pi, np.pi, 2 * self._size)) @ self._right.T
        ceiling = _MOST_OVERSHOOT * np.sum(samples**2, axis=1).max()
        for fit in fits:
            series = (period * self._gains(fit.ridge)) @ inside
            if np.sum(series**2, axis=1).max() <= ceiling:
                break
        return fit

    def operator(self, ridge: float) -> np.ndarray:
        """From samples to the coefficients of `harmonics`, shaped (size, samples)."""
        real = self._prior[:, None] * (self._right.T * self._gains(ridge)) @ self._left.T
        cosines, sines = np.split(real[1:], 2)
        middle = self._size // 2
        result = np.zeros((self._size, real.shape[1]), complex)
        result[middle] = real[0]
        result[middle + self._orders] = (cosines - 1j * sines) / 2
        result[middle - self._orders] = (cosines + 1j * sines) / 2
        return result * np.sqrt(self._size)


def _shortlist(phases: np.ndarray, table: np.ndarray) -> list[_Fit]:
    """Fits along the table's first axis, from the shortest to the one that it calls for."""
    samples = table.reshape(phases.size, -1)
    samples = np.c_[samples.real, samples.imag] / np.linalg.norm(samples)
    if samples.shape[1] > phases.size:
        # Only the columns' joint energy counts, and fewer columns can carry it.
        samples = np.transpose(np.linalg.qr(samples.T, mode="r"))
    fits: list[_Fit] = []
    for size in _sizes(phases):
        fits.append(_Solver(phases, size).best(samples))
        if fits[-1].error <= _TARGET:
            break
        best = min(fits, key=lambda fit: fit.validation)
        # What a longer series cannot predict is noise, if the table has values to spare.
        is_noise = best.freedom <= 0.5 and best.validation <= _MOST_NOISE
        if is_noise and len(fits) - fits.index(best) > _PATIENCE:
            return fits[: fits.index(best) + 1]
    return fits


def _sizes(phases: np.ndarray) -> Iterator[int]:
    """Up to the size that can pass through the samples where they are dense."""
    enough = 2 * np.pi / np.quantile(np.diff(phases), 0.25) + 2 if phases.size > 1 else 1
    for size in _SIZES:
        yield size
        if size >= enough:
            return
