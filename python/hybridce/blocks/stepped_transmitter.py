"""The transmitter of stepped sweeps."""

import queue
from contextlib import suppress

import numpy as np

from ..model.link import Link, checked_link
from ..radio.samples.clock import Clock
from ..radio.stepped.driver import SetBeam
from ..radio.stepped.frame import FrameFormat
from ..radio.stepped.stepper import Array
from ..radio.stepped.timer import as_timer
from ..radio.stepped.transmitter import Transmitter
from .base import WORK_DONE, Waiting, iq
from .stepping import Stepping


class stepped_transmitter(Stepping, Waiting):
    """Sets each transmit beam in turn, without end, and sends one frame through it.

    set_beam: takes the index of a transmit beam, and returns when the array has it. It runs in a
        thread of its own. None is for an end with one beam.
    clock: returns the transmitting radio's time in seconds.
    step_time: seconds from frame to frame, the same at both ends. It must hold the slowest call,
        a frame, and `settle_time` or 5 ms, whichever is longer.
    settle_time: seconds that the array still needs after `set_beam` has returned.
    timeout: seconds after which a call counts as hung, and the next is made beside it.

    Out come Lt streams of bursts, with the tags `tx_sob`, `tx_time`, `tx_eob` and `beam`.
    The port `faults` gives each beam that was lost, and why.
    """

    stepper: Transmitter

    def __init__(
        self,
        link: Link,
        set_beam: SetBeam | None,
        clock: Clock,
        step_time: float = 0.25,
        settle_time: float = 0.001,
        timeout: float = 1.0,
    ) -> None:
        form, array = (
            FrameFormat(checked_link(link), step_time),
            Array(set_beam, settle_time, timeout),
        )
        super().__init__("stepped_transmitter", [], iq(link.tx_chains))
        self.stepper = Transmitter(form, array, as_timer(clock), self.report)
        self.allow_waiting()

    def transfer(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if written := self.write(outputs):
            return written
        if self.stepper.failure is not None:
            raise self.stepper.failure
        with suppress(queue.Empty):
            self.queue([self.stepper.bursts.get(timeout=self.patience)])
            return self.write(outputs)
        return self.nothing_yet() if self.stepper.running else WORK_DONE
