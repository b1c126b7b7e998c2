"""Calls the user's function that sets a beam, and outlasts its faults."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from ...model import checks
from .timer import Timer

SetBeam = Callable[[int], object]
# Each call that hangs keeps a thread. With this many, no more are made.
MAX_HUNG_CALLS = 16


class Fault(NamedTuple):
    kind: str  # "raised", "late" or "hung"
    beam: int
    text: str


@dataclass
class _Call:
    beam: int
    started: float
    done: bool = False
    failed: bool = False
    abandoned: bool = False


class Driver:
    """Makes one call at a time, unless one has taken more than `timeout` seconds."""

    def __init__(
        self, set_beam: SetBeam, timer: Timer, timeout: float, report: Callable[[Fault], None]
    ) -> None:
        if not callable(set_beam):
            raise ValueError("set_beam must be a function that takes the index of a beam")
        self._set_beam, self._timer, self._report = set_beam, timer, report
        self._timeout = checks.number("timeout", timeout, 1e-3, 3600)
        self._last: _Call | None = None
        self._hung: list[_Call] = []
        self.counts = {"calls": 0, "raised": 0, "late": 0, "hung": 0}
        # A call that was given up has come back since the last began, so the beam is unknown.
        self.disturbed = False

    def set(self, beam: int, stopped: Callable[[], bool], deadline: float = math.inf) -> bool:
        """Whether the array has that beam by the deadline. If not, that has been reported."""
        if self._last is not None and not self._await(self._last, stopped, deadline):
            return self._miss(beam, stopped, f"the call for beam {self._last.beam} still runs")
        self._hung = [call for call in self._hung if not call.done]
        if len(self._hung) >= MAX_HUNG_CALLS or any(call.beam == beam for call in self._hung):
            self.fault("hung", beam, "an earlier call still hangs, so none was made")
            return False
        if (now := self._timer()) >= deadline or stopped():
            return self._miss(beam, stopped, "no time was left for the call")
        self._last = call = _Call(beam, now)
        self.disturbed = False
        self.counts["calls"] += 1
        self._timer.spawn(partial(self._run, call))
        if not self._await(call, stopped, deadline):
            text = f"the call took more than the {deadline - now:.3g} s that step_time leaves it"
            return self._miss(beam, stopped, text)
        return not (call.failed or call.abandoned)

    def fault(self, kind: str, beam: int, text: str) -> None:
        self.counts[kind] += 1
        self._report(Fault(kind, beam, text))

    def _miss(self, beam: int, stopped: Callable[[], bool], text: str) -> bool:
        if not stopped():
            self.fault("late", beam, text)
        return False

    def _await(self, call: _Call, stopped: Callable[[], bool], deadline: float) -> bool:
        """Whether the call has ended, or has been given up."""
        limit = call.started + self._timeout
        self._timer.wait(min(deadline, limit), lambda: call.done or call.abandoned or stopped())
        if not (call.done or call.abandoned) and self._timer() >= limit:
            call.abandoned = True
            self._hung.append(call)
            self.fault("hung", call.beam, f"the call did not return within {self._timeout:g} s")
        return call.done or call.abandoned

    def _run(self, call: _Call) -> None:
        try:
            self._set_beam(call.beam)
        # Vendors' scripts also call sys.exit().
        except BaseException as error:
            call.failed = True
            self.fault("raised", call.beam, f"{type(error).__name__}: {error}")
        self.disturbed |= call.abandoned
        call.done = True
        self._timer.notify()
