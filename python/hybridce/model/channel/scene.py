"""Decides which paths each sweep of a simulation meets."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..link import Link
from .motion import Motion, Trajectory
from .paths import MAX_PATHS, Paths, as_paths, draw_paths, normalized
from .rays import RaySet

# A number of paths to draw, rays to pick from, or the paths themselves, which may be rows.
PathSource = RaySet | Paths | ArrayLike


class Scene:
    """Paths that are drawn (give their number), picked from a `RaySet`, or given.

    A draw or a pick lasts for `hold` sweeps, or for ever if that is 0. None means one sweep if
    the paths stand still, and for ever if they move.
    """

    def __init__(
        self,
        link: Link,
        source: PathSource,
        seed: int,
        hold: int | None = None,
        motion: Motion | None = None,
    ) -> None:
        self._link, self._motion = link, motion or Motion()
        self._rng = np.random.default_rng([checks.integer("seed", seed), 0])
        self._motion_rng = np.random.default_rng([seed, 2])
        moving = self._motion != Motion()
        self._hold = int(not moving) if hold is None else checks.integer("hold", hold)
        self._age = 0
        self._shown: object = None
        self._blockage_db = 0.0
        self.set_source(source)

    def set_blockage_db(self, loss_db: float) -> None:
        """Weakens the strongest path, from the next sweep on."""
        self._blockage_db = checks.number("blockage_db", loss_db, 0)

    def set_source(self, source: PathSource) -> None:
        """Takes effect with the next sweep. Another thread may call it."""
        if isinstance(source, RaySet):
            if not any(rays.size for rays in source.links):
                raise ValueError("the ray set holds no rays")
            self._source: int | RaySet | Paths = source
        elif np.isscalar(source):
            self._source = checks.integer("the number of paths", source, 0, MAX_PATHS)
        else:
            self._source = as_paths(source, self._link)

    def next_sweep(self, elapsed: int = 0) -> Paths:
        """The paths at the start of a sweep that starts `elapsed` samples after the last."""
        source = self._source
        if source is not self._shown or (self._age == self._hold and not isinstance(source, Paths)):
            start = normalized(self._link, self._draw(source))
            self._trajectory = Trajectory(self._link, start, self._motion, self._motion_rng)
            self._shown, self._age = source, 0
        else:
            self._trajectory.advance(elapsed)
        self._age += 1
        return _blocked(self._trajectory.paths, self._blockage_db)

    def _draw(self, source: int | RaySet | Paths) -> Paths:
        if isinstance(source, RaySet):
            served = [index for index, rays in enumerate(source.links) if rays.size]
            return source.paths(self._link, served[self._rng.integers(len(served))], self._rng)
        if isinstance(source, int):
            return draw_paths(self._link, source, self._rng)
        return source


def _blocked(paths: Paths, loss_db: float) -> Paths:
    if not loss_db or not len(paths):
        return paths
    gain = paths.gain.copy()
    # Rounding keeps Doppler's last digits from choosing between equal paths.
    gain[np.abs(gain).astype(np.float32).argmax()] *= 10 ** (-loss_db / 20)
    return replace(paths, gain=gain)
