"""How one end of a link responds to a plane wave: an ideal array, or a measured table.

The kernel knows only uniform arrays, so a response describes itself as weights on one:

    steering(u, v) = turn(phases) * weights @ s(phases)
    s[r, c] = exp(j ((r - rows // 2) phase_v + (c - columns // 2) phase_u)) / sqrt(rows columns)

`phases` is (n, 2), the vertical and horizontal phase steps in -pi to pi. s goes row by row.
"""

from abc import ABC, abstractmethod
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .arrays import AntennaArray
from .codebook import selects_beams
from .directions import arcsine, turned_back
from .fourier_fit import fit_series, harmonics
from .pattern_tables import AngleAxis, common_phase, in_one_piece, typical_power, with_array_phases
from .patterns import Patterns

# Two responses count as the same above this squared correlation. The grid on which they are
# compared costs up to a hundredth, and patterns are seldom known better than the other hundredth.
_SAME = 0.98
# A direction this far below the strongest holds the noise of the measurement.
_DARK = 1e-3


class Response(ABC):
    """size: N.

    shape: rows and columns of the equivalent array.
    weights: (N, rows * columns); None for an ideal array.
    bounds: (2, 2), each axis's lowest and highest phase step; None for an ideal array.
    spacing: (2,), in wavelengths; None for a table.
    share: the part of the front half-space, in direction cosines, that it describes.
    has_phases: False for the magnitudes of whole beams.
    has_invisible: whether there are phase steps that no plane wave gives.
    """

    size: int
    shape: tuple[int, int]
    weights: np.ndarray | None = None
    bounds: np.ndarray | None = None
    spacing: np.ndarray | None = None
    share: float = 1.0
    has_phases: bool = True
    has_invisible: bool = False

    @abstractmethod
    def steering(self, u: ArrayLike, v: ArrayLike = 0.0) -> np.ndarray:
        """(N, directions)"""

    @abstractmethod
    def directions(self, phases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cosines (v, u) and |d cosine / d phase|, each (n, 2). NaN for a single element."""

    @abstractmethod
    def turn(self, phases: np.ndarray) -> np.ndarray:
        """(n,), of unit magnitude."""

    @abstractmethod
    def ambiguous(self, phases: np.ndarray) -> np.ndarray:
        """(n,): whether a direction beyond the main lobe has the same response, up to a factor."""

    @property
    @abstractmethod
    def has_grating_lobes(self) -> bool:
        """Whether any direction is ambiguous."""

    def is_visible(self, phases: np.ndarray) -> np.ndarray:
        """(n,): whether a plane wave gives these phase steps."""
        return np.nansum(self.directions(phases)[0] ** 2, axis=1) <= 1 + 1e-9

    def is_behind(self, phases: np.ndarray) -> np.ndarray:
        """(n,): whether the wave comes from behind, and its mirror image would look otherwise."""
        return np.zeros(len(phases), bool)

    def degrees(self, phases: np.ndarray) -> np.ndarray:
        """(n, 2): azimuths and elevations. NaN along an axis of one element."""
        v, u = self.directions(phases)[0].T
        azimuths = arcsine(u / np.sqrt(np.maximum(1 - np.nan_to_num(v) ** 2, 1e-12)))
        return np.c_[turned_back(azimuths, self.is_behind(phases)), arcsine(v)]

    def at(self, phases: np.ndarray) -> np.ndarray:
        """(N, n). Unlike direction cosines, a table's phase steps tell the back from the front."""
        rows, columns = (harmonics(p, n) for p, n in zip(phases.T, self.shape, strict=True))
        uniform = (rows[:, None] * columns).reshape(len(rows) * len(columns), len(phases))
        return self.turn(phases) * (uniform if self.weights is None else self.weights @ uniform)


class IdealResponse(Response):
    def __init__(self, array: AntennaArray) -> None:
        self.size, self.shape, self.spacing = array.size, array.shape, np.array(array.spacing)
        self._array = array
        self._slopes = np.where(np.array(self.shape) > 1, 1 / (2 * np.pi * self.spacing), np.nan)
        self._centre = np.array(self.shape) // 2
        self.has_invisible = not self.is_visible(np.full((1, 2), np.pi))[0]

    def steering(self, u: ArrayLike, v: ArrayLike = 0.0) -> np.ndarray:
        return self._array.steering(u, v)

    def directions(self, phases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return phases * self._slopes, np.full(phases.shape, self._slopes)

    def turn(self, phases: np.ndarray) -> np.ndarray:
        return np.exp(1j * (phases @ self._centre))

    def ambiguous(self, phases: np.ndarray) -> np.ndarray:
        # The nearest alias lies a turn away on one axis. It counts if it is a real direction.
        own = np.nan_to_num(phases * self._slopes) ** 2
        alias = ((2 * np.pi - np.abs(phases)) * self._slopes) ** 2
        return np.any(alias + own[:, ::-1] < 1 - 1e-6, axis=1)

    @property
    def has_grating_lobes(self) -> bool:
        return any(n > 1 and d > 0.5 for n, d in zip(self.shape, self._array.spacing, strict=True))


class TableResponse(Response):
    """The phase steps are proportional to the angles, in which patterns are smooth everywhere.

    Outside the table, the response is zero.
    """

    weights: np.ndarray
    bounds: np.ndarray

    def __init__(self, patterns: Patterns, has_phases: bool) -> None:
        elevations = np.zeros(1) if patterns.elevations is None else patterns.elevations
        self._axes = AngleAxis(elevations), AngleAxis(patterns.azimuths)
        vertical, horizontal = self._axes
        table = patterns.responses.reshape(len(patterns), elevations.size, -1)
        table = table / np.abs(table).max()
        table = table / np.sqrt(typical_power(table, self._axes))
        common, self._common_phase = common_phase(table, self._axes)
        series = fit_series(table * np.exp(-1j * common), vertical.phases, horizontal.phases)
        self.size, rows, columns = series.shape
        self.shape, self.has_phases = (rows, columns), has_phases
        self.weights = series.reshape(self.size, -1)
        self.bounds = np.array([axis.bounds for axis in self._axes])
        # The elevation of its cut, or the nearest to 0.
        self.horizon = float(np.clip(0, elevations[0], elevations[-1]))
        self.share = _front_share(vertical, horizontal)
        self._centres = np.deg2rad([axis.centre for axis in self._axes])
        self._scales = np.array([axis.period / 360 for axis in self._axes])
        self._known = np.where(np.array(self.shape) > 1, 1, np.nan)

    def steering(self, u: ArrayLike, v: ArrayLike = 0.0) -> np.ndarray:
        vertical, horizontal = self._axes
        u, v = np.broadcast_arrays(np.ravel(u), np.ravel(v))
        # One cut is taken to turn around the array's axis, as a linear array's response does.
        is_cut = vertical.angles.size == 1
        elevations = np.full(u.shape, vertical.centre) if is_cut else arcsine(v)
        front = arcsine(u / np.cos(np.deg2rad(elevations)))
        return self.towards(np.where(horizontal.covers(front), front, 180 - front), elevations)

    def towards(self, azimuths: np.ndarray, elevations: np.ndarray) -> np.ndarray:
        """(N, directions), for angles in degrees."""
        vertical, horizontal = self._axes
        inside = horizontal.covers(azimuths) & vertical.covers(elevations)
        return self.at(np.c_[vertical.phase(elevations), horizontal.phase(azimuths)]) * inside

    def directions(self, phases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        angles = phases * self._scales + self._centres
        cosines, slopes = np.sin(angles), np.cos(angles)
        cosines[:, 1] *= slopes[:, 0]
        slopes[:, 1] *= slopes[:, 0]
        return cosines * self._known, np.abs(slopes) * (self._scales * self._known)

    def is_behind(self, phases: np.ndarray) -> np.ndarray:
        horizontal = self._axes[1]
        azimuths = np.rad2deg(phases[:, 1] * self._scales[1] + self._centres[1])
        behind = np.cos(np.deg2rad(azimuths)) < 0
        if not behind.any():
            return behind
        own = self.at(phases)
        mirrored = self.at(np.c_[phases[:, 0], horizontal.phase(180 - azimuths)])
        powers = [np.sum(np.abs(each) ** 2, axis=0) for each in (own, mirrored)]
        alike = np.abs(np.sum(own.conj() * mirrored, axis=0)) ** 2 > _SAME * powers[0] * powers[1]
        # Near the array's axis the two are one lobe, and the fit's side is as good as any.
        apart = self.ambiguous(phases)
        return behind & ~(alike & apart & horizontal.covers(180 - azimuths))

    def turn(self, phases: np.ndarray) -> np.ndarray:
        return np.exp(1j * self._common_phase(phases))

    def ambiguous(self, phases: np.ndarray) -> np.ndarray:
        last = np.array(self._ambiguities.shape) - 1
        lowest, highest = self.bounds.T
        cells = np.rint((phases - lowest) * (last / np.maximum(highest - lowest, 1e-9)))
        return self._ambiguities[tuple(np.clip(cells, 0, last).astype(int).T)]

    @cached_property
    def has_grating_lobes(self) -> bool:
        return bool(self._ambiguities.any())

    @cached_property
    def _ambiguities(self) -> np.ndarray:
        """On an even grid within the bounds. Each cell is compared with a finer grid."""
        # Cells for each term of the series, and finer cells for each of those.
        coarse, fine = (4, 4) if min(self.shape) == 1 else (2, 3)
        grids = [
            np.linspace(low, high, (n > 1) * fine * int(coarse * n * (high - low) / 2 / np.pi) + 1)
            for n, (low, high) in zip(self.shape, self.bounds, strict=True)
        ]
        rows, columns = (harmonics(g, n) for g, n in zip(grids, self.shape, strict=True))
        table = (rows.T @ self.weights.reshape(-1, *self.shape) @ columns).astype(np.complex64)
        powers = np.sum(np.abs(table) ** 2, axis=0)
        table /= np.sqrt(np.where(powers > _DARK * powers.max(), powers, np.inf))
        return _has_twin(table, fine, self._axes[1].is_circle)


def array_response(array: AntennaArray, patterns: Patterns | None, beams: np.ndarray) -> Response:
    """`beams` is that end's weights, (M, N, L). They tell what a real table's magnitudes are of."""
    if patterns is None:
        return IdealResponse(array)
    if np.iscomplexobj(patterns.responses):
        return table_response(patterns)
    whole_beams = array.size > 1 and selects_beams(beams)
    return table_response(patterns) if whole_beams else _element_response(patterns, array)


# A fit can take a second, and Link.replace asks for the same one again.
@lru_cache(maxsize=8)
def table_response(patterns: Patterns) -> TableResponse:
    return TableResponse(in_one_piece(patterns), np.iscomplexobj(patterns.responses))


@lru_cache(maxsize=8)
def _element_response(magnitudes: Patterns, array: AntennaArray) -> TableResponse:
    return TableResponse(with_array_phases(in_one_piece(magnitudes), array), True)


def _front_share(vertical: AngleAxis, horizontal: AngleAxis) -> float:
    # du dv = cos(elevation)^2 d(elevation) d(sin(azimuth)), so the two axes separate.
    sines = np.linspace(-1, 1, 2001)
    share = np.mean(horizontal.covers(arcsine(sines)))
    if vertical.angles.size > 1:
        share *= np.average(vertical.covers(arcsine(sines)), weights=np.sqrt(1 - sines**2))
    return float(share)


def _has_twin(table: np.ndarray, stride: int, is_circle: bool) -> np.ndarray:
    """Which of every `stride` unit responses (N, rows, columns) recur beyond their main lobe."""
    result = np.zeros(table[0, ::stride, ::stride].shape, bool)
    everywhere = table.reshape(len(table), -1)
    cells = np.argwhere(~result) * stride
    turn = max(table.shape[2] - 1, 1)
    for start in range(0, len(cells), 128):
        rows, columns = cells[start : start + 128].T
        likeness = np.abs(table[:, rows, columns].conj().T @ everywhere) ** 2
        likeness = likeness.reshape(-1, *table.shape[1:])
        cell, twin_rows, twin_columns = np.nonzero(likeness > _SAME)
        between = (columns[cell] + twin_columns) // 2
        if is_circle:
            shorter_behind = np.abs(columns[cell] - twin_columns) > turn / 2
            between = (between + shorter_behind * (turn // 2)) % turn
        # The likeness falls below a half on the way only if the two are a beamwidth apart.
        apart = likeness[cell, (rows[cell] + twin_rows) // 2, between] < 0.5
        result.flat[start + cell[apart]] = True
    return result
