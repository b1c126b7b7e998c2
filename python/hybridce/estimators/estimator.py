"""Estimates one sweep after another, with the method of the user's choice."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..choice.chooser import Chooser
from ..choice.readings import Limits
from ..methods.budget import Budget
from ..methods.options import GivenOptions
from ..methods.registry import DEFAULT_METHOD, prepared
from ..model.estimate import Estimate
from ..model.link import Link
from .diagnosis import Diagnosis
from .frame_choice import FrameChoice
from .screening import Screening

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Estimator:
    """Prepares a method for a link once, so that each sweep is quick.

    method: "gridless", or the paper's "sw-omp", "dl-cs-ce" (Algorithm 1) and "refined" (2).

    Options, of which a method ignores those that it has no use for:
    grid: cells for each antenna (2), or (Gr, Gt) for linear arrays.
    fine_grid: the same, for the search of "refined" (8).
    kp: how many of the strongest subcarriers the network sees (K / 4).
    shortlist: how many of the best-ranked cells are tried (1 in 16).
    max_paths: the most paths that an estimate may hold.
    as_published: follow the paper's own loops, without our corrections.
    model: "fast", "paper", a weights file from `hybridce train`, or "raw" for no network.
    device: where torch runs the network ("cpu").
    track: "gridless" carries its paths from sweep to sweep, so that their evidence adds up and each
        keeps an id. The sweeps should be evenly spaced in time. Otherwise they are independent.
    track_phase: estimate a phase for each frame, as a carrier frequency offset (CFO) or phase noise
        demands. By default it is on if the link has a preamble, since that means radios.
    doppler: each path turns at a rate of its own. It needs "gridless" and full coherence. With
        track_phase, the shifts are relative: one that all paths share is a CFO.
    remainder: let "gridless" keep what is not sharp paths out of them (True): a diffuse field, and
        the effect of the arrays' errors. Without it, the channel is the sum of the paths.
    prior: what gives that field its power map: "learned", the shipped network; "smoothing"; or a
        weights file from `hybridce train --architecture prior`.
    coherence: "full"; "none" if each frame has a phase and a delay of its own; or "power" for
        sweeps of powers. Only "gridless" serves the last two. The default is "full", or "none" if
        the link's patterns hold no phases.
    predict: a `Codebook`. Each estimate then has the `prediction` for its beams, with the best.
    history: a `Measurement` of earlier sweeps with the link's codebook in the same place, at any
        gain. It is a prior for the best beam. `predict` must hold frames of that codebook, and
        defaults to all of them.
    floor_db, ceiling_db: a logger's limits, in the decibels of its powers. A reading at or beyond
        one counts as a bound, as a power of 0 always does.
    time_budget: the most seconds that a sweep may take. An estimate that it cuts short has
        `stopped_early` set. Results then depend on the machine's speed.
    """

    def __init__(
        self, link: Link, method: str = DEFAULT_METHOD, **options: "Unpack[GivenOptions]"
    ) -> None:
        sensing, fitting, settings = prepared(link, method, options)
        limits = Limits.from_db(settings.floor_db, settings.ceiling_db)
        self._fitter = Screening(sensing, fitting, limits)
        self._diagnosis = Diagnosis(sensing, settings)
        self._chooser = None
        if settings.predict is not None or settings.history is not None:
            table = link.codebook if settings.predict is None else settings.predict
            self._chooser = Chooser(link, table, settings.history, limits, settings.track)
        self._choice = FrameChoice(sensing) if settings.track else None
        self._budget = None
        if settings.time_budget is not None:
            self._budget = Budget(settings.time_budget, settings.deadline)
            self._diagnosis.prepare()

    def estimate(self, pilots: np.ndarray, noise_var: float | None = None) -> Estimate:
        """`pilots` is y, not whitened, (M, Lr, K); with coherence "power", or its powers (M, Lr).

        A frame that is all NaN was not measured. `noise_var` is a hint, which may be 3 dB off.
        """
        if self._budget:
            return self._budget.run(lambda: self._estimate(pilots, noise_var))
        return self._estimate(pilots, noise_var)

    def _estimate(self, pilots: np.ndarray, noise_var: float | None) -> Estimate:
        return self._conclude(self._fitter.fit(pilots, noise_var))

    def _conclude(self, estimate: Estimate) -> Estimate:
        """It gathers evidence over the sweeps, so it needs their fits in order."""
        estimate = self._diagnosis.review(estimate)
        if self._choice is not None:
            self._choice.note(self._fitter.white, estimate)
        if self._chooser is not None:
            estimate = replace(estimate, prediction=self._chooser(estimate))
        return estimate

    def next_frames(self, count: int) -> np.ndarray:
        """The `count` frames of the codebook to measure in the next sweep, in rising order.

        Most would tell the most about the present paths. At least a tenth, those that have
        waited longest, look for new ones. It needs the option `track`.
        """
        if self._choice is None:
            raise ValueError("next_frames needs the option track")
        return self._choice.choose(count)
