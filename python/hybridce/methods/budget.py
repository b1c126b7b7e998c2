"""Holds each sweep to a time, by a deadline that all its stages share."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from .. import kernel
from ..model import checks
from ..model.estimate import Estimate

# The reserve is the share of the budget that is kept back for the work after the fit.
# Loop gain: the share of a sweep's overrun that is added to the reserve.
_LOOP_GAIN = 0.5
# The most that the reserve grows in one sweep, and the least share that it leaves the fit.
_LONGEST_STEP, _LEAST_SHARE = 0.1, 0.05
# A sweep that waited for the processor for this share of the budget says nothing of the reserve.
STALLED = 0.1
_FIRST_RESERVE = 0.25


class Budget:
    """An estimate still has to be judged and written once its fit ends. So the deadline comes
    early, by a reserve that is learned from the sweeps that it stopped."""

    def __init__(self, seconds: float, deadline: "kernel.Native.Deadline") -> None:
        self._seconds = checks.number("time_budget", seconds)
        if self._seconds <= 0:
            raise ValueError(f"time_budget must be a positive number of seconds, not {seconds}")
        self._reserve, self._deadline = _FIRST_RESERVE, deadline

    def run(self, work: Callable[[], Estimate]) -> Estimate:
        start, worked = time.perf_counter(), time.thread_time()
        self._deadline.start(self._seconds * (1 - self._reserve))
        try:
            estimate, stopped = work(), self._deadline.has_cut()
        finally:
            self._deadline.end()
        if not stopped:
            return estimate
        estimate, seconds = replace(estimate, stopped_early=True), time.perf_counter() - start
        if seconds - (time.thread_time() - worked) < STALLED * self._seconds:
            step = min(_LOOP_GAIN * (seconds / self._seconds - 1), _LONGEST_STEP)
            self._reserve = min(max(self._reserve + step, 0), 1 - _LEAST_SHARE)
        return estimate


@contextmanager
def half_the_time(deadline: "kernel.Native.Deadline") -> Iterator[None]:
    """For the first of two stages that an estimate needs both of."""
    left = deadline.seconds_left()
    kept = left / 2 if 0 < left < math.inf else 0
    deadline.postpone(-kept)
    try:
        yield
    finally:
        deadline.postpone(kept)
