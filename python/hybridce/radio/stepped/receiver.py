"""Holds each receive beam for one round of the transmitter, and puts out a sweep after the last.

The beams follow the radio's clock alone, and not what was heard. Frames are matched to them
afterwards by their time stamps, so the samples may reach the host with any delay.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from ..samples.clock import Clock
from ..samples.stream import Piece, Tags
from .driver import Fault
from .finder import Finder
from .frame import FrameFormat
from .stepper import Array, Stepper, Stopped
from .table import Dwell, Table
from .timer import Timer, as_timer

# A dwell is longer than a round by this share, for sample clocks that differ by up to 200 ppm.
_CLOCK_TOLERANCE = 2e-4
# Seconds by which the first samples may be older, or newer, than the clock says it is.
_OLDEST, _NEWEST = 60, 0.1
# Sweeps whose beams were set, and whose samples have not come.
_SWEEPS_HELD = 1024


class Receiver(Stepper):
    def __init__(
        self, form: FrameFormat, array: Array, clock: Clock | None, report: Callable[[Fault], None]
    ) -> None:
        self._steps = array.set_beam is not None
        timer = as_timer(clock) if self._steps else Timer(float)
        super().__init__(form, len(form.rx.beams), array, timer, report)
        self._dwell = form.beams * form.step_time * (1 + _CLOCK_TOLERANCE) + 2 * form.duration
        self._finder = Finder(form)
        self._waiting: deque[list[Dwell]] = deque(maxlen=_SWEEPS_HELD)
        self._started = False
        self._sweeps = 0

    def push(self, piece: Piece) -> Iterator[tuple[np.ndarray, Tags]]:
        """The pilots and tags of each sweep that these samples complete."""
        if self.failure is not None:
            raise self.failure
        if not self._started and piece.length:
            self._begin(piece.first_tags().get("rx_time"))
        heard = self._finder.heard
        self._finder.push(piece)
        # The finder starts a new record if the radio's clock is set back.
        if self._finder.heard is not heard:
            self._waiting.clear()
            if not self._steps:
                self._listen_from(-math.inf)
        while self._waiting and self._is_complete(self._waiting[0][-1].end):
            dwells = self._waiting.popleft()
            yield self._sweep(dwells)
            self._finder.heard.forget(dwells[-1].end)
            if not self._steps:
                self._listen_from(dwells[-1].end)

    def _listen_from(self, start: float) -> None:
        """For an end with one beam, whose sweeps follow the stream. None starts in a gap."""
        ends = (last for first, last in self._finder.heard.spoiled if first <= start <= last)
        start = max(ends, default=start)
        self._waiting.append([Dwell(start, start + self._dwell)])

    def _begin(self, time: Fraction | None) -> None:
        self._started = True
        if not self._steps:
            self._listen_from(float(time or 0))
        elif time is None:
            raise ValueError(
                "the first sample has no rx_time tag, without which a receiver that steps cannot "
                "tell which beam a sample came through"
            )
        elif not -_NEWEST < (now := self._timer()) - float(time) < _OLDEST:
            raise ValueError(
                f"clock says {now:.3f} s, but the samples have the time {float(time):.3f} s: "
                "clock must read the receiving radio's own time"
            )

    def _is_complete(self, end: float) -> bool:
        """It waits up to a round for one more header, which tells of the last steps' losses."""
        heard = self._finder.heard
        return heard.until > end + self._dwell or (
            bool(heard.frames) and heard.frames[-1].time > end
        )

    def _sweep(self, dwells: list[Dwell]) -> tuple[np.ndarray, Tags]:
        pilots, tags = Table(self._form, self._finder.heard).sweep(dwells)
        if not tags["frames_found"]:
            tags["bad_sweep"] = self._why_empty(dwells)
        self._sweeps += 1
        return pilots, {"sweep": self._sweeps - 1, **tags}

    def _why_empty(self, dwells: list[Dwell]) -> str:
        if all(dwell.end <= dwell.start for dwell in dwells):
            return "set_beam failed for every receive beam"
        if self._finder.heard.unread:
            return "frames were heard but not read: do both ends have the same link and step_time?"
        return "no frame was found"

    def _step(self, stopped: Stopped) -> None:
        while self._steps and not stopped():
            dwells = [self._listen(beam, stopped) for beam in range(len(self._form.rx.beams))]
            if not stopped():
                self._waiting.append(dwells)

    def _listen(self, beam: int, stopped: Stopped) -> Dwell:
        is_set = self.driver.set(beam, stopped)
        start = self._timer() + self._settle_time + self._filter_time
        # After a failure it pauses too, or a driver that fails at once would be called in a spin.
        end = start + (self._dwell if is_set else self._form.step_time)
        self._timer.wait(end, stopped)
        return Dwell(start, end) if is_set and not self.driver.disturbed else Dwell(end, end)
