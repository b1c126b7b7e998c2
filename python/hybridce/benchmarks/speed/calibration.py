"""Times self-calibration on rough hardware, and the estimator that results."""

import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import TypedDict

import numpy as np

from ...calibration.calibrate import calibrate
from ...emulation.air import noise_variance
from ...emulation.impairments import Impairments
from ...emulation.pilots import emulate_pilots
from ...emulation.testbed import ROUGH, rough_link
from ...estimators.estimator import Estimator
from ...files.rays import load_rays
from ...model.antennas.calibration import Calibration, report_of
from ...model.channel.scene import Scene
from ...model.link import Link
from ...model.measurement import Measurement, sweeps_of
from ..gauges import Figures, memory_mb, milliseconds

_SWEEPS, _SNR_DB = 30, 5


class CalibrationTimes(TypedDict):
    snr_db: float
    learning: list[Figures]
    ideal_ms: float
    calibrated_ms: float


def time_calibration(sweeps: int, link: Link | None = None) -> CalibrationTimes:
    """It learns from `sweeps`, but at most 30, and from ten times as many."""
    link, few, runs = link or rough_link(), min(sweeps, _SWEEPS), []
    for count in (few, 10 * few):
        # A process for each, so that its peak memory is its own.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            runs.append(pool.submit(_learn, link, count).result())
    # The same new channels, through ideal hardware and through the hardware that was learned.
    trials = {
        "ideal_ms": (Estimator(link), _pilots(link, Impairments(), sweeps, 2)),
        "calibrated_ms": (
            Estimator(link.replace(calibration=runs[0][0])),
            _pilots(link, ROUGH, sweeps, 2),
        ),
    }
    # In turns, so that a change in the machine's speed does not pass for a ratio.
    times = dict.fromkeys(trials, np.inf)
    for name, (estimator, pilots) in 2 * list(trials.items()):
        times[name] = min(times[name], milliseconds(estimator.estimate, list(pilots)))
    return {
        "snr_db": _SNR_DB,
        "learning": [figures for _, figures in runs],
        "ideal_ms": times["ideal_ms"],
        "calibrated_ms": times["calibrated_ms"],
    }


def _learn(link: Link, sweeps: int) -> tuple[Calibration, dict[str, float]]:
    measurement = Measurement(link, _pilots(link, ROUGH, sweeps, 1))
    start, used = time.perf_counter(), time.process_time()
    found = calibrate(measurement)
    return found, {
        "sweeps": sweeps,
        "seconds": time.perf_counter() - start,
        "cpu_seconds": time.process_time() - used,
        "peak_mb": memory_mb("VmHWM"),
        "sweeps_mb": sweeps_of(measurement).nbytes / 2**20,
        "gain_db": report_of(found).gain_db,
    }


def _pilots(link: Link, faults: Impairments, sweeps: int, seed: int) -> np.ndarray:
    """`simulate` would keep the true channels too, which are larger than the pilots."""
    scene = Scene(link, load_rays("test"), seed)
    emulated = emulate_pilots(link, scene, faults, noise_variance(_SNR_DB), seed)
    pilots = np.empty((sweeps, *link.pilot_shape), np.complex64)
    for row in pilots:
        row[:] = next(emulated)[0]
    return pilots
