"""A sweep's powers, with the limits of the logger that took them."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Readings:
    """powers: (M, Lr). NaN was not measured, and 0 was at or below `floor`.

    ceiling: a power this high may have been higher.
    outliers: the frames that were set to NaN for an absurd reading.
    pilots: (M, Lr, K), if the powers are theirs.
    """

    powers: np.ndarray
    floor: float
    ceiling: float
    outliers: tuple[int, ...] = ()
    pilots: np.ndarray | None = None

    def upper_bounds(self) -> np.ndarray | None:
        """The most that each power can have been, or None if all are exact."""
        weak, clipped = self.powers == 0, self.powers >= self.ceiling
        if not (weak.any() or clipped.any()):
            return None
        return np.where(weak, self.floor, np.where(clipped, np.inf, self.powers))
