"""The transmitter of a link that trains and then sends data."""

import time

import numpy as np

from ..model import checks
from ..model.link import Link, checked_link
from ..radio.modulation.payload import Payload
from ..radio.modulation.transmitter import transmit
from ..radio.samples.stream import Piece, tags_at_start
from .base import WORK_DONE, iq
from .beamformer import BeamsReader


class data_sequencer(BeamsReader):
    """Sends a training sweep, waits for its `beams`, and sends `frames` OFDM symbols of data.

    QAM symbols go in, in the order (frame, subcarrier, stream). Lt streams come out, with the tags
    of `training_sequencer`. A data burst starts with the tags `data` (the sweep's number) and
    `weights` (the analog beams of both ends). `sweeps` of 0 never ends.
    """

    def __init__(self, link: Link, frames: int = 50, sweeps: int = 0) -> None:
        self._payload = Payload(checked_link(link), frames)
        super().__init__("data_sequencer", iq(1), iq(link.tx_chains))
        self.listen(link)
        self._sweeps = transmit(
            link.replace(sweep_period=None), checks.integer("sweeps", sweeps), False, None
        )
        self._awaited: int | None = None
        self._symbols = np.zeros(0, np.complex64)

    def transfer(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if written := self.write(outputs):
            return written
        if self._awaited is None:
            if (sweep := next(self._sweeps, None)) is None:
                return WORK_DONE
            self._awaited = sweep.first_tags()["sweep"]
            self.queue([sweep])
        elif self._awaited in self.beams:
            self._send_data(inputs[0], self._awaited)
        else:
            time.sleep(0.001)
        return self.write(outputs)

    def _send_data(self, symbols: np.ndarray, sweep: int) -> None:
        beams = self.beams[sweep]
        missing = self._payload.frames * beams.sinr.size - self._symbols.size
        self._symbols = np.r_[self._symbols, symbols[:missing]]
        self.consume_each(min(missing, len(symbols)))
        if len(symbols) >= missing:
            weights = {"precoder": beams.precoder.ravel(), "combiner": beams.combiner.ravel()}
            samples = self._payload.modulate(self._symbols, beams.digital_precoders)
            self.queue([Piece(samples, tags_at_start({"data": sweep, "weights": weights}))])
            self._symbols, self._awaited = self._symbols[:0], None
            self.beams.clear()
