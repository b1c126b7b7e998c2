"""What tracking gains over separate sweeps, on ray-traced channels that move."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from threadpoolctl import threadpool_limits

from ...estimators.estimator import Estimator
from ...evaluation.metrics import nmse
from ...files.rays import load_rays
from ...methods.options import GivenOptions
from ...model.channel.motion import Motion
from ...model.channel.paths import channel_response, simulate_pilots
from ...model.channel.scene import Scene
from ...model.estimate import Estimate
from ...model.link import Link, LinkArguments
from ...model.prediction import Predictor
from ...model.units import decibels

SNR_DB = -10
# Each channel lasts so many sweeps, a millisecond apart. The first few count by themselves.
SWEEPS, FIRST_SWEEPS = 60, 10
_SLOW = Motion(doppler=200, angle_step=0.05, delay_step=0.005)
_DFT: LinkArguments = {"tx_array": 16, "rx_array": 16, "tx_beams": "dft", "rx_beams": "dft"}
_ONE_CHAIN: LinkArguments = {"tx_array": 16, "rx_array": 16, "tx_chains": 1, "rx_chains": 1}
# The strongest path loses so many dB in every other stretch of so many sweeps.
_BLOCKAGE_DB, _BLOCKAGE_SWEEPS = 30, 15


@dataclass(frozen=True)
class Case:
    """common: each sweep has a phase of its own, and a delay of up to so many samples.

    hold: as for `Scene`. share: of the frames, which the estimator chooses after a full sweep.
    """

    motion: Motion = _SLOW
    random_phases: bool = False
    common: float = 0.0
    blocked: bool = False
    hold: int = 0
    share: float = 1.0
    link: LinkArguments = field(default_factory=lambda: LinkArguments())
    options: GivenOptions = field(default_factory=lambda: GivenOptions())


CASES = {
    "slow": Case(),
    "slow, a fifth of the frames": Case(share=0.2),
    "static": Case(Motion()),
    "4 times as fast": Case(Motion(800, 0.2, 0.02)),
    "12 times as fast": Case(Motion(2400, 0.6, 0.06)),
    "random phases": Case(random_phases=True),
    "common phase and delay": Case(common=2),
    "blockages": Case(blocked=True),
    "new at each sweep": Case(hold=1),
    "track_phase": Case(common=2, options={"track_phase": True}),
    "one chain": Case(link=_ONE_CHAIN),
    "DFT beams": Case(link=_DFT),
    "DFT beams, a fifth": Case(link=_DFT, share=0.2),
    "DFT beams, powers": Case(link=_DFT, options={"coherence": "power"}),
}


def compare_tracking(channels: int) -> dict[str, dict[str, float]]:
    with threadpool_limits(1):
        return {name: compare(case, channels) for name, case in CASES.items()}


def compare(case: Case, channels: int) -> dict[str, float]:
    link, rays, noise_var = Link(**case.link), load_rays("test"), 10 ** (-SNR_DB / 10)
    separate, rows = Estimator(link, **case.options), []
    for seed in range(channels):
        tracking = Estimator(link, **case.options | {"track": True})
        scene = Scene(link, rays, seed, case.hold, case.motion)
        for sweep, (pilots, truth) in enumerate(_sweeps(link, scene, case, noise_var, seed)):
            part = pilots
            if sweep and case.share < 1:
                frames = tracking.next_frames(round(case.share * link.frames))
                part = np.full_like(pilots, np.nan)
                part[frames] = pilots[frames]
            pairs = (separate, pilots), (tracking, part)
            rows.append([_score(link, *pair, noise_var, truth) for pair in pairs])
    table = np.reshape(rows, (channels, SWEEPS, 2, 3))
    first, later = (part.mean(axis=(0, 1)) for part in np.split(table, [FIRST_SWEEPS], axis=1))
    return {
        "separate_db": decibels(later[0, 0]),
        "tracked_db": decibels(later[1, 0]),
        "predicted_db": decibels(later[1, 1]),
        "first_gain_db": decibels(first[0, 0] / first[1, 0]),
        "separate_ms": later[0, 2],
        "tracked_ms": later[1, 2],
    }


def _sweeps(
    link: Link, scene: Scene, case: Case, noise_var: float, seed: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    rng = np.random.default_rng([seed, 1])
    for sweep in range(SWEEPS):
        scene.set_blockage_db(case.blocked * _BLOCKAGE_DB * (sweep // _BLOCKAGE_SWEEPS % 2))
        paths = scene.next_sweep(round(link.sample_rate / 1000))
        turns = case.random_phases * rng.random(len(paths)) + bool(case.common) * rng.random()
        delay = np.minimum(paths.delay + case.common * rng.random(), link.delay_taps - 1)
        paths = replace(paths, gain=paths.gain * np.exp(2j * np.pi * turns), delay=delay)
        yield simulate_pilots(link, paths, noise_var, rng), channel_response(link, paths)


def _score(
    link: Link, estimator: Estimator, pilots: np.ndarray, noise_var: float, truth: np.ndarray
) -> tuple[float, float, float]:
    """The error, the predicted error and the milliseconds of CPU time."""
    start = time.thread_time()
    found = estimator.estimate(pilots, noise_var)
    ms = 1e3 * (time.thread_time() - start)
    return _error(link, found, truth), 10 ** (found.predicted_nmse_db / 10), ms


def _error(link: Link, found: Estimate, truth: np.ndarray) -> float:
    """From powers, that of the magnitudes that the frames would measure."""
    if found._coherence != "power":
        return nmse(found.channel, truth)
    predict = Predictor(link, link.codebook)
    true = Estimate(truth, found.paths, 0, 0)
    return nmse(np.sqrt(predict(found).powers), np.sqrt(predict(true).powers))
