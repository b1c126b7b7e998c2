"""The paper's methods: a common support on an angle grid, and free gains on each subcarrier."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar

import numpy as np

from .. import kernel
from ..files.access import PathLike
from ..model import checks
from ..model.estimate import Estimate
from ..model.sensing import (
    MAX_IMAGE_VALUES,
    Correlation,
    Correlator,
    Sensing,
    angle_grid,
    image_shape,
)
from .base import Capabilities
from .options import Options, support_limit
from .results import Results


class SwOmp:
    """Simultaneous weighted orthogonal matching pursuit, the paper's baseline."""

    serves: ClassVar = Capabilities()

    def __init__(self, sensing: Sensing, options: Options) -> None:
        link = sensing.link
        grid, subcarriers = angle_grid(link, options.grid), len(link.subcarriers)
        size = subcarriers * math.prod(grid)
        checks.at_most("K times the cells of sw-omp's grid", size, MAX_IMAGE_VALUES)
        self._results = Results(sensing)
        self._native = kernel.native().SwOmp(
            sensing.native,
            grid,
            sensing.band,
            support_limit(link, options),
            options.as_published,
            options.deadline,
        )

    def estimate(self, white: np.ndarray, noise_var: float | None) -> Estimate:
        return self._results.estimate(*self._native.estimate(white, noise_var))


class Reconstruction:
    """Algorithm 1, or with `refine` Algorithm 2, from a ranking of the grid onwards."""

    def __init__(self, sensing: Sensing, options: Options, refine: bool) -> None:
        link = sensing.link
        grid = angle_grid(link, options.grid)
        fine = angle_grid(link, options.fine_grid, "fine_grid") if refine else (0, 0, 0, 0)
        if refine and any(f < g for f, g in zip(fine, grid, strict=True)):
            raise ValueError("fine_grid must be at least as fine as grid")
        self._results = Results(sensing)
        self._native = kernel.native().RankedPursuit(
            sensing.native,
            grid,
            sensing.band,
            support_limit(link, options),
            options.as_published,
            fine,
            image_shape(link, options.grid, options.kp)[0],
            checks.integer(
                "shortlist", options.shortlist or max(math.prod(grid) // 16, 64), 1, 2**30
            ),
            options.deadline,
        )

    def estimate(self, white: np.ndarray, scores: np.ndarray, noise_var: float | None) -> Estimate:
        return self._results.estimate(*self._native.estimate(white, scores, noise_var))


class RankedByNetwork:
    """The paper's Algorithm 1: correlation, network and reconstruction in a row."""

    serves: ClassVar = Capabilities(planar_arrays=False, guide="scores")

    def __init__(self, sensing: Sensing, options: Options) -> None:
        self._reconstruction = Reconstruction(sensing, options, self.serves.fine_grid)
        self._correlator = Correlator(sensing, options.grid, options.kp)
        self._rank = ranking(options.model, options.device)

    def estimate(self, white: np.ndarray, noise_var: float | None) -> Estimate:
        scores = self._rank(self._correlator.correlate(white)[0])
        return self._reconstruction.estimate(white, scores, noise_var)


class RankedAndRefined(RankedByNetwork):
    """The paper's Algorithm 2."""

    serves: ClassVar = replace(RankedByNetwork.serves, fine_grid=True)


def ranking(model: PathLike, device: str) -> Callable[[Correlation], np.ndarray]:
    """The model "raw" is no network: it adds the images up."""
    if model == "raw":
        return lambda correlation: correlation.images.sum(axis=0)
    from ..learning.ranker import Ranker  # torch takes a second to import

    return Ranker(model, device).scores
