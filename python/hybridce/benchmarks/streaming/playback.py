"""Plays samples as a radio would deliver them, for benchmarks and tests."""

import time

import numpy as np

from ...blocks.base import WORK_DONE, Block, iq
from ...model.link import Link
from ...radio.samples.clock import duration
from ...radio.samples.stream import Piece, Tag

# Seconds of samples that the driver can hold, and that it hands over at once.
_BACKLOG, _PACKET = 0.1, 0.004


class Playback(Block):
    """Loops over `samples` (Lr, N) for `count` samples, or for ever.

    If `live`, they come at the link's rate, and are lost when the flowgraph falls behind.
    """

    def __init__(self, link: Link, samples: np.ndarray, count: int | None, live: bool) -> None:
        super().__init__("playback", [], iq(link.rx_chains))
        # As the USRP examples set it. It bridges the time that a sweep's examination takes.
        self.set_iq_buffers(2**20)
        self._link, self._samples, self._live = link, samples, live
        self._end, self._position = count or 2**62, 0
        self.started, self.overflows = 0.0, 0

    def seconds(self) -> float:
        """How far the stream has come."""
        return self._position / self._link.sample_rate

    def transfer(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        rate, stop, tags = self._link.sample_rate, self._end, []
        self.started = self.started or time.perf_counter()
        if self._live:
            time.sleep(max(self._position / rate + _PACKET + self.started - time.perf_counter(), 0))
            now = int((time.perf_counter() - self.started) * rate)
            if now - self._position > _BACKLOG * rate:
                self.overflows += 1
                self._position = now - 1
                tags = [Tag(0, "rx_time", duration(self._link, self._position))]
            stop = min(stop, now)
        if self._position >= self._end:
            return WORK_DONE
        first = self._position % self._samples.shape[1]
        self.queue(
            [
                Piece(
                    self._samples[:, first : first + min(stop - self._position, len(outputs[0]))],
                    tags,
                )
            ]
        )
        written = self.write(outputs)
        self._position += written
        return written
