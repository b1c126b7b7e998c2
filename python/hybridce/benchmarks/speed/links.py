"""Times the default method on links as testbeds have them, and shows where the time goes."""

import math
import time
from dataclasses import dataclass, field, replace
from typing import TypedDict, cast

import numpy as np
from threadpoolctl import threadpool_limits

from ...emulation.impairments import Impairments
from ...estimators.estimator import Estimator
from ...evaluation.simulation import Truth, simulate
from ...methods.budget import STALLED
from ...methods.gridless import Gridless
from ...methods.options import GivenOptions
from ...model.estimate import Estimate
from ...model.link import Link, LinkArguments
from ...model.measurement import Measurement, sweeps_of
from ...model.units import decibels
from ..gauges import REPEATS, Figures
from .trial import PATHS, SNR_DB, dense_milliseconds

_WIFI_BAND: LinkArguments = {"fft_size": 64, "subcarriers": 52, "delay_taps": 16, "rolloff": None}
_ONE_CHAIN: LinkArguments = {"rx_array": 16, "tx_chains": 1, "rx_chains": 1, "frames": 64}
_DRIFT = Impairments(carrier_offset=12e3, phase_noise=0.05, clock_offset_ppm=120)
_ROUGH = Impairments(
    element_gain_db=2, element_phase_deg=43, coupling=0.25, filter_ripple_db=1, filter_delay=1
)


@dataclass(frozen=True)
class Case:
    link: LinkArguments
    paths: int | str = "test"
    snr_db: float = 5
    impairments: Impairments | None = None
    options: GivenOptions = field(default_factory=lambda: GivenOptions())
    swapped: bool = False  # two receive cables, so that every sweep is flagged and diagnosed

    def simulate(self, sweeps: int) -> tuple[Measurement, Truth]:
        link = Link(**self.link)
        measurement, truth = simulate(
            link, self.paths, self.snr_db, sweeps, 1, impairments=self.impairments
        )
        if self.swapped:
            order = [1, 0, *range(2, link.rx_chains)]
            measurement = replace(measurement, pilots=sweeps_of(measurement)[:, :, order])
        return measurement, truth


CASES = {
    "paper": Case({}, PATHS, SNR_DB),
    "one chain": Case(_WIFI_BAND | _ONE_CHAIN),
    "ideal": Case(_WIFI_BAND),
    "drift": Case(_WIFI_BAND, impairments=_DRIFT, options={"track_phase": True}),
    "cdl-c": Case(_WIFI_BAND, "cdl-c"),
    "uncalibrated": Case(_WIFI_BAND, impairments=_ROUGH),
}
# Budgets are also tried on these.
_WITHOUT_PHASES = {
    "no coherence": Case(
        _WIFI_BAND | _ONE_CHAIN,
        impairments=Impairments(frame_phase_deg=180, frame_delay=1),
        options={"coherence": "none"},
    ),
    "powers": Case(_WIFI_BAND | _ONE_CHAIN, options={"coherence": "power"}),
    "swapped cables": Case(_WIFI_BAND, swapped=True),
}
# A budget is this share of the mean processor time without one, after the first sweep.
_BUDGET_SHARE = 0.7
_LATE = 1.5


class LinkTime(TypedDict):
    ms: float
    stages_ms: Figures
    paths: float
    flagged: float


class LinkTimes(TypedDict):
    dense_ms: float
    links: dict[str, LinkTime]


def time_links(sweeps: int) -> LinkTimes:
    with threadpool_limits(1):
        rows = {name: _time_link(case, sweeps) for name, case in CASES.items()}
        return {"dense_ms": dense_milliseconds(sweeps), "links": rows}


def _time_link(case: Case, sweeps: int) -> LinkTime:
    measurement, _ = case.simulate(sweeps)
    estimator = Estimator(measurement.link, **case.options)
    stage_times = cast(Gridless, estimator._fitter.method).native.stage_times
    passes = []
    for _ in range(REPEATS):
        before = stage_times()
        seconds, _, estimates = _run(estimator, measurement)
        stages = {
            name: 1e3 * (total - before[name]) / sweeps for name, total in stage_times().items()
        }
        passes.append(stages | {"other": 1e3 * float(seconds.mean()) - sum(stages.values())})
    stages = min(passes, key=lambda each: sum(each.values()))
    return {
        "ms": sum(stages.values()),
        "stages_ms": stages,
        "paths": float(np.mean([len(each.paths) for each in estimates])),
        "flagged": float(np.mean([each.poor_fit for each in estimates])),
    }


def time_budgets(sweeps: int) -> dict[str, Figures]:
    """Each sweep is timed once, by the wall clock, as a user would meet it."""
    with threadpool_limits(1):
        return {
            name: _time_budget(case, sweeps) for name, case in (CASES | _WITHOUT_PHASES).items()
        }


def _time_budget(case: Case, sweeps: int) -> dict[str, float]:
    measurement, _ = case.simulate(sweeps)
    _, unlimited, whole = _run(Estimator(measurement.link, **case.options), measurement)
    budget = _BUDGET_SHARE * float(unlimited[1:].mean() if sweeps > 1 else unlimited[0])
    estimator = Estimator(measurement.link, **case.options | {"time_budget": budget})
    seconds, worked, estimates = _run(estimator, measurement)
    ratios = seconds[seconds - worked < STALLED * budget] / budget
    return {
        "budget_ms": 1e3 * budget,
        "stopped": float(np.mean([each.stopped_early for each in estimates])),
        "in_time": float(np.mean(seconds <= _LATE * budget)),
        "undisturbed": len(ratios),
        "undisturbed_in_time": float(np.mean(ratios <= _LATE)) if len(ratios) else math.nan,
        "ratio_99": float(np.quantile(ratios, 0.99)) if len(ratios) else math.nan,
        "predicted_nmse_db": _predicted(estimates),
        "unlimited_nmse_db": _predicted(whole),
    }


def _run(
    estimator: Estimator, measurement: Measurement
) -> tuple[np.ndarray, np.ndarray, list[Estimate]]:
    """Seconds by the wall clock and of the processor, and the estimates without their channels."""
    seconds, worked, estimates = [], [], []
    for pilots in sweeps_of(measurement):
        start, before = time.perf_counter(), time.thread_time()
        estimate = estimator.estimate(pilots)
        seconds.append(time.perf_counter() - start)
        worked.append(time.thread_time() - before)
        estimates.append(replace(estimate, channel=np.empty(0)))
    return np.array(seconds), np.array(worked), estimates


def _predicted(estimates: list[Estimate]) -> float:
    return decibels(float(np.mean([10 ** (each.predicted_nmse_db / 10) for each in estimates])))
