"""Windows of samples, and their products with a few shapes.

NumPy would do these several times slower, or through BLAS, whose threads spin beside a flowgraph's.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ... import kernel


def cut(samples: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    """A copy of the windows of samples (Lr, n) at `starts`: (Lr, *starts.shape, length)."""
    return np.ascontiguousarray(sliding_window_view(samples, length, axis=1)[:, starts])


def paste(samples: np.ndarray, starts: np.ndarray, windows: np.ndarray) -> None:
    """Puts back what `cut` gave."""
    sliding_window_view(samples, windows.shape[-1], axis=1, writeable=True)[:, starts] = windows


def project(rows: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """rows (..., n) @ basis (k, n)^H. Single precision goes in, and double comes out."""
    return kernel.native().project_rows(rows, basis)


def subtract(rows: np.ndarray, weights: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """rows (..., n) - weights (..., k) @ basis (k, n), in single precision."""
    return kernel.native().subtract_shapes(rows, weights, basis)
