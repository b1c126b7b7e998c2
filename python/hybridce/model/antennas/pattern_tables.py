"""Prepares a table of patterns, (N, E, A), for its Fourier series."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .. import checks
from .arrays import AntennaArray
from .directions import direction_cosines
from .patterns import ANGLE_ROUNDING, MAX_ANGLES, MAX_PATTERN_VALUES, Patterns

# The series' period over the table's span. Less margin needs steeper terms, and more needs finer.
_EXTENSION = 4 / 3
# A gap of up to this many of the table's widest steps closes the circle.
_CLOSING_STEPS = 1.01
_WIDEST_CLOSING = 45.0
# Above the correlation in a uniform array's highest side lobe, which is 0.22 to 0.33.
_MAIN_LOBE = 0.35


class AngleAxis:
    """Maps a table's angles, in degrees, to phase steps within -pi to pi."""

    def __init__(self, angles: np.ndarray) -> None:
        self.angles = angles
        span, steps = float(np.ptp(angles)), np.diff(angles)
        self.is_circle = 360 - span <= min(_CLOSING_STEPS * steps.max(initial=0), _WIDEST_CLOSING)
        self.period = 360.0 if self.is_circle else _EXTENSION * span or 360.0
        # On a circle, the phase wraps behind the array.
        self.centre = 0.0 if self.is_circle else float(angles[0] + span / 2)
        # These rise, so on a circle they may go beyond pi.
        self.phases = 2 * np.pi * (angles - self.centre) / self.period
        self.bounds = (-np.pi, np.pi) if self.is_circle else (self.phases[0], self.phases[-1])
        # A cosine in single precision misses an angle near endfire by this much.
        self._reach = 180.0 if self.is_circle else span / 2 + 0.03

    def covers(self, angles: np.ndarray) -> np.ndarray:
        return np.abs(self._offsets(angles)) <= self._reach

    def phase(self, angles: np.ndarray) -> np.ndarray:
        return np.clip(2 * np.pi * self._offsets(angles) / self.period, *self.bounds)

    def _offsets(self, angles: np.ndarray) -> np.ndarray:
        return (angles - self.centre + 180) % 360 - 180


Axes = tuple[AngleAxis, AngleAxis]


def in_one_piece(patterns: Patterns) -> Patterns:
    """Joins a sector that was written as 0 to 60 and 300 to 359 degrees."""
    azimuths, steps = patterns.azimuths, np.diff(patterns.azimuths)
    closing, cut = 360 - np.ptp(azimuths), steps.argmax() + 1
    if closing > _WIDEST_CLOSING or steps.max() <= max(_WIDEST_CLOSING, 2 * np.median(steps)):
        return patterns
    # 360 degrees would repeat 0.
    upper = np.arange(cut, azimuths.size - (closing <= ANGLE_ROUNDING))
    joined = np.r_[azimuths[upper] - 360, azimuths[:cut]]
    return Patterns(patterns.responses[..., np.r_[upper, :cut]], joined, patterns.elevations)


def typical_power(table: np.ndarray, axes: Axes) -> float:
    """The power of all elements together, averaged with itself as the weight."""
    powers = np.sum(np.abs(table) ** 2, axis=0)
    heights, widths = (np.gradient(a.angles) if a.angles.size > 1 else np.ones(1) for a in axes)
    return float(np.average(powers, weights=powers * np.outer(heights, widths)))


def common_phase(
    table: np.ndarray, axes: Axes
) -> tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]:
    """The phase that all elements share: at the table's angles, and as a function of phase steps.

    It comes from where the turntable's axis is, and from the drift of the instrument. Without it,
    the series is as short as the array's own size allows.
    """
    vertical, horizontal = axes
    knots = horizontal.phases
    common = _progression(table, knots)
    # The rows are tied together at the strongest azimuth.
    tie = np.sum(np.abs(table) ** 2, axis=(0, 1)).argmax()
    common += (_progression(table[:, None, :, tie], vertical.phases)[0] - common[:, tie])[:, None]
    values = common
    if horizontal.is_circle:
        # Around a circle it must come to whole turns, or the series would have a step.
        closing = np.angle(np.sum(table[..., -1].conj() * table[..., 0], axis=0))
        total = common[:, -1] + closing - common[:, 0]
        excess = np.unwrap(np.angle(np.exp(1j * total)))
        values = common = common - np.outer(excess, knots - knots[tie]) / (2 * np.pi)
        if 360 - np.ptp(horizontal.angles) > ANGLE_ROUNDING:
            knots = np.r_[knots, knots[0] + 2 * np.pi]
            values = np.c_[common, common[:, 0] + total - excess]
    return common, _interpolator(vertical.phases, knots, values, horizontal.is_circle)


