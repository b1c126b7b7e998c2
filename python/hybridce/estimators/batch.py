"""Estimates all the sweeps of a measurement."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from queue import SimpleQueue
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from ..calibration.calibrate import calibrate
from ..files.access import PathLike
from ..files.estimates import save_estimates
from ..methods.options import GivenOptions, sweeps_and_options
from ..methods.registry import DEFAULT_METHOD
from ..model import checks
from ..model.estimate import Estimate
from ..model.link import Link
from ..model.measurement import Measurement
from .estimator import Estimator

if TYPE_CHECKING:
    from typing_extensions import Unpack

_MAX_JOBS = 256
_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class Estimates:
    """`channel` is (S, K, Nr, Nt). Indexing gives the `Estimate` of one sweep."""

    link: Link
    channel: np.ndarray
    _sweeps: tuple[Estimate, ...]

    def __len__(self) -> int:
        return len(self._sweeps)

    def __getitem__(self, index: int) -> Estimate:
        return self._sweeps[index]

    def save(self, path: PathLike) -> None:
        """Writes the file that `hybridce estimate` would."""
        save_estimates(path, self.link, ((sweep, {}) for sweep in self._sweeps), len(self))


def estimate(
    measurement: Measurement,
    method: str = DEFAULT_METHOD,
    *,
    jobs: int = 1,
    self_calibrate: bool = False,
    **options: "Unpack[GivenOptions]",
) -> Estimates:
    """Estimates every sweep, on `jobs` cores. `Estimator` lists the methods and their options.

    self_calibrate: first learn the hardware from these sweeps. The result's link has what it found.
    """
    if self_calibrate:
        measurement = measurement.replace(calibration=calibrate(measurement, **options))
    checks.instance("measurement", measurement, Measurement)
    channel = np.empty((len(measurement), *measurement.link.channel_shape), np.complex64)
    sweeps = []
    for row, result in zip(
        channel, each_estimate(measurement, method, jobs, **options), strict=True
    ):
        row[:] = result.channel
        sweeps.append(replace(result, channel=row))
    return Estimates(measurement.link, channel, tuple(sweeps))


def each_estimate(
    measurement: Measurement, method: str, jobs: int, **options: "Unpack[GivenOptions]"
) -> Iterator[Estimate]:
    """In order. Tracking ties each sweep to the last, so it runs on one core."""
    jobs = min(checks.integer("jobs", jobs, 1, _MAX_JOBS), max(len(measurement), 1))
    sweeps, options = sweeps_and_options(measurement, options)
    first = Estimator(measurement.link, method, **options)
    is_parallel = jobs > 1 and not options.get("track")
    # Other threads only fit, so that the verdicts do not depend on which of them got a sweep. A
    # budget covers both steps, and its results depend on the machine anyway.
    is_split = is_parallel and options.get("time_budget") is None
    idle: SimpleQueue[Estimator] = SimpleQueue()
    idle.put(first)
    for _ in range((jobs - 1) * is_parallel):
        lighter: GivenOptions = {"predict": None, "history": None} if is_split else {}
        idle.put(Estimator(measurement.link, method, **options | lighter))

    def run(index: int) -> tuple[Estimate, bool]:
        """Also returns whether the sweep was lost."""
        estimator, noise, sweep = idle.get(), measurement.noise_var, sweeps[index]
        work = estimator._fitter.fit if is_split else estimator.estimate
        try:
            if np.isnan(sweep.flat[0]) and np.isnan(sweep).all():
                # One lost sweep must not cost the others. Silence gives an estimate of no paths.
                return work(np.zeros_like(sweep), None), True
            return work(sweep, None if noise is None else noise[index]), False
        finally:
            idle.put(estimator)

    indices = range(len(measurement))
    for estimate, is_lost in _in_threads(run, indices, jobs) if is_parallel else map(run, indices):
        estimate = first._conclude(estimate) if is_split else estimate
        yield (
            replace(estimate, cause="no frame was measured", coverage=0.0) if is_lost else estimate
        )


def _in_threads(work: Callable[[int], _T], indices: range, jobs: int) -> Iterator[_T]:
    # Threads suffice, since the kernel releases the GIL. The window bounds the memory.
    with ThreadPoolExecutor(jobs) as pool:
        window: deque[Future[_T]] = deque()
        for index in indices:
            window.append(pool.submit(work, index))
            if len(window) > 2 * jobs:
                yield window.popleft().result()
        yield from (future.result() for future in window)
