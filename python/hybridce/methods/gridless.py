"""Fits each path's angles of arrival and departure (AoA, AoD), delay and gain, with no grid."""

from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar

import numpy as np

from .. import kernel
from ..model.antennas.codebook import lacks_pairs
from ..model.estimate import Estimate
from ..model.sensing import Sensing, angle_grid
from .base import Capabilities
from .budget import half_the_time
from .options import Options
from .prior import native_prior
from .results import Results

_DEFAULT_PATHS = 64


def native_gridless(
    sensing: Sensing, options: Options, frames: str, paths: int = _DEFAULT_PATHS
) -> "kernel.Native.Gridless":
    """`frames` is "steady", "drifting" or "independent". `paths` is the default of max_paths."""
    link, native = sensing.link, kernel.native()
    angle_grid(link, 2, "search grid")
    # A path has up to 3.5 complex unknowns, and the noise needs samples of its own.
    limit = options.path_limit(paths, link.pilot_size // 6)
    # Nothing would test a field in the pairs that a table lacks.
    remainder = options.remainder and frames != "independent" and not lacks_pairs(link.codebook)
    fitter = native.Gridless(
        sensing.native,
        sensing.band,
        limit,
        options.track,
        getattr(native.Frames, frames),
        options.doppler,
        remainder,
        options.remainder,
        options.deadline,
    )
    if remainder:
        fitter.set_prior(native_prior(options.prior))
    return fitter


class Gridless:
    serves: ClassVar = Capabilities(doppler=True, track_phase=True, guide="power map")

    def __init__(self, sensing: Sensing, options: Options) -> None:
        self._results, self._track_phase = Results(sensing), bool(options.track_phase)
        self.native = native_gridless(
            sensing, options, "drifting" if self._track_phase else "steady"
        )

    def estimate(self, white: np.ndarray, noise_var: float | None) -> Estimate:
        channel, fit = self.native.estimate(white, noise_var)
        if not self._track_phase:
            return self._results.estimate(channel, fit)
        return self._results.estimate(channel, fit, frames=(fit.frame_phases, fit.frame_delays))


class PhaseCorrected:
    """Removes CFO, SFO and phase noise, as the gridless fit finds them, for another method."""

    def __init__(
        self,
        estimate: Callable[[np.ndarray, float | None], Estimate],
        sensing: Sensing,
        options: Options,
    ) -> None:
        self._estimate, self._deadline = estimate, options.deadline
        self._tracker = Gridless(sensing, replace(options, max_paths=None, remainder=False))
        self._rates = (2 * np.pi * sensing.link.subcarriers / sensing.link.fft_size).astype(
            np.float32
        )

    def estimate(self, white: np.ndarray, noise_var: float | None) -> Estimate:
        with half_the_time(self._deadline):
            tracked = self._tracker.estimate(white, noise_var)
        phases, delays = tracked.frame_phases, tracked.frame_delays
        turns = (
            np.outer(np.asarray(delays, np.float32), self._rates)
            - np.asarray(phases, np.float32)[:, None]
        )
        steady = white * np.exp(1j * turns)[:, None]
        return replace(self._estimate(steady, noise_var), frame_phases=phases, frame_delays=delays)