def with_array_phases(magnitudes: Patterns, array: AntennaArray) -> Patterns:
    """Elements' magnitudes times the ideal array's phases, on a grid that resolves those."""
    from scipy.interpolate import PchipInterpolator

    table = magnitudes.responses.reshape(array.size, -1, magnitudes.azimuths.size)
    table = table / table.max()
    azimuths = magnitudes.azimuths
    elevations = np.zeros(1) if magnitudes.elevations is None else magnitudes.elevations
    if elevations.size == 1 and array.shape[0] > 1:
        # One cut has to serve for all the elevations that a planar array tells apart.
        table, elevations = np.repeat(table, 2, axis=1), np.array([-90.0, 90])
    if AngleAxis(azimuths).is_circle and 360 - np.ptp(azimuths) > ANGLE_ROUNDING:
        table, azimuths = np.dstack([table, table[..., :1]]), np.r_[azimuths, azimuths[0] + 360]
    # Two angles to a beamwidth, and no fewer than a small array's series needs.
    aperture = np.hypot(*(np.subtract(array.shape, 1) * array.spacing))
    step = np.rad2deg(0.5 / (aperture + 4))
    fine = _subdivided(elevations, step), _subdivided(azimuths, step)
    what = "that resolve the phases of an array this large"
    checks.at_most(f"the number of angles {what}", max(map(len, fine)), MAX_ANGLES)
    values = array.size * fine[0].size * fine[1].size
    checks.at_most(f"the number of values {what}", values, MAX_PATTERN_VALUES)
    for axis, (given, wanted) in enumerate(zip((elevations, azimuths), fine, strict=True), 1):
        if wanted.size > given.size:
            table = PchipInterpolator(given, table, axis=axis)(wanted)
    elevation, azimuth = (grid.ravel() for grid in np.meshgrid(*fine, indexing="ij"))
    phases = array.steering(*direction_cosines(azimuth, elevation))
    return Patterns(table * phases.reshape(table.shape), fine[1], fine[0])


def _progression(table: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """The cumulative phase of a(i)^H a(i + 1), along the last axis."""
    overlaps = np.sum(table[..., :-1].conj() * table[..., 1:], axis=0)
    norms = np.linalg.norm(table, axis=0)
    steps, widths = np.angle(overlaps), np.diff(knots)
    middles = knots[:-1] + widths / 2
    # Across a gap wider than the main lobe, the phase is taken to go on at its rate on both sides.
    in_lobe = np.abs(overlaps) > _MAIN_LOBE * norms[:, :-1] * norms[:, 1:]
    for row, sure in zip(steps, in_lobe, strict=True):
        if sure.any():
            row[:] = widths * np.interp(middles, middles[sure], (row / widths)[sure])
    return np.cumsum(np.insert(steps, 0, 0, axis=-1), axis=-1)


def _interpolator(
    rows: np.ndarray, columns: np.ndarray, values: np.ndarray, wraps: bool
) -> Callable[[np.ndarray], np.ndarray]:
    from scipy.interpolate import RectBivariateSpline

    if rows.size == 1:
        rows, values = np.array([-np.pi, np.pi]), np.repeat(values, 2, axis=0)
    kx, ky = (min(knots.size - 1, 3) for knots in (rows, columns))
    spline = RectBivariateSpline(rows, columns, values, kx=kx, ky=ky)
    return partial(_evaluate, spline.ev, columns[0] if wraps else -np.pi)


def _evaluate(
    spline: Callable[[np.ndarray, np.ndarray], np.ndarray], start: float, phases: np.ndarray
) -> np.ndarray:
    return spline(phases[:, 0], (phases[:, 1] - start) % (2 * np.pi) + start)


def _subdivided(angles: np.ndarray, step: float) -> np.ndarray:
    places = np.r_[0, np.cumsum(np.ceil(np.diff(angles) / step))]
    return np.interp(np.arange(places[-1] + 1), places, angles)
