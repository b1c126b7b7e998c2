"""Measured responses of an array's elements, or of its whole beams."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .arrays import MAX_ELEMENTS

MAX_ANGLES = 4096
MAX_PATTERN_VALUES = 2**23
# Degrees by which angles that were stored in single precision may overshoot.
ANGLE_ROUNDING = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Patterns:
    """What a plane wave from each direction gives at each of N elements or beams.

    responses: (N, A) or (N, E, A), at any scale. Complex, or real for magnitudes only.
    azimuths: (A), in degrees from broadside. They rise, at any spacing, over at most 360.
    elevations: (E), in degrees above the horizon, rising.
    """

    responses: np.ndarray
    azimuths: np.ndarray
    elevations: np.ndarray | None = None

    def __post_init__(self) -> None:
        azimuths = _angles("azimuths", self.azimuths)
        if azimuths.size < 2:
            raise ValueError("patterns need at least two azimuths")
        if np.ptp(azimuths) > 360 + ANGLE_ROUNDING:
            raise ValueError(f"azimuths span {np.ptp(azimuths):g} degrees, more than a circle")
        angles: tuple[int, ...] = azimuths.shape
        if self.elevations is not None:
            elevations = _angles("elevations", self.elevations)
            if np.abs(elevations).max() > 90 + ANGLE_ROUNDING:
                raise ValueError(
                    "elevations must lie in -90 to 90 degrees: they count from the horizon"
                )
            angles = (elevations.size, *angles)
            object.__setattr__(self, "elevations", elevations)
        object.__setattr__(self, "azimuths", azimuths)
        object.__setattr__(self, "responses", _responses(self.responses, angles))

    def __len__(self) -> int:
        return len(self.responses)

    def __repr__(self) -> str:
        kind = "complex" if np.iscomplexobj(self.responses) else "magnitudes"
        return f"<Patterns {self.responses.shape}, {kind}>"


def _angles(name: str, value: ArrayLike) -> np.ndarray:
    angles = checks.finite(name, value, float)
    if angles.size == 0 or angles.squeeze().ndim > 1:
        raise ValueError(f"{name} must be a list of angles, not of the shape {angles.shape}")
    angles = angles.ravel()
    checks.at_most(f"the number of {name}", angles.size, MAX_ANGLES)
    if (falls := np.flatnonzero(np.diff(angles) <= 0)).size:
        before, after = angles[falls[0] : falls[0] + 2]
        raise ValueError(f"{name} are out of order: {after:g} follows {before:g}; they must rise")
    return angles


def _responses(value: ArrayLike, angles: tuple[int, ...]) -> np.ndarray:
    try:
        table = np.asarray(value)
    except ValueError as error:
        raise ValueError("the patterns are not a regular array") from error
    if table.shape[1:] != angles or table.size == 0:
        layout = "(N, A) with A" if len(angles) == 1 else "(N, E, A) with (E, A)"
        hint = "; three axes need elevations" if (table.ndim, len(angles)) == (3, 1) else ""
        raise ValueError(
            f"the patterns must have the shape {layout} = "
            f"{angles if angles[1:] else angles[0]}, not {table.shape}{hint}"
        )
    checks.at_most("the number of patterns", len(table), MAX_ELEMENTS)
    checks.at_most("the number of values in the patterns", table.size, MAX_PATTERN_VALUES)
    is_complex = np.iscomplexobj(table)
    table = checks.finite("the table of patterns", table, complex if is_complex else float)
    if not is_complex and table.min() < 0:
        raise ValueError(
            f"real patterns are magnitudes, but one is negative ({table.min():g}); "
            "if they are in dB, give 10 ** (dB / 20)"
        )
    if not table.any():
        raise ValueError("the patterns are all zeros")
    return table
