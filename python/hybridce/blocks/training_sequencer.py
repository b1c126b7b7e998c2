"""The source of training sweeps."""

from functools import partial

import numpy as np

from ..model import checks
from ..model.link import Link, checked_link
from ..radio.modulation.transmitter import transmit
from ..radio.samples.clock import Clock, checked_clock
from .base import WORK_DONE, Block, iq


class training_sequencer(Block):
    """Sends OFDM training frames on Lt streams: `sweeps` sweeps, or endless ones if that is 0.

    bursts: send each sweep as a timed burst, and no silence between them. They start at whole
        multiples of the link's sweep_period.
    clock: returns the radio's time in seconds, such as time.time. None starts at 0.

    Tags: `sweep` (its number) on the first sample of a sweep, `beam` (the entry of the link's
    `switched_codebook`) wherever both ends switch their phase shifters, and for bursts `tx_sob`,
    `tx_time` and `tx_eob`.
    """

    def __init__(
        self, link: Link, sweeps: int = 0, bursts: bool = False, clock: Clock | None = None
    ) -> None:
        super().__init__("training_sequencer", [], iq(checked_link(link).tx_chains))
        if bursts and link.sweep_period is None:
            raise ValueError("bursts need a link with a sweep_period")
        self._transmit = partial(
            transmit, link, checks.integer("sweeps", sweeps), bursts, checked_clock(clock)
        )
        self._started = False

    def transfer(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        # The clock is read only now, since opening a radio takes seconds.
        if not self._started:
            self._started = True
            self.queue(self._transmit())
        return self.write(outputs) or WORK_DONE
