"""Paths in the units that people read: degrees and decibels."""

from typing import NamedTuple

import numpy as np

from ..model.antennas.directions import arcsine, turned_back
from ..model.estimate import PathColumns
from ..model.link import Link

ENDS = {"rx": "arrival", "tx": "departure"}
CLUSTERS_DRAWN = 12
# Azimuths that are tried, and the degrees beyond which one is plainly behind.
_PROBES, _BEHIND = 73, 110


class Degrees(NamedTuple):
    """From broadside, one entry a path. NaN where the path does not say."""

    azimuth: np.ndarray
    elevation: np.ndarray
    azimuth_std: np.ndarray
    elevation_std: np.ndarray


def angle_axes(link: Link, end: str) -> list[str]:
    """Which of azimuth and elevation the antennas of "rx" or "tx" can tell apart."""
    rows, columns = getattr(link, f"{end}_response").shape
    return ["azimuth"] * (columns > 1) + ["elevation"] * (rows > 1)


def hears_behind(link: Link, end: str) -> bool:
    """Whether the patterns of "rx" or "tx" tell any direction behind the array."""
    response = getattr(link, f"{end}_response")
    if response.bounds is None:
        return False
    vertical, (lowest, highest) = response.bounds
    phases = np.c_[np.full(_PROBES, vertical.mean()), np.linspace(lowest, highest, _PROBES)]
    return bool(
        np.any(response.is_behind(phases) & (np.abs(response.degrees(phases)[:, 0]) > _BEHIND))
    )


def in_degrees(link: Link, paths: PathColumns, end: str, width: str = "std") -> Degrees:
    """`paths` is a record array or a dictionary, with or without deviations.

    For clusters, `width` is "spread".
    An end without elevations gives the angle of its cone, arcsin(u), as the azimuth.
    """
    names = paths.dtype.names if isinstance(paths, np.ndarray) else paths
    unknown = np.full(len(paths["u_rx"]), np.nan)
    u, v, u_std, v_std, behind = (
        np.asarray(paths[name]) if name in names else unknown
        for name in (
            f"u_{end}",
            f"v_{end}",
            f"u_{end}_{width}",
            f"v_{end}_{width}",
            f"behind_{end}",
        )
    )
    if "elevation" not in angle_axes(link, end):
        v = v_std = unknown
    height = np.nan_to_num(v)
    level = np.sqrt(np.maximum(1 - height**2, 1e-12))
    sine_std = np.hypot(u_std, u * height / level**2 * np.nan_to_num(v_std)) / level
    azimuth = turned_back(arcsine(u / level), behind == 1)
    return Degrees(azimuth, arcsine(v), _spread(u / level, sine_std), _spread(v, v_std))


def map_points(link: Link, paths: PathColumns) -> tuple[np.ndarray, np.ndarray]:
    """Departure and arrival as an angle map has them, arcsin(u). One that nobody can tell is 0."""
    return arcsine(_on_map(link, paths, "tx")), arcsine(_on_map(link, paths, "rx"))


def cluster_outlines(link: Link, clusters: PathColumns) -> tuple[np.ndarray, np.ndarray]:
    """As `map_points`, one rms spread around the strongest clusters. A NaN ends each outline."""
    turn = np.r_[np.linspace(0, 2 * np.pi, 33), np.nan]

    def along(end: str, shape: np.ndarray) -> np.ndarray:
        centre, spread = (_on_map(link, clusters, end, suffix) for suffix in ("", "_spread"))
        return arcsine(centre[:, None] + np.outer(spread, shape))[:CLUSTERS_DRAWN].ravel()

    return along("tx", np.cos(turn)), along("rx", np.sin(turn))


def _on_map(link: Link, paths: PathColumns, end: str, suffix: str = "") -> np.ndarray:
    return np.nan_to_num(paths[f"u_{end}{suffix}"]) * ("azimuth" in angle_axes(link, end))


def power_db(paths: PathColumns) -> np.ndarray:
    return 10 * np.log10(np.maximum(paths["power"], 1e-300))


def _spread(sine: np.ndarray, std: np.ndarray) -> np.ndarray:
    """Half the width of the interval, which unlike the slope stays finite at the array's axis."""
    sine = np.clip(sine, -1, 1)
    return (arcsine(sine + std) - arcsine(sine - std)) / 2
