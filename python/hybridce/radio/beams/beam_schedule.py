"""When one end of a link switches its beams, and when the host tells the radio so."""

import itertools
from collections import deque
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...model import checks
from ...model.link import Link
from ..samples.clock import duration, next_multiple
from .gpio import Gpio, PinCommand, beams_of_frames

# A waiting command blocks the radio's other controls, so none is sent more seconds ahead.
HORIZON = Fraction(1, 10)
# A sweep is taken on only if it starts at least this far ahead.
_NOTICE = Fraction(1, 500)
# A receiver that has found nothing tries another beam this often, in case it sits in a null.
_SCAN_STEP = Fraction(1, 20)
_HISTORY = 16


class BeamSwitch(NamedTuple):
    time: Fraction
    beam: int


class SweepStart(NamedTuple):
    time: Fraction


class SweepReleased(NamedTuple):
    """All the commands of the sweep that starts at `time` have gone out."""

    time: Fraction


Event = PinCommand | BeamSwitch | SweepStart | SweepReleased


class SharedTiming:
    """Sweeps start at whole periods of a clock that both radios share."""

    def __init__(self, link: Link) -> None:
        self._period = duration(link, link.period_length)

    def next_sweep(self, earliest: Fraction) -> Fraction | None:
        return next_multiple(self._period, earliest)


