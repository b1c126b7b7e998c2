"""Keeps the ids of paths from sweep to sweep, for fits without phases."""

import numpy as np

from .. import kernel
from ..model.sensing import Sensing

# Found by trial on ray-traced channels, with random beams and with DFT beams.
# A path keeps its id over so many beamwidths a sweep, and through an absence of so many sweeps.
_GATE, _ABSENCE = 1.0, 50


class PathIds:
    """Gives a path the id of the nearest one before it, unless the kernel has tracked it."""

    def __init__(self, sensing: Sensing) -> None:
        self._beamwidths = np.array(sensing.native.apertures) / (2 * np.pi)
        # For each id: where it was, in which sweep, and under which of the kernel's ids.
        self._known: dict[int, tuple[np.ndarray, int, int]] = {}
        self._sweeps = self._next = 0

    def label(self, fit: "kernel.Native.SweepFit") -> None:
        self._sweeps += 1
        known = {i: v for i, v in self._known.items() if v[1] + _ABSENCE >= self._sweeps}
        angles, own = fit.angles, fit.ids
        tracked = {theirs: ours for ours, (_, _, theirs) in known.items() if theirs >= 0}
        ids = [tracked.get(theirs, -1) for theirs in own]
        for index in np.argsort(-fit.powers):
            if ids[index] < 0:
                ids[index] = self._nearest(angles[index], {i: known[i] for i in known.keys() - ids})
            known[ids[index]] = angles[index], self._sweeps, own[index]
        fit.ids, self._known = ids, known

    def _nearest(self, angles: np.ndarray, free: dict[int, tuple[np.ndarray, int, int]]) -> int:
        """Or a new one. Of those within reach, one that was seen last comes first."""
        if free:
            places, sweeps, _ = (np.array(column) for column in zip(*free.values(), strict=True))
            turns = (places - angles + np.pi) % (2 * np.pi) - np.pi
            gaps = np.linalg.norm(turns * self._beamwidths, axis=1)
            if gaps.min() < _GATE:
                costs = np.where(gaps < _GATE, gaps + (sweeps < self._sweeps - 1), np.inf)
                return list(free)[costs.argmin()]
        self._next += 1
        return self._next - 1
