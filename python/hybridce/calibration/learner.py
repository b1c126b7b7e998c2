"""One run of self-calibration, from one start.

Each round fits paths to every sweep, and then takes one step in the hardware's unknowns.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from ..methods.options import GivenOptions
from ..model.antennas.calibration import Calibration
from ..model.link import Link
from . import priors
from .end_errors import KINDS, EndErrors
from .equations import Equations
from .filters import Filters
from .sweep_fits import SweepFit, SweepFitter

# Each sweep, and the frames (M,) that its fit leaves out.
Sweeps = Iterable[tuple[np.ndarray, np.ndarray]]


class Learner:
    """The link's calibration is the start, and the centre of the priors."""

    def __init__(self, link: Link, start: Calibration, options: GivenOptions) -> None:
        self._link, self._options = link.replace(calibration=start), options
        self._ends = {end: EndErrors(link, end, start) for end in ("rx", "tx")}
        self._filters = Filters(self._link)
        self._variances: priors.Variances = {
            (end, kind): 0 for kind in KINDS for end in self._ends if kind in self._ends[end].values
        }

    def calibration(self) -> Calibration:
        rx, tx = (errors.settings() for errors in self._ends.values())
        return Calibration(**rx | tx | self._filters.settings())

    def learned(self) -> list[str]:
        kinds = [" ".join(group) for group, variance in self._variances.items() if variance]
        return kinds + ["filters"] * any(self._filters.degrees)

    def improve(self, sweeps: Sweeps, paths: int, kinds: tuple[str, ...] = ()) -> None:
        """The frames left out choose among `kinds`. With none, it keeps its choice."""
        link = self._link.replace(calibration=self.calibration())
        fitter = SweepFitter(link, self._options | {"max_paths": paths})
        groups = [
            group for group, variance in self._variances.items() if variance or group[1] in kinds
        ]
        equations = Equations(link, self._ends, groups)
        self._filters.reset()
        for fit, left_out in _fits(fitter, sweeps):
            if len(fit.steps):
                equations.add(fit, fitter.scales, left_out)
                self._filters.add(fit, left_out)
        self._filters.update(bool(kinds))
        if not groups:
            return
        now = np.concatenate([self._ends[end].values[kind].view(float) for end, kind in groups])
        if kinds:
            self._variances |= priors.choose(equations, now, self._variances)
        change = priors.step(equations, now, self._variances)
        for (end, kind), place in equations.places.items():
            self._ends[end].advance(kind, change[place].view(complex))
            self._ends[end].values[kind] *= self._variances[end, kind] > 0
        for errors in self._ends.values():
            errors.refresh()


def held_out_errors(link: Link, sweeps: Sweeps, options: GivenOptions) -> np.ndarray:
    """For each sweep: the energy of the frames left out, the error of predicting them, and the
    number of paths. The first two are shares of the sweep's energy."""
    rows = []
    for fit, left_out in _fits(SweepFitter(link, options, compared=True), sweeps):
        whole = fit.energies.sum() + 1e-300
        rows.append(
            [
                fit.energies[left_out].sum() / whole,
                fit.errors[left_out].sum() / whole,
                len(fit.steps),
            ]
        )
    return np.reshape(rows, (-1, 3))


def _fits(fitter: SweepFitter, sweeps: Sweeps) -> Iterator[tuple[SweepFit, np.ndarray]]:
    for sweep, left_out in sweeps:
        if fit := fitter.fit(sweep, left_out):
            yield fit, left_out