class LearnedTiming:
    """Fits a line to the times of the sweeps that were found. Some may have been missed."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._times: deque[Fraction] = deque(maxlen=_HISTORY)
        self._line: tuple[Fraction, Fraction] | None = None  # a start, and the period

    def observe(self, time: Fraction) -> None:
        if self._times and time <= self._times[-1]:
            self._times.clear()
        self._times.append(time)
        self._line = self._fit()
        # The transmitter started again, or a sweep was misplaced.
        while self._line is None and len(self._times) > 3:
            self._times.popleft()
            self._line = self._fit()

    def next_sweep(self, earliest: Fraction) -> Fraction | None:
        if (line := self._line) is None:
            return None
        return line[0] + next_multiple(line[1], earliest - line[0])

    def _fit(self) -> tuple[Fraction, Fraction] | None:
        link, known = self._link, self._link.sweep_period is not None
        if len(self._times) < (2 if known else 3):
            return None
        ages = np.array([float(time - self._times[-1]) for time in self._times])
        gaps = np.diff(ages)
        rough = float(duration(link, link.period_length)) if known else gaps.min()
        counts = np.r_[0, np.cumsum(np.maximum(np.round(gaps / rough), 1))]
        period, latest = np.polyfit(counts - counts[-1], ages, 1)
        errors = np.abs((counts - counts[-1]) * period + latest - ages) * link.sample_rate
        if errors.max() > link.layout.switch_delay or abs(period / rough - 1) > 1e-2:
            return None
        return self._times[-1] + Fraction(latest), Fraction(period)


class BeamSchedule:
    """Releases a sweep's events so that the radio never holds more than `queue_depth` commands."""

    def __init__(
        self,
        link: Link,
        timing: SharedTiming | LearnedTiming,
        gpios: Sequence[Gpio],
        offset: float,
        queue_depth: int,
    ) -> None:
        self._link, self._timing = link, timing
        self._offset = Fraction(checks.number("offset", offset, -1, 1))
        self._depth = checks.integer("queue_depth", queue_depth, 1)
        self._pulse = duration(link, link.layout.frame // 2)
        self._arrays = [(gpio, beams_of_frames(link, gpio).tolist()) for gpio in gpios]
        starts, frames = (each.tolist() for each in link.layout.switches())
        _check_wiring(self._arrays, frames)
        # Each switch with its commands, timed from the start of the sweep.
        self._sweep: list[Event] = []
        for start, frame, last in zip(starts, frames, [None, *frames], strict=False):
            self._sweep += self._switch(duration(link, start), frame, last)
        self._lead = min(Fraction(0), *(event.time or Fraction(0) for event in self._sweep))
        self._scan = [m for m in range(link.frames) if m == 0 or self._moves(m - 1, m)]
        self._planned: deque[Event] = deque(each for gpio in gpios for each in gpio.set_up())
        self._in_radio: deque[Fraction] = deque()
        self.idle_from = Fraction(0)
        self._scan_step = -1
        self.sweeps = 0

    @property
    def finished(self) -> bool:
        """Whether all that was planned has been released."""
        return not self._planned

    @property
    def slack(self) -> Fraction | None:
        """The least time that the host has for a command. None if a sweep fits in the queue."""
        times = [e.time for e in self._sweep if isinstance(e, PinCommand) and e.time is not None]
        return min((b - a for a, b in zip(times, times[self._depth :], strict=False)), default=None)

    def rests(self, now: Fraction) -> bool:
        """Whether the host can wait for the last switch, and still catch the next sweep."""
        start = self._next_sweep(max(now, self.idle_from))
        return start is None or start + self._offset + self._lead - self.idle_from > 4 * _NOTICE

    def plan(self, now: Fraction) -> None:
        """Takes on the next sweep that is still to come."""
        start = self._next_sweep(max(now + _NOTICE, self.idle_from))
        if start is None:
            self._scan_step = (self._scan_step + 1) % len(self._scan)
            last = self._scan[self._scan_step - 1] if self._scan_step else None
            time = max(now, self.idle_from) + _SCAN_STEP - self._lead
            self._planned += self._switch(time, self._scan[self._scan_step], last)
            self.idle_from = time + self._pulse
            return
        self._planned.append(SweepStart(start))
        self._planned += (_delayed(event, start + self._offset) for event in self._sweep)
        last_switch = next(e for e in reversed(self._planned) if isinstance(e, BeamSwitch))
        self.idle_from = last_switch.time + self._pulse
        self._planned.append(SweepReleased(start))
        self._scan_step = -1
        self.sweeps += 1

    def release(self, now: Fraction) -> Iterator[Event]:
        """What may go out now."""
        while self._in_radio and self._in_radio[0] < now:
            self._in_radio.popleft()
        while self._planned and self.next_release() <= now:
            event = self._planned.popleft()
            if isinstance(event, PinCommand) and event.time is not None:
                self._in_radio.append(event.time)
            yield event

    def next_release(self) -> Fraction:
        event = self._planned[0]
        if event.time is None or isinstance(event, SweepReleased):
            return Fraction(0)
        if len(self._in_radio) < self._depth:
            return event.time - HORIZON
        return max(event.time - HORIZON, self._in_radio[-self._depth] + duration(self._link, 1))

    def _next_sweep(self, earliest: Fraction) -> Fraction | None:
        """The first whose commands all come after `earliest`."""
        return self._timing.next_sweep(earliest - self._offset - self._lead)

    def _moves(self, last: int, frame: int) -> bool:
        return not self._arrays or any(beams[last] != beams[frame] for _, beams in self._arrays)

    def _switch(self, time: Fraction, frame: int, last: int | None) -> list[Event]:
        """Arrays that share a bank share their writes. One that keeps its own beam gets none."""
        writes: dict[tuple[Fraction | None, str], PinCommand] = {}
        for gpio, beams in self._arrays:
            if gpio.end is None or last is None or beams[last] != beams[frame]:
                for write in gpio.select(beams[frame], time, self._pulse):
                    other = writes.get((write.time, write.bank), write)
                    writes[write.time, write.bank] = write._replace(
                        value=write.value | other.value, mask=write.mask | other.mask
                    )
        return [BeamSwitch(time, frame), *(writes[key] for key in sorted(writes))]


def _delayed(event: Event, delay: Fraction) -> Event:
    return event if event.time is None else event._replace(time=event.time + delay)


def _check_wiring(arrays: list[tuple[Gpio, list[int]]], frames: list[int]) -> None:
    for (one, _), (other, _) in itertools.combinations(arrays, 2):
        if one.bank == other.bank and one.mask & other.mask:
            raise ValueError("a GPIO pin is used by two arrays")
    for gpio, beams in arrays:
        visited = [-1, *(beams[frame] for frame in frames)]
        for last, beam in itertools.pairwise(visited):
            stays = beam == last and gpio.end is not None
            if not (gpio.pins or stays or beam in (0, last + 1)):
                raise ValueError(
                    f"step pulses cannot reach beam {beam} in one step, as this link asks: "
                    "use pins, or a preamble and frames that take the beams in order"
                )
