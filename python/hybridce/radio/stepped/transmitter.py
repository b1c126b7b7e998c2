"""Steps through the transmit beams, and sends a frame for each as a timed burst.

Steps lie on a fixed grid of the radio's clock. So a receiver that has read one frame knows when
every other was due, and the host knows when a frame has left, whatever the buffers hold.
"""

import itertools
import queue
from collections.abc import Callable
from fractions import Fraction

from ..samples.stream import Piece, Tag
from .driver import Fault
from .frame import LOST_MODULUS, RECENT_STEPS, FrameFormat, Header
from .stepper import Array, Stepper, Stopped
from .timer import Timer

# Seconds for a burst to get from this thread to the radio. An allowance for a host that is idle.
LEAD_TIME = 0.005


class Transmitter(Stepper):
    def __init__(
        self, form: FrameFormat, array: Array, timer: Timer, report: Callable[[Fault], None]
    ) -> None:
        super().__init__(form, form.beams, array, timer, report)
        self._lead = max(self._settle_time, LEAD_TIME)
        self._busy = form.duration + self._filter_time
        if form.step_time <= self._busy + self._lead:
            raise ValueError(
                f"step_time is {form.step_time:g} s, which leaves set_beam no time: a frame and "
                f"the wait before it take {self._busy + self._lead:.3g} s"
            )
        self.bursts: queue.SimpleQueue[Piece] = queue.SimpleQueue()

    def _step(self, stopped: Stopped) -> None:
        form, origin = self._form, Fraction(self._timer())
        lost = recent = 0
        for count in itertools.count():
            if stopped():
                return
            if (step := count % form.steps) == 0:
                lost = recent = 0
            start = origin + (count + 1) * Fraction(form.step_time)
            sent = self._send(Header(step, lost, recent), start, stopped)
            self._timer.wait(float(start) + self._busy, stopped)
            failed = not sent or self.driver.disturbed
            lost = (lost + failed) % LOST_MODULUS
            recent = (2 * recent + failed) % 2**RECENT_STEPS

    def _send(self, header: Header, start: Fraction, stopped: Stopped) -> bool:
        beam, deadline = header.step % self._form.beams, float(start) - self._lead
        samples = self._form.samples(header)
        if not self.driver.set(beam, stopped, deadline):
            return False
        if self._timer() > deadline or not self.bursts.empty():
            self.driver.fault("late", beam, "the host was too slow to send its frame")
            return False
        tags = [Tag(0, "tx_sob", True), Tag(0, "tx_time", start), Tag(0, "beam", beam)]
        self._timer.expect("burst")
        self.bursts.put(Piece(samples, [*tags, Tag(samples.shape[1] - 1, "tx_eob", True)]))
        return True
