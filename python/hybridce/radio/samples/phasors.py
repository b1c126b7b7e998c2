"""Fast complex exponentials and powers, in single precision."""

import math

import numpy as np


def phasors(cycles: float, count: int) -> np.ndarray:
    """exp(j 2 pi cycles n), from two short tables."""
    step = math.isqrt(count) + 1
    coarse, fine = (
        np.exp(2j * np.pi * cycles * n).astype(np.complex64)
        for n in (np.arange(0, count, step), np.arange(step))
    )
    return (coarse[:, None] * fine).ravel()[:count]


def power(values: np.ndarray) -> np.ndarray:
    return values.real**2 + values.imag**2


def largest(samples: np.ndarray) -> float:
    """The largest size of I or Q. It is NaN if any is."""
    parts = samples.view(np.float32)
    return float(np.maximum(parts.max(), -parts.min()))
