"""Directions in degrees, and as the cosines that an array sees."""

import numpy as np
from numpy.typing import ArrayLike

from .. import checks


def checked_direction(name: str, value: ArrayLike) -> tuple[float, float]:
    angles = checks.finite(name, value, float).ravel()
    if angles.size not in (1, 2):
        raise ValueError(f"{name} must be an azimuth, or (azimuth, elevation), in degrees")
    return float(angles[0]), float(angles[1:].sum())


def direction_cosines(
    azimuth: float | np.ndarray, elevation: float | np.ndarray, facing: ArrayLike = (0, 0)
) -> tuple[np.ndarray, np.ndarray]:
    """(u, v) for an array with level rows, whose broadside points at `facing`. All in degrees."""
    bearing, raised = np.asarray(facing)
    azimuth, elevation, tilt = (
        np.deg2rad(azimuth - bearing),
        np.deg2rad(elevation),
        np.deg2rad(raised),
    )
    ahead = np.cos(azimuth) * np.cos(elevation)
    v = np.sin(elevation) * np.cos(tilt) - ahead * np.sin(tilt)
    return np.sin(azimuth) * np.cos(elevation), np.clip(v, -1, 1)


def arcsine(sine: np.ndarray) -> np.ndarray:
    """In degrees."""
    return np.rad2deg(np.arcsin(np.clip(sine, -1, 1)))


def turned_back(azimuths: np.ndarray, behind: np.ndarray) -> np.ndarray:
    """Mirrors azimuths of -90 to 90 degrees where `behind` is set. They end in -180 to 180."""
    return np.where(behind, np.copysign(180, azimuths) - azimuths, azimuths)
