"""Square QAM: its points, and its bit errors."""

import math

import numpy as np

ORDERS = (4, 16, 64, 256)


def qam(order: int) -> np.ndarray:
    """Square Gray-coded QAM of unit mean power. Point n carries the bits of n."""
    if order not in ORDERS:
        raise ValueError(f"the QAM order must be one of {ORDERS}, not {order}")
    side = math.isqrt(order)
    steps = np.arange(side)
    levels = np.empty(side)
    levels[steps ^ steps >> 1] = 2 * steps - (side - 1)
    return ((levels[:, None] + 1j * levels).ravel() / np.sqrt(2 * (order - 1) / 3)).astype(
        np.complex64
    )


def bit_errors(received: np.ndarray, sent: np.ndarray, order: int) -> np.ndarray:
    """For each symbol."""
    points = qam(order)
    found, true = (
        np.abs(symbols[..., None] - points).argmin(axis=-1) for symbols in (received, sent)
    )
    return np.unpackbits((found ^ true).astype(np.uint8)[..., None], axis=-1).sum(axis=-1)


def bit_error_rate(sinr: np.ndarray, order: int) -> np.ndarray:
    """Of Gray-coded QAM in Gaussian noise, summed over every pair of levels on one axis."""
    side = math.isqrt(order)
    steps = np.arange(side)
    gray = steps ^ steps >> 1
    differing = np.unpackbits((gray[:, None] ^ gray).astype(np.uint8)[..., None], axis=-1).sum(
        axis=-1
    )
    edges = np.r_[-np.inf, 2 * steps[1:] - 1, np.inf] - 2 * steps[:, None]
    spacing = np.sqrt(3 * np.maximum(sinr, 1e-30) / (order - 1))
    probabilities = np.diff(
        np.vectorize(math.erf)(spacing[..., None, None] * edges / math.sqrt(2)) / 2
    )
    return (probabilities * differing).sum(axis=(-1, -2)) / side / math.log2(side)
