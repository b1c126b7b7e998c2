"""The samples of one file, whatever describes them."""

import os
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from ...radio.samples.datatypes import DATATYPES

MAX_SEGMENTS = 2**20


class Extent(NamedTuple):
    """A file, or the part of one that a member of an archive takes up."""

    name: str  # for errors
    source: Path | IO[bytes]
    offset: int
    size: int

    @classmethod
    def of(cls, path: Path) -> "Extent":
        size = path.stat().st_size
        if not path.is_file():
            raise ValueError(f"{path} is a folder or a device, not a file")
        return cls(str(path), path, 0, size)

    def read(self, start: int, count: int) -> bytes:
        """Fewer bytes at the end."""
        if (count := min(count, self.size - start)) <= 0:
            return b""
        if isinstance(self.source, Path):
            with self.source.open("rb") as file:
                data = os.pread(file.fileno(), count, self.offset + start)
        else:
            data = os.pread(self.source.fileno(), count, self.offset + start)
        if len(data) < count:
            raise ValueError(f"{self.name} was cut short while it was read")
        return data


class Segment(NamedTuple):
    """Samples that lie together in the file."""

    start: int  # among the dataset's samples
    length: int
    offset: int  # in bytes
    time: Fraction | None = None  # on the radio's clock, in seconds
    position: int | None = None  # in the radio's stream, in samples


@dataclass(frozen=True)
class Dataset:
    """A segment with neither a time nor a position follows on from the one before it."""

    name: str
    data: Extent
    datatype: str
    channels: int
    segments: Sequence[Segment]
    sample_rate: float | None = None
    packed_link: object = None
    segments_are_captures: bool = False

    @classmethod
    def raw(cls, data: Extent, datatype: str, channels: int) -> "Dataset":
        length = data.size // sample_bytes(datatype, channels)
        return cls(data.name, data, datatype, channels, [Segment(0, length, 0)])

    def __len__(self) -> int:
        return sum(self.segments[-1][:2]) if self.segments else 0

    @property
    def captures(self) -> Sequence[Segment]:
        """Only SigMF marks captures. Any other file is a single one."""
        return self.segments if self.segments_are_captures else [Segment(0, len(self), 0)]

    def read(self, start: int, count: int) -> np.ndarray:
        """(channels, count). An integer's full scale becomes 1, as in the sigmf package."""
        width, parts, stop = sample_bytes(self.datatype, self.channels), [], start + count
        index = bisect_right(self.segments, start, key=lambda segment: segment.start) - 1
        while start < stop:
            segment = self.segments[index]
            taken = min(stop, segment.start + segment.length) - start
            at = segment.offset + (start - segment.start) * width
            parts.append(self.data.read(at, taken * width))
            start, index = start + taken, index + 1
        stored = np.frombuffer(b"".join(parts), DATATYPES[self.datatype])
        half = 2 ** (8 * stored.itemsize - 1)
        with np.errstate(over="ignore", invalid="ignore"):
            centred = stored.astype(np.int64) - half if stored.dtype.kind == "u" else stored
            values = centred.astype(np.float32)
        if stored.dtype.kind != "f":
            values /= np.float32(half)
        return values.view(np.complex64).reshape(count, self.channels).T


def sample_bytes(datatype: str, channels: int) -> int:
    return 2 * DATATYPES[datatype].itemsize * channels
