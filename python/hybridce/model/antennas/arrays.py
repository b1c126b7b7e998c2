"""The geometry of an antenna array, and its response to plane waves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import checks

MAX_ELEMENTS = 1024


@dataclass(frozen=True, init=False)
class AntennaArray:
    """A uniform linear or planar array, with its elements numbered row by row.

    shape: the number of elements of a linear array, or (rows, columns).
    spacing: in wavelengths; one number, or (between rows, between columns).

    A direction is given by its cosines: u from the axis along a row, v from that along a column.
    """

    shape: tuple[int, int]
    spacing: tuple[float, float]

    def __init__(self, shape: ArrayLike, spacing: ArrayLike = 0.5) -> None:
        sides = [checks.integer("an array's side", n, 1, MAX_ELEMENTS) for n in np.ravel(shape)]
        gaps = [checks.number("an array's spacing", d, 0.01, 100) for d in np.ravel(spacing)]
        if len(sides) not in (1, 2) or len(gaps) not in (1, 2):
            raise ValueError("an array's shape and spacing each take one number or two")
        object.__setattr__(self, "shape", (1, *sides)[-2:])
        object.__setattr__(self, "spacing", (gaps[0], gaps[-1]))
        checks.at_most("the number of elements", self.size, MAX_ELEMENTS)

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def steering(self, u: ArrayLike, v: ArrayLike = 0.0) -> np.ndarray:
        """exp(j 2 pi (column d_h u + row d_v v)) / sqrt(N), shaped (N, directions)."""
        row, column = np.divmod(np.arange(self.size), self.shape[1])
        cycles = np.outer(column * self.spacing[1], np.asarray(u))
        cycles = cycles + np.outer(row * self.spacing[0], np.asarray(v))
        return np.exp(2j * np.pi * cycles) / np.sqrt(self.size)


def as_array(value: AntennaArray | ArrayLike) -> AntennaArray:
    return value if isinstance(value, AntennaArray) else AntennaArray(value)
