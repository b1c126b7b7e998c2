"""A piece of a stream with its tags, as the library and the blocks exchange it."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias  # noqa: TID251

import numpy as np

# Its key decides its type, and another block's tag keeps its PMT.
TagValue: TypeAlias = Any
# The tags of one item, or the fields of a message.
Tags = dict[str, TagValue]


class Tag(NamedTuple):
    offset: int  # from the start of the piece
    key: str
    value: TagValue


class Piece(NamedTuple):
    """`ports` has an array for each stream, all of one length. Tags are in order."""

    ports: Sequence[np.ndarray] | np.ndarray
    tags: Sequence[Tag] = ()

    @property
    def length(self) -> int:
        return len(self.ports[0])

    def cut(self, start: int, stop: int) -> "Piece":
        tags = [Tag(at - start, key, value) for at, key, value in self.tags if start <= at < stop]
        return Piece([port[start:stop] for port in self.ports], tags)

    def split_at(self, *keys: str) -> Iterator["Piece"]:
        """Pieces in which tags with these keys stand only on the first item."""
        starts = sorted({0, *(tag.offset for tag in self.tags if tag.key in keys)})
        if len(starts) == 1:
            yield self
            return
        for start, stop in zip(starts, [*starts[1:], self.length], strict=True):
            yield self.cut(start, stop)

    def first_tags(self) -> Tags:
        return {tag.key: tag.value for tag in self.tags if tag.offset == 0}


def tags_at_start(values: Tags) -> list[Tag]:
    return [Tag(0, key, value) for key, value in values.items()]


def one_item(arrays: Sequence[np.ndarray], tags: Tags) -> Piece:
    """One item for each vector stream."""
    return Piece([array.reshape(1, -1) for array in arrays], tags_at_start(tags))


def silence(chains: int, count: int) -> Iterator[Piece]:
    """In pieces of bounded size."""
    for start in range(0, count, 2**16):
        yield Piece(np.zeros((chains, min(count - start, 2**16)), np.complex64))
