"""Switches an array's beams in step with the sweeps."""

import sys
import threading
import time
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import pmt

from ..model import checks
from ..model.link import Link, checked_link
from ..radio.beams.beam_schedule import (
    BeamSchedule,
    BeamSwitch,
    Event,
    LearnedTiming,
    SharedTiming,
    SweepReleased,
    SweepStart,
)
from ..radio.beams.beam_table import ENDS, beam_table
from ..radio.beams.gpio import Gpio, PinCommand
from ..radio.beams.usrp import Usrp, UsrpControl
from ..radio.samples.clock import Clock, Host, RadioClock, checked_clock
from .base import Block
from .messages import CLEAR_TIME, read_time_field, write_command

_TIMINGS: dict[str, type[SharedTiming | LearnedTiming]] = {
    "shared": SharedTiming,
    "learned": LearnedTiming,
}
_MESSAGE_QUEUE = 8
# A host cannot refill the radio's queue in less than about this many seconds.
_HOST_LATENCY = 1e-3
# Seconds in which a USRP block starts its stream. That command must not wait behind ours.
_STREAM_START = 0.3
# Seconds in which clocks that differ by 50 ppm drift apart by a quarter of a millisecond.
_OLDEST_READING = 5
_READINGS = 3


class beam_control(Block):
    """Sends the timed beam switches of one radio.

    gpio: how the pins select a beam; a list, for two arrays on one radio. None sends only the
        plain `beam` messages.
    timing: "shared" if this radio has the transmitter's clock. "learned" finds the period and the
        phase from the messages of a `sweep_sync`, on the port `sync`.
    clock: returns the radio's time in seconds. The default is the time of `usrp`, or the PC's.
    offset: seconds to add to each switch, for the delay of the signal path.
    queue_depth: the most timed commands that wait in the radio. None suits `usrp`, or is 8.
    sweeps: end after this many; 0 never ends.
    usrp: the USRP Source or Sink whose pins these are. It is called directly, since a message
        would wait until it has sent or received its samples. Connect `command` to it all the same:
        GNU Radio starts no block that has no connection.

    Ports: `command` for a `hybrid_channel`, `beam` for your own driver, `scheduled` for
    `sweep_sync`, and `late` with the `time` and the `frames` of each sweep that had a late switch.
    With `usrp`, such a sweep is not announced on `scheduled`.
    """

    def __init__(
        self,
        link: Link,
        gpio: Gpio | Sequence[Gpio] | None = None,
        timing: str = "shared",
        clock: Clock | None = None,
        offset: float = 0.0,
        queue_depth: int | None = None,
        sweeps: int = 0,
        usrp: Usrp | None = None,
    ) -> None:
        super().__init__("beam_control", [], [])
        self._timing = _TIMINGS[checks.choice("timing", timing, _TIMINGS)](checked_link(link))
        self._usrp = None if usrp is None else UsrpControl(usrp, link)
        gpios = gpio if isinstance(gpio, list | tuple) else [] if gpio is None else [gpio]
        self._gpios = [checks.instance("gpio", each, Gpio) for each in gpios]
        if self._usrp:
            self._gpios = [self._usrp.with_bank(each) for each in self._gpios]
        if queue_depth is None:
            queue_depth = self._usrp.queue_depth if self._usrp else _MESSAGE_QUEUE
        self._schedule = BeamSchedule(link, self._timing, self._gpios, offset, queue_depth)
        self._read_time = checked_clock(clock) or (self._usrp.time if self._usrp else time.time)
        self._sweeps = checks.integer("sweeps", sweeps)
        self._own_beams = {f"{end}_beam": beam_table(link, end).of_frame.tolist() for end in ENDS}
        self._host, self._stopping = Host(), threading.Event()
        self._thread: threading.Thread | None = None
        self._switch: BeamSwitch | None = None  # the last one, until it is found to be late
        self._late_frames: list[int] = []
        self._late_switches = self._late_sweeps = 0
        self.add_message_outputs("command", "beam", "scheduled", "late")
        self.add_message_input("sync", self.on_sync)
        self._warn_of_limits(queue_depth)

    def late_switches(self) -> int:
        """How many switches reached `usrp` after their time. Without it, how many left late."""
        return self._late_switches

    def on_sync(self, message: pmt.pmt_base) -> None:
        found = read_time_field(message, "rx_time")
        if found is not None and isinstance(self._timing, LearnedTiming):
            self._timing.observe(found)

    def start(self) -> bool:
        listeners = pmt.write_string(self.message_subscribers(pmt.intern("command")))
        if "usrp" in listeners and not self._usrp:
            self.logger.warn(
                "a USRP block takes messages only between its samples, so switches may be late "
                "unnoticed: give the block as `usrp` (USRP block ID)"
            )
        self._stopping.clear()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        return True

    def stop(self) -> bool:
        self._stopping.set()
        if self._thread is not None:
            self._thread.join()
        return True

    def _warn_of_limits(self, queue_depth: int) -> None:
        # Another Python block may keep the interpreter for one switch interval.
        needed = _HOST_LATENCY + (sys.getswitchinterval() if self._usrp else 0)
        if (slack := self._schedule.slack) is not None and slack < needed:
            self.logger.warn(
                f"the command queue lasts only {float(slack) * 1e3:.2g} ms, and the host needs "
                f"{needed * 1e3:.2g} ms or more: lengthen guard_time"
            )
        if self._usrp and self._gpios and queue_depth > self._usrp.queue_depth:
            self.logger.warn(f"this USRP may block beyond queue_depth={self._usrp.queue_depth}")
        if self._usrp and self._gpios and self._usrp.needs_routing:
            self.logger.info("an X4xx drives its pins only after set_gpio_src: see docs/testbed.md")

    def _run(self) -> None:
        with self.guarded():
            self._pace()
        self._host.leave()
        self.gateway.to_basic_block()._post(
            pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1))
        )

    def _pace(self) -> None:
        schedule, host = self._schedule, self._host
        if self._usrp:
            host.wait(_STREAM_START, self._stopping)
        clock = RadioClock(self._read_time, host, _READINGS if self._usrp else 1)
        while not self._stopping.is_set():
            if schedule.finished:
                if self._sweeps and schedule.sweeps == self._sweeps:
                    return
                # Asking a USRP for its time waits for all its timed commands, so it is asked only
                # between sweeps. If they leave no room for that, one is given up now and then.
                if schedule.rests(clock.now()) or (self._usrp and clock.age() > _OLDEST_READING):
                    host.wait(schedule.idle_from - clock.now(), self._stopping)
                    clock.refresh()
                schedule.plan(clock.now())
            self._send(list(schedule.release(clock.now())), clock)
            if not schedule.finished:
                host.wait(schedule.next_release() - clock.now(), self._stopping)

    def _send(self, events: list[Event], clock: RadioClock) -> None:
        for event in events:
            if isinstance(event, PinCommand):
                if self._usrp:
                    self._usrp.write(event)
                else:
                    self.publish("command", write_command(event))
                self._judge(event.time, clock)
            elif isinstance(event, BeamSwitch):
                self._switch = event
                own = {key: beams[event.beam] for key, beams in self._own_beams.items()}
                self.publish("beam", event._asdict() | own)
                if not self._gpios:
                    self._judge(event.time, clock)
            elif isinstance(event, SweepStart):
                self._late_frames.clear()
                if not self._usrp:
                    self.publish("scheduled", event._asdict())
            else:
                self._conclude(event)
        # Otherwise the last time would also hold for the user's next command.
        if not self._usrp and any(isinstance(event, PinCommand) for event in events):
            self.publish("command", CLEAR_TIME)

    def _judge(self, due: Fraction | None, clock: RadioClock) -> None:
        """Only the edge that moves the beam counts, and not the end of a pulse."""
        if self._switch is not None and due == self._switch.time and clock.arrival() > due:
            self._late_switches += 1
            self._late_frames.append(self._switch.beam)
            self._switch = None

    def _conclude(self, sweep: SweepReleased) -> None:
        if not self._late_frames:
            if self._usrp:
                self.publish("scheduled", sweep._asdict())
            return
        self.publish("late", sweep._asdict() | {"frames": np.unique(self._late_frames)})
        self._late_sweeps += 1
        self.warn_sparingly(
            self._late_sweeps,
            f"{len(self._late_frames)} switches of a sweep were late (sweeps so far: "
            f"{self._late_sweeps}): lengthen guard_time, or free the host",
        )
