"""Finds sweeps in the samples of a radio."""

from collections import Counter, deque
from collections.abc import Iterable
from fractions import Fraction
from time import sleep

import numpy as np
import pmt

from ..model.link import Link, checked_link
from ..radio import faults
from ..radio.reception.fault_watch import FaultWatch
from ..radio.samples.clock import duration
from ..radio.samples.stream import Piece
from ..radio.sync.synchronizer import Synchronizer
from .base import WORK_DONE, Composite, iq
from .messages import read_time_field
from .outlet import Feeder, Outlet

# Enough for the burst that follows a stall of the host.
_SWEEPS_HELD = 4
# Seconds of samples that a live search lets gather. A radio hands over single packets, and a call
# for each would hold the GIL all the time. No system sleeps reliably for less than the second.
_GATHERED, _SHORTEST_NAP = 4e-3, 5e-4


class sweep_sync(Composite):
    """Finds each sweep by its preamble, corrects it, and passes on nothing else.

    live: drop whole sweeps when the blocks downstream are slow, so that the radio never stalls.
    await_beams: pass only sweeps that a `beam_control` has announced on the port `scheduled`.

    Lr streams go in and out. Each sweep has the tags `sweep`, `rx_time`, `noise_var`,
    `carrier_offset` (hertz), `tones` (how many were removed), `tone_db` (their power over the
    noise), `image_rejection_db` (of the worst chain, before its IQ imbalance was corrected) and
    `faults` (a text, empty if there are none). The port `sync` gives the same for each sweep that
    was found. The port `faults` tells each change of them, and also why no sweep is found.
    """

    def __init__(self, link: Link, live: bool = False, await_beams: bool = False) -> None:
        self._search = _Search(checked_link(link), live, await_beams)
        super().__init__("sweep_sync", iq(link.rx_chains), iq(link.rx_chains))
        for port in range(link.rx_chains):
            self.connect((self, port), (self._search, port))
            self.connect((self._search.outlet, port), (self, port))
        self.expose_input("scheduled", self._search)
        self.expose_output("sync", self._search)
        self.expose_output("faults", self._search)

    def faults(self) -> str:
        """Those of the newest sweep, or the reason why there is none. Empty if none is known."""
        return self._search.watch.faults

    def counts(self) -> dict[str, int]:
        """Sweeps `found`; of those, `dropped` for overload and `unscheduled`; and those `cut_short`
        by lost or invalid samples."""
        return self._search.counts()


class _Search(Feeder):
    chunk = 2**19

    def __init__(self, link: Link, live: bool, await_beams: bool) -> None:
        self._synchronizer = Synchronizer(link)
        super().__init__("sweep_sync", iq(link.rx_chains), [])
        self.outlet = Outlet("found_sweeps", iq(link.rx_chains), _SWEEPS_HELD)
        if live:
            # What waits in a buffer is only late, but a sweep should leave in one call.
            self.outlet.set_iq_buffers(3 * link.sweep_length)
        self._live, self._await_beams = live, await_beams
        self._rate, self._most_waiting, self._napped = link.sample_rate, 0, False
        self._tolerance = duration(link, link.layout.switch_delay)
        self._scheduled: deque[Fraction] = deque(maxlen=4096)
        self._counts = {"found": 0, "dropped": 0, "unscheduled": 0}
        self.watch = FaultWatch(link, self._tell)
        self._told: Counter[str] = Counter()
        self.add_message_outputs("sync", "faults")
        self.add_message_input("scheduled", self.on_scheduled)

    def counts(self) -> dict[str, int]:
        return self._counts | {"cut_short": self._synchronizer.cut_short}

    def on_scheduled(self, message: pmt.pmt_base) -> None:
        if (time := read_time_field(message, "time")) is not None:
            self._scheduled.append(time)

    def process(self, piece: Piece) -> Iterable[Piece]:
        for sweep in self._synchronizer.push(piece):
            self._pass_on(sweep)
        self.watch.push(piece)
        return ()

    def transfer(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        # When the readers downstream end, the blocks upstream must learn of it.
        if self.outlet.ended:
            return WORK_DONE
        self._napped = self._live and not self._napped and self._nap(min(map(len, inputs)))
        return 0 if self._napped else super().transfer(inputs, outputs)

    def _nap(self, waiting: int) -> bool:
        """Whether it slept for more samples. It leaves room in the buffer, whose size only the
        most that ever waited there can tell."""
        self._most_waiting = max(self._most_waiting, waiting)
        seconds = min(_GATHERED, self._most_waiting / 2 / self._rate) - waiting / self._rate
        if seconds >= _SHORTEST_NAP:
            sleep(seconds)
        return seconds >= _SHORTEST_NAP

    def hold_input(self) -> bool:
        return not self._live and not self.outlet.wait_for_room()

    def stop(self) -> bool:
        with self.guarded():
            for sweep in self._synchronizer.flush():
                self._pass_on(sweep)
            self.watch.finish()
        return super().stop()

    def _tell(self, text: str) -> None:
        self.publish("faults", {"faults": text})
        for fault in faults.split(text):
            self._told[faults.name(fault)] += 1
            self.warn_sparingly(self._told[faults.name(fault)], fault)

    def _pass_on(self, sweep: Piece) -> None:
        tags = sweep.first_tags()
        self._counts["found"] += 1
        self.watch.found(tags["faults"])
        if self._await_beams and not self._was_scheduled(tags["rx_time"]):
            self._counts["unscheduled"] += 1
        elif not self.outlet.offer(lambda: [sweep], force=not self._live):
            self._counts["dropped"] += 1
        self.publish("sync", tags | self.counts())

    def _was_scheduled(self, time: Fraction) -> bool:
        while self._scheduled and self._scheduled[0] < time - self._tolerance:
            self._scheduled.popleft()
        return bool(self._scheduled) and self._scheduled[0] <= time + self._tolerance
