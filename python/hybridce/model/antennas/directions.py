"""Directions in degrees, and as the cosines that an array sees."""

from typing import Any

import numpy as np

from .. import checks


def checked_direction(name: str, value: Any) -> tuple[float, float]:
    angles = checks.finite(name, value, float).ravel()
    if angles.size not in (1, 2):
        raise ValueError(f"{name} must be an azimuth, or (azimuth, elevation), in degrees")
    return float(angles[0]), float(angles[1:].sum())


def direction_cosines(
    azimuth: Any, elevation: Any, facing: tuple[float, float] = (0, 0)
) -> tuple[np.ndarray, np.ndarray]:
    """(u, v) for an array with level rows, whose broadside points at `facing`. All in degrees."""
    azimuth, elevation, tilt = (
        np.deg2rad(azimuth - facing[0]),
        np.deg2rad(elevation),
        np.deg2rad(facing[1]),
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
