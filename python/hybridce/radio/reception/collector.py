"""Gathers received samples into whole sweeps."""

from collections.abc import Iterator

import numpy as np

from ...model.link import Link
from ..modulation.waveform import Waveform
from ..samples.clock import SampleClock
from ..samples.stream import Piece, Tags
from ..samples.time_tags import lost_samples

Sweep = tuple[np.ndarray, Tags]


class Collector:
    """A sweep starts at each `sweep` tag. Without such tags, the first sample starts one, and
    the link's period the others. A sweep from which samples were lost is dropped."""

    def __init__(self, link: Link) -> None:
        self._link, self._waveform, self._clock = link, Waveform(link), SampleClock(link)
        self._samples = np.empty((link.rx_chains, link.sweep_length), np.complex64)
        self._count = self._position = self._number = 0
        self._tags: Tags | None = {}  # None while no sweep is being gathered
        self._tagged = False
        self.cut_short = 0

    def push(self, piece: Piece) -> Iterator[Sweep]:
        """The pilots of each sweep that `piece` completes, and the tags of its first sample."""
        for part in piece.split_at("sweep", "rx_time"):
            tags = part.first_tags()
            tags.pop("beam", None)
            if "rx_time" in tags:
                if lost := lost_samples(self._link, self._clock, self._count, tags["rx_time"]):
                    self._abandon()
                    self._advance(lost)
                self._clock.set(self._count, tags["rx_time"])
            if "sweep" in tags:
                if self._tagged:
                    self._abandon()
                self._tagged, self._position, self._number = True, 0, tags["sweep"]
            if "sweep" in tags or (self._position == 0 and not self._tagged):
                self._tags = tags
            yield from self._gather(part)

    def _abandon(self) -> None:
        self.cut_short += self._tags is not None and self._position > 0
        self._tags = None

    def _advance(self, samples: int) -> None:
        self._position += samples
        if not self._tagged:
            periods, self._position = divmod(self._position, self._link.period_length)
            self._number += periods
            if self._position == 0:
                self._tags = {}

    def _gather(self, piece: Piece) -> Iterator[Sweep]:
        length, taken = self._link.sweep_length, 0
        while taken < piece.length:
            count = piece.length - taken
            if self._tags is not None:
                count = min(count, length - self._position)
                for row, port in zip(self._samples, piece.ports, strict=True):
                    row[self._position : self._position + count] = port[taken : taken + count]
                if self._position + count == length:
                    time = self._clock.time(self._count + count - length)
                    tags = {"rx_time": time, **self._tags, "sweep": self._number}
                    yield self._waveform.pilots(self._samples), tags
                    self._tags = None
            elif not self._tagged:
                count = min(count, self._link.period_length - self._position)
            taken += count
            self._count += count
            self._advance(count)
