"""From the samples of data bursts to QAM symbols."""

import time
from collections.abc import Iterator

import numpy as np

from ..model.link import Link, checked_link
from ..radio.modulation.payload import Payload
from ..radio.samples.stream import Piece, Tag
from .base import iq
from .beamformer import BeamsReader


class data_receiver(BeamsReader):
    """Demodulates the `frames` OFDM symbols after each `data` tag, with that sweep's `beams`.

    Lr streams go in. Out come equalised QAM symbols in the order in which they were sent.
    """

    def __init__(self, link: Link, frames: int = 50) -> None:
        self._payload = Payload(checked_link(link), frames)
        super().__init__("data_receiver", iq(link.rx_chains), iq(1))
        self.listen(link)
        self._sweep: int | None = None
        self._parts: list[np.ndarray] = []

    def process(self, piece: Piece) -> Iterator[Piece]:
        for part in piece.split_at("data"):
            if "data" in (tags := part.first_tags()):
                self._sweep, self._parts = tags["data"], []
            if self._sweep is not None:
                self._parts.append(np.array(part.ports))
                if sum(each.shape[1] for each in self._parts) >= self._payload.length:
                    yield from self._demodulate(self._sweep)

    def _demodulate(self, sweep: int) -> Iterator[Piece]:
        while sweep not in self.beams:
            time.sleep(0.001)
            yield Piece(np.zeros((1, 0), np.complex64))
        samples = np.hstack(self._parts)[:, : self._payload.length]
        self._sweep, combiners = None, self.beams.pop(sweep).digital_combiners
        yield Piece([self._payload.demodulate(samples, combiners)], [Tag(0, "sweep", sweep)])
