"""The receiver of stepped sweeps."""

from collections.abc import Iterator

import numpy as np

from ..model import checks
from ..model.link import Link, checked_link
from ..radio.samples.clock import Clock
from ..radio.samples.stream import Piece, one_item
from ..radio.stepped.driver import SetBeam
from ..radio.stepped.frame import FrameFormat
from ..radio.stepped.receiver import Receiver
from ..radio.stepped.stepper import Array
from .base import WORK_DONE, iq, vector
from .stepping import Stepping


class stepped_receiver(Stepping):
    """Holds each receive beam for one round of a `stepped_transmitter`, and collects its frames.

    set_beam: takes the index of a receive beam, and returns when the array has it. It runs in a
        thread of its own. None is for an end with one beam.
    clock: returns the receiving radio's time in seconds, as its `rx_time` tags count it.
        Without `set_beam`, neither is needed.
    step_time: that of the transmitter.
    settle_time, timeout: as for the transmitter.
    sweeps: how many to put out, or 0 for no end.

    Lr streams go in. Out come the pilots (M, Lr, K), for a `pilot_estimator` with coherence "none".
    A frame that was too weak to find holds noise, and one that is missing holds NaN.
    Each sweep has the tags `sweep`, `rx_time`, `noise_var`, `carrier_offset`, `frames_found`,
    `frames_weak` and `frames_missing`. The port `sync` gives the same, and `faults` gives each
    beam that was lost, and why.
    """

    stepper: Receiver

    def __init__(
        self,
        link: Link,
        set_beam: SetBeam | None = None,
        clock: Clock | None = None,
        step_time: float = 0.25,
        settle_time: float = 0.001,
        timeout: float = 1.0,
        sweeps: int = 0,
    ) -> None:
        form, array = (
            FrameFormat(checked_link(link), step_time),
            Array(set_beam, settle_time, timeout),
        )
        super().__init__("stepped_receiver", iq(link.rx_chains), vector(link.pilot_size))
        self._sweeps, self._done, self._bad_sweeps = checks.integer("sweeps", sweeps), False, 0
        self.stepper = Receiver(form, array, clock, self.report)
        self.add_message_outputs("sync")

    def process(self, piece: Piece) -> Iterator[Piece]:
        for pilots, tags in self.stepper.push(piece):
            if "bad_sweep" in tags:
                self._bad_sweeps += 1
                self.warn_sparingly(
                    self._bad_sweeps, f"sweep {tags['sweep']} is bad: {tags['bad_sweep']}"
                )
            self.publish("sync", tags)
            yield one_item([pilots], tags)
            if tags["sweep"] + 1 == self._sweeps:
                self._done = True
                return

    def transfer(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        return WORK_DONE if self._done else super().transfer(inputs, outputs)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0] * ninputs if self._done else super().forecast(noutput_items, ninputs)
