"""A time for mock radios that no load on the host can disturb."""

import threading
from fractions import Fraction

from gnuradio.hybridce.benchmarks.usrp.radio_time import RealTime

# Once the streams have ended, beam controls would race on while the receiver drains its buffer.
LAST_MOMENT = 15


class VirtualTime(RealTime):
    """Stands still while any expected thread works, then jumps to the end of the first wait.

    So the host is infinitely fast, and only what blocks can make anything late.
    """

    def __init__(self) -> None:
        super().__init__()
        self._changed = threading.Condition()
        self._now, self._threads = 0.0, 0
        self._waits: list[float] = []

    def seconds(self) -> float:
        return self._now

    def now(self) -> Fraction:
        return Fraction(self._now)

    def wait(self, seconds: Fraction | float, stopping: threading.Event) -> None:
        # The nanosecond outweighs rounding, by which a wait could end before its time.
        self.sleep_until(self._now + float(seconds) + 1e-9)
        if self._stopped.is_set():
            stopping.wait(0.01)

    def sleep_until(self, moment: float) -> None:
        with self._changed:
            self._waits.append(moment)
            self._advance()
            self._changed.wait_for(lambda: self._now >= moment or self._stopped.is_set())
            self._waits.remove(moment)

    def expect(self, threads: int) -> None:
        with self._changed:
            self._threads += threads
            self._advance()

    def leave(self) -> None:
        self.expect(-1)

    def stop(self) -> None:
        with self._changed:
            super().stop()
            self._changed.notify_all()

    def _advance(self) -> None:
        all_wait = len(self._waits) >= max(self._threads, 1) and min(self._waits) > self._now
        if all_wait and self._now < LAST_MOMENT and not self._stopped.is_set():
            self._now = min(self._waits)
            self._changed.notify_all()
