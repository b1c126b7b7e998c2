"""Received samples from any recorder's files, joined to their link."""

import base64
import io
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from fractions import Fraction

from ..model import checks
from ..model.link import Link
from ..radio.samples.clock import duration, to_samples
from ..radio.samples.datatypes import DATATYPES
from ..radio.samples.stream import Piece, Tag
from .access import PathLike, reading, sigmf_files
from .captures.dataset import Dataset, Extent
from .captures.identify import Inputs
from .captures.sigmf_reader import global_info, read_json
from .links import read_link

_CHUNK = 2**16
# Metadata often rounds the rate.
_RATE_TOLERANCE = 1e-4


class Recording:
    """Datasets that were taken side by side, and hold the link's chains between them."""

    def __init__(self, link: Link, datasets: Sequence[Dataset]) -> None:
        self.link, self.datasets = link, datasets
        timed = [(data, tags) for data in datasets if (tags := _times(link, data, len(self)))]
        self.times = timed[0][1] if timed else []
        for data, tags in timed[1:]:
            if _in_samples(link, tags) != _in_samples(link, self.times):
                raise ValueError(
                    f"{timed[0][0].name} and {data.name} differ in their start or in their gaps, "
                    "so they are not chains of one stream"
                )

    def __len__(self) -> int:
        """Whole samples."""
        return min(map(len, self.datasets))

    def pieces(self) -> Iterator[Piece]:
        total, offsets = len(self), [tag.offset for tag in self.times]
        for start in range(0, total, _CHUNK):
            count = min(_CHUNK, total - start)
            tags = self.times[bisect_left(offsets, start) : bisect_left(offsets, start + count)]
            yield Piece(
                [port for data in self.datasets for port in data.read(start, count)],
                [Tag(at - start, *rest) for at, *rest in tags],
            )


def chain_groups(
    inputs: Inputs, link: Link | None, datatype: str, per_beam: bool = False
) -> tuple[Link, list[list[Dataset]]]:
    """The link, and the inputs in groups that each hold all its receive chains.

    `link` takes the place of a recording's own. `datatype` is that of raw files. With `per_beam`
    there may be many groups, and each raw file has all chains, interleaved.
    """
    link = link or _own_link(inputs.found[0])
    channels = link.rx_chains if per_beam or len(inputs.found) == 1 else 1
    groups: list[list[Dataset]] = []
    lacking = 0
    for data in inputs.found:
        if isinstance(data, Extent):
            data = Dataset.raw(data, checks.choice("datatype", datatype, DATATYPES), channels)
        rate = link.sample_rate if data.sample_rate is None else data.sample_rate
        if not abs(rate / link.sample_rate - 1) <= _RATE_TOLERANCE:
            raise ValueError(
                f"{data.name}: its sample rate is {rate:g}, but the link's {link.sample_rate:g}"
            )
        if lacking == 0:
            groups.append([])
            lacking = link.rx_chains
        groups[-1].append(data)
        lacking -= data.channels
    if lacking or (len(groups) > 1 and not per_beam):
        first, others = groups[0][0].name, len(inputs.found) - 1
        total = sum(data.channels for group in groups for data in group)
        raise ValueError(
            (f"{first} and {others} more: they have" if others else f"{first}: it has")
            + f" {total} channels, but the link has {link.rx_chains} receive chains. Give one "
            "file for each chain, or one with all of them interleaved"
            + "; for one capture for each beam, add --per-beam"
            * (len(groups) > 1 and not per_beam)
        )
    return link, groups


def recorded_link(path: PathLike) -> Link:
    """The link inside a SigMF recording, whose samples need not be at hand."""
    if not (meta := sigmf_files(path)[0]).exists():
        return _own_link(Inputs([path]).found[0])
    with reading(meta):
        return _unpack_link(global_info(read_json(Extent.of(meta))).get("hybridce:link"))


def _own_link(data: Dataset | Extent) -> Link:
    if isinstance(data, Extent):
        raise ValueError(f"{data.name} is not a SigMF recording; for raw captures, give --link")
    with reading(data.name):
        return _unpack_link(data.packed_link)


def _unpack_link(text: object) -> Link:
    if not isinstance(text, str):
        raise ValueError("it does not describe its link: give a link file")
    try:
        return read_link(io.BytesIO(base64.b64decode(text, validate=True)))
    except ValueError as error:
        raise ValueError(f"hybridce:link: {error}") from error


def _times(link: Link, data: Dataset, total: int) -> list[Tag]:
    """A tag at each gap, and at the start. There are none if the dataset states no times."""
    tags: list[Tag] = []
    for segment in data.segments:
        time: Fraction | None = segment.time
        if time is None and segment.position is not None:
            time = duration(link, segment.position)
        if time is None or not segment.length or segment.start >= total:
            continue
        if not tags or to_samples(link, time - tags[-1].value) != segment.start - tags[-1].offset:
            tags.append(Tag(segment.start, "rx_time", time))
    return tags


def _in_samples(link: Link, tags: Sequence[Tag]) -> list[tuple[int, int]]:
    return [(tag.offset, to_samples(link, tag.value)) for tag in tags]
