"""A bench that estimates simulated sweeps."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ...emulation.air import noise_variance
from ...emulation.impairments import Impairments
from ...emulation.pilots import emulate_pilots
from ...estimators.estimator import Estimator
from ...evaluation import metrics
from ...files.rays import load_rays
from ...methods.options import GivenOptions
from ...methods.registry import DEFAULT_METHOD
from ...model.channel.motion import Motion
from ...model.channel.paths import Paths, channel_response, simulate_pilots
from ...model.channel.scene import Scene
from ...model.estimate import Estimate
from ...model.link import Link, LinkArguments
from ...model.prediction import Predictor
from ...model.signal.ofdm import delay_response
from .scores import Score

# No test and no published figure uses it.
_SEED = 170
# An estimate is good below this error. It is passed as good if it predicts so much less.
_GOOD_DB, _OVERCONFIDENT_DB = -10, 6
# In degrees. A smaller error of an angle is as good as none.
_FINE_ANGLE = 0.05
_BLOCKAGE_DB = 30


class Sweep(NamedTuple):
    readings: np.ndarray
    paths: Paths
    truth: np.ndarray  # the channel, or the magnitudes that the frames have without noise


@dataclass(frozen=True)
class SweepBench:
    """score: the channel's NMSE, the same up to a common "phase" and delay, that of the frames'
        "magnitudes", or the first path's "angle".
    hold, motion: as for `Scene`. blockage: the strongest path goes and comes every so many sweeps.
    common: each sweep has a phase of its own, and a delay of up to so many samples.
    missing: the share of the frames that is not measured.
    stated: the noise variance that the estimator is told, over the true one.
    """

    stages: frozenset[str]
    link_arguments: LinkArguments
    source: str | int
    snr_db: float
    count: int
    options: GivenOptions = field(default_factory=lambda: GivenOptions())
    faults: Impairments = field(default_factory=Impairments)
    score: Literal["none", "phase", "magnitudes", "angle"] = "none"
    hold: int | None = None
    motion: Motion | None = None
    blockage: int = 0
    common: float = 0.0
    missing: float = 0.0
    stated: float | None = None
    method: str = DEFAULT_METHOD

    @cached_property
    def link(self) -> Link:
        return Link(**self.link_arguments)

    @cached_property
    def sweeps(self) -> list[Sweep]:
        link, rng, sweeps = self.link, np.random.default_rng(_SEED), []
        source = load_rays(self.source) if isinstance(self.source, str) else self.source
        scene = Scene(link, source, _SEED, self.hold, self.motion)
        emulated = emulate_pilots(link, scene, self.faults, noise_variance(self.snr_db), _SEED)
        for index in range(self.count):
            if self.blockage:
                scene.set_blockage_db(_BLOCKAGE_DB * (index // self.blockage % 2))
            pilots, paths = next(emulated)
            if self.common:
                delay = rng.uniform(0, self.common, 1)
                turn = delay_response(link.subcarriers, link.fft_size, delay)[:, 0]
                pilots *= (turn * np.exp(2j * np.pi * rng.random())).astype(np.complex64)
            pilots[rng.choice(link.frames, round(self.missing * link.frames), False)] = np.nan
            if self.score == "magnitudes":
                truth = _magnitudes(simulate_pilots(link, paths, 0, rng))
            else:
                truth = channel_response(link, paths)
            is_power = self.options.get("coherence") == "power"
            sweeps.append(Sweep(_magnitudes(pilots) ** 2 if is_power else pilots, paths, truth))
        return sweeps

    @cached_property
    def _predictor(self) -> Predictor:
        return Predictor(self.link, self.link.codebook)

    def run(self) -> Iterator[Score]:
        estimator = Estimator(self.link, self.method, **self.options)
        noise_var = self.stated and self.stated * noise_variance(self.snr_db)
        for sweep in self.sweeps:
            start = time.thread_time()
            estimate = estimator.estimate(sweep.readings, noise_var)
            yield self._score(estimate, sweep, time.thread_time() - start)

    def _score(self, estimate: Estimate, sweep: Sweep, seconds: float) -> Score:
        false_paths = self._false_paths(estimate.paths, sweep.paths)
        if not len(sweep.paths):
            return Score(0, seconds, false_paths)
        if self.score == "angle":
            degrees = np.nan_to_num(metrics.angle_errors(self.link, estimate.paths, sweep.paths))
            worst = degrees.max() if len(estimate.paths) else 90
            return Score(20 * math.log10(max(worst, _FINE_ANGLE)), seconds, false_paths)
        if self.score == "magnitudes":
            error = metrics.nmse(np.sqrt(self._predictor(estimate).powers), sweep.truth)
        else:
            error = metrics.aligned_nmse(self.link, estimate.channel, sweep.truth, self.score)
        error_db = 10 * math.log10(error)
        gap = error_db - estimate.predicted_nmse_db
        is_good = error_db < _GOOD_DB
        misflagged = is_good if estimate.poor_fit else not is_good and gap > _OVERCONFIDENT_DB
        return Score(error_db, seconds, false_paths, abs(gap), misflagged)

    def _false_paths(self, found: np.ndarray, true: Paths) -> int:
        far = np.zeros((len(found), len(true)), bool)
        for end, array in (("rx", self.link.rx_array), ("tx", self.link.tx_array)):
            for axis, elements in zip("vu", array.shape, strict=True):
                gaps = found[f"{axis}_{end}"][:, None] - getattr(true, f"{axis}_{end}")
                far |= np.abs((gaps + 1) % 2 - 1) > 2 / elements
        if self.score == "none":
            far |= np.abs(found["delay"][:, None] - true.delay) > 1.5
        return int(far.all(axis=1).sum())


def _magnitudes(pilots: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(np.abs(pilots) ** 2, axis=-1))
