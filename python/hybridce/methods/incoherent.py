"""Fits paths to frames that share no phase: to their powers, and to their shapes over the band."""

import math
from typing import ClassVar

import numpy as np

from .. import kernel
from ..model import checks
from ..model.antennas.codebook import Codebook, distinct_beams, lacks_pairs
from ..model.estimate import Estimate
from ..model.sensing import Sensing, angle_grid
from .base import Capabilities
from .gridless import native_gridless
from .options import Options
from .path_ids import PathIds
from .power_memory import PowerMemory
from .results import FrameErrors, Results

# Default and largest max_paths. Magnitudes seldom tell more than the default, and the time grows
# with the cube of the number.
_DEFAULT_PATHS, _MOST_PATHS = 8, 32
# Default max_paths of the fit to aligned frames. Found by trial on ray-traced channels: more took
# longer and predicted no better.
_ALIGNED_PATHS = 16
# Most entries in each end's table of beam gains.
_MAX_TABLE_VALUES = 2**26
# Least squared correlation of two beams that share a main lobe: twice the first sidelobe of a
# uniform array. Of a large table, so many beams are compared.
_OVERLAP, _SAMPLED_BEAMS = 0.1, 128


def _overlap(codebook: Codebook) -> bool:
    """Whether each beam shares its main lobe with another, in every pair."""
    for end in distinct_beams(codebook):
        beams = np.moveaxis(end.beams, 1, -1).reshape(-1, end.beams.shape[1])
        beams = beams / (np.linalg.norm(beams, axis=1, keepdims=True) + 1e-300)
        overlaps = np.abs(beams[:: 1 + len(beams) // _SAMPLED_BEAMS] @ beams.conj().T) ** 2
        if len(beams) > 1 and np.sort(overlaps, axis=1)[:, -2].min() < _OVERLAP:
            return False
    return not lacks_pairs(codebook)


class FromPowers:
    # Powers hold no phases, so track_phase has nothing to correct.
    serves: ClassVar = Capabilities("power", track_phase=True)

    def __init__(self, sensing: Sensing, options: Options) -> None:
        link = sensing.link
        grid, measurements = angle_grid(link, 2, "search grid"), link.frames * link.rx_chains
        cells = max(math.prod(grid[:2]), math.prod(grid[2:]))
        checks.at_most(
            "M Lr times one end's cells, without coherence", measurements * cells, _MAX_TABLE_VALUES
        )
        self.has_phases = link.rx_response.has_phases and link.tx_response.has_phases
        limit = options.path_limit(_DEFAULT_PATHS, min(measurements // 4, _MOST_PATHS))
        self.native = kernel.native().PowerEstimator(
            sensing.native,
            sensing.band,
            limit,
            self.has_phases,
            options.remainder,
            _overlap(link.codebook),
            options.deadline,
        )
        self._results, self._shape = Results(sensing), link.channel_shape
        self._noise_gains = np.sum(np.abs(link.noisy_combiners) ** 2, axis=1)
        self._memory = PowerMemory(sensing) if options.track else None
        self._ids = PathIds(sensing) if options.track else None

    def estimate(
        self, white: np.ndarray, noise_var: float | None, bounds: np.ndarray | None = None
    ) -> Estimate:
        """`bounds` (M, Lr) has the most that each power can have been, if some are censored."""
        highest = None if bounds is None else np.sqrt(bounds / self._noise_gains)
        return self.describe(*self.fit(white, noise_var, highest), "power")

    def fit(
        self, white: np.ndarray, noise_var: float | None, highest: np.ndarray | None = None
    ) -> tuple[np.ndarray, "kernel.Native.SweepFit"]:
        if self._memory is None:
            return self.native.estimate(white, noise_var, highest)
        parts, fit = self.native.estimate(self._memory.blend(white), noise_var, highest)
        self._memory.learn(fit)
        return parts, fit

    def result(
        self,
        channel: np.ndarray,
        fit: "kernel.Native.SweepFit",
        coherence: str,
        frames: FrameErrors,
        parts: np.ndarray | None = None,
    ) -> Estimate:
        if self._ids is not None:
            self._ids.label(fit)
        return self._results.estimate(channel, fit, coherence, frames, parts)

    def describe(
        self,
        parts: np.ndarray,
        fit: "kernel.Native.SweepFit",
        coherence: str,
        frames: FrameErrors = (None, None),
    ) -> Estimate:
        energies = np.square(np.abs(parts), dtype=float).sum(axis=(1, 2))
        channel = np.broadcast_to(parts[energies.argmax()], self._shape).copy()
        return self.result(channel, fit, coherence, frames, parts[energies > 0])


class WithoutCoherence:
    """The powers give the first directions. With those, each frame's phase and delay can be found,
    and then paths that lie at other delays."""

    serves: ClassVar = Capabilities("none", track_phase=True)

    def __init__(self, sensing: Sensing, options: Options) -> None:
        link = sensing.link
        self._powers = FromPowers(sensing, options)
        # One number a frame has nothing left to tell once its phase is free.
        has_shape = self._powers.has_phases and link.pilot_size > link.frames
        self._aligned = (
            native_gridless(sensing, options, "independent", _ALIGNED_PATHS) if has_shape else None
        )
        self._steered, self._deadline = sensing.native.is_steered(), options.deadline
        self._unknown = np.full(link.frames, np.nan)

    def estimate(self, white: np.ndarray, noise_var: float | None) -> Estimate:
        parts, powers = self._powers.fit(white, noise_var)
        # If few frames hear a path, it has them to itself, and their delays take up its own.
        if self._aligned is not None and not self._steered and not self._deadline.cuts():
            channel, fit = self._aligned.estimate(white, noise_var, powers)
            if fit.predicted_nmse < powers.predicted_nmse:
                return self._describe(channel, fit)
        frames = self._unknown.copy(), self._unknown.copy()
        return self._powers.describe(parts, powers, "none", frames)

    def aligned(self, white: np.ndarray) -> Estimate:
        """The second fit, even if the first is better. It needs phases, and a band."""
        assert self._aligned is not None
        powers = self._powers.native.estimate(white, None)[1]
        return self._describe(*self._aligned.estimate(white, None, powers))

    def _describe(self, channel: np.ndarray, fit: "kernel.Native.SweepFit") -> Estimate:
        frames = fit.frame_phases, fit.frame_delays
        return self._powers.result(channel, fit, "none", frames)
