"""SigMF recordings, collections and archives, after version 1.2 of the specification.

Only the fields that are used are checked. Tools break the schema in others, which does no harm.
"""

import json
import posixpath
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import TypeVar

from ...model import checks
from ...radio.samples.datatypes import DATATYPES
from ..access import by_number, check_version, reading
from .archives import archive_members
from .dataset import MAX_SEGMENTS, Dataset, Extent, Segment, sample_bytes

FORMAT_VERSION = 1
MAX_METADATA_BYTES = 2**28
MAX_STREAMS = 2**15
META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")

# Opens a file by its path on disk, or in an archive.
Opener = Callable[[str], Extent]
_T = TypeVar("_T")
# JSON does not tell them apart.
_NUMBER: tuple[type[float], ...] = (int, float)


def read_recording(name: str, open_file: Opener) -> Dataset:
    file = open_file(name)
    with reading(file.name):
        meta = read_json(file)
        info = global_info(meta)
        # One byte has no order, but the schema allows the suffix.
        datatype = _field(info, "core:datatype", str).replace("8_le", "8").replace("8_be", "8")
        checks.choice("datatype", datatype, DATATYPES)
        channels = _count(info, "core:num_channels", 1)
        checks.integer("core:num_channels", channels, 1)
        rate = None
        if info.get("core:sample_rate") is not None:
            rate = float(_field(info, "core:sample_rate", _NUMBER))
        if "core:dataset" in info:
            data_name = _beside(name, _field(info, "core:dataset", str))
        elif info.get("core:metadata_only") is True:
            raise ValueError("it is only metadata, with no samples")
        else:
            data_name = name.removesuffix(META) + DATA
        data = open_file(data_name)
        captures = _field(meta, "captures", list, [])
        segments = _segments(info, captures, data.size, sample_bytes(datatype, channels))
    link = info.get("hybridce:link")
    return Dataset(
        file.name, data, datatype, channels, segments, rate, link, segments_are_captures=True
    )


def collection_streams(name: str, open_file: Opener) -> list[str]:
    """The metadata files of its recordings, in order."""
    file = open_file(name)
    with reading(file.name):
        streams = _field(_field(read_json(file), "collection", dict), "core:streams", list, [])
        checks.at_most("the number of its streams", len(streams), MAX_STREAMS)
        if not streams:
            raise ValueError("it lists no recordings")
        # Version 1.0 has [name, hash] in place of an object.
        named = [{"name": s[0]} if isinstance(s, list) and s else s for s in streams]
        stems = [_beside(name, _field(s, "name", str)).removesuffix(META) for s in named]
        if len(set(stems)) < len(stems):
            raise ValueError("it lists a recording twice")
    return [stem + META for stem in stems]


def read_archive(path: Path) -> list[Dataset]:
    """Its recordings, in the order of its collection, or else of their names."""
    with reading(path):
        members = archive_members(path)
        # macOS adds a file of attributes, named ._NAME, for each member.
        names = [name for name in members if not posixpath.basename(name).startswith("._")]
        collections = [name for name in names if name.endswith(COLLECTION)]
        recordings = sorted((name for name in names if name.endswith(META)), key=by_number)
        if not recordings:
            raise ValueError(f"it is an archive, but holds no {META} file")
        if len(collections) > 1:
            raise ValueError("it holds more than one collection")

    def open_member(name: str) -> Extent:
        if name not in members:
            raise ValueError(f"{path} has no regular file {name[:200]!r}")
        return members[name]

    if not collections:
        return [read_recording(name, open_member) for name in recordings]
    # Each recording of a collection may have a folder of its own.
    anywhere = {posixpath.basename(name): name for name in recordings}
    listed = collection_streams(collections[0], open_member)
    found = [n if n in members else anywhere.get(posixpath.basename(n), n) for n in listed]
    return [read_recording(name, open_member) for name in found]


def read_json(file: Extent) -> object:
    checks.at_most("its size in bytes", file.size, MAX_METADATA_BYTES)
    data = file.read(0, file.size)
    try:
        # A legacy code page changes only descriptions.
        return json.loads(data.decode(json.detect_encoding(data), "replace"), strict=False)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is damaged, or not JSON ({error})") from error


def dataset_name(meta: Extent) -> str:
    """Of the file that this metadata names as its samples."""
    return _field(_field(read_json(meta), "global", dict), "core:dataset", str)


def global_info(meta: object) -> dict[str, object]:
    info = _field(meta, "global", dict)
    check_version(_count(info, "hybridce:format_version", 1), FORMAT_VERSION)
    return info


def _segments(
    info: dict[str, object], captures: list[dict[str, object]], size: int, width: int
) -> list[Segment]:
    checks.at_most("the number of its captures", len(captures), MAX_SEGMENTS)
    captures = captures or [{"core:sample_start": 0}]
    starts = [_count(capture, "core:sample_start") for capture in captures]
    if starts != sorted(starts):
        raise ValueError("it is not valid SigMF: its captures are out of order")
    # Tools differ on whether a capture's start includes the offset.
    first = _count(info, "core:offset", 0)
    starts = [start - first for start in starts] if starts[0] >= first else starts
    end = size - _count(info, "core:trailing_bytes", 0)
    segments, headers = [], 0
    if starts[0]:
        captures, starts = [{}, *captures], [0, *starts]
    for capture, start, stop in zip(captures, starts, [*starts[1:], size], strict=True):
        headers += _count(capture, "core:header_bytes", 0)
        offset = headers + start * width
        # The metadata of a recording that was cut short runs ahead of its samples.
        if (present := (end - offset) // width) <= 0:
            break
        position = _count(capture, "core:global_index") if "core:global_index" in capture else None
        length = min(stop - start, present)
        segments.append(Segment(start, length, offset, _radio_time(capture), position))
    return segments


def _radio_time(capture: dict[str, object]) -> Fraction | None:
    if "hybridce:rx_time" not in capture:
        return None
    parts = checks.finite("hybridce:rx_time", capture["hybridce:rx_time"], float).ravel().tolist()
    return sum(
        (Fraction(checks.number("hybridce:rx_time", p, -1e18, 2**64)) for p in parts), Fraction(0)
    )


def _beside(name: str, other: str) -> str:
    if posixpath.isabs(other) or ".." in other.split("/") or not other.isprintable():
        raise ValueError(f"it names {other[:200]!r}, which is not a file in its own folder")
    return posixpath.normpath(posixpath.join(posixpath.dirname(name), other))


def _field(
    parent: object, key: str, kind: type[_T] | tuple[type[_T], ...], default: _T | None = None
) -> _T:
    value = parent.get(key) if isinstance(parent, dict) else None
    if (value := default if value is None else value) is None:
        raise ValueError(f"it is not valid SigMF: it lacks {key}")
    too_large = isinstance(value, int) and abs(value) >= 2**64
    if not isinstance(value, kind) or isinstance(value, bool) or too_large:
        raise ValueError(f"it is not valid SigMF: {key} cannot be {repr(value)[:60]}")
    return value


def _count(parent: object, key: str, default: int | None = None) -> int:
    return checks.integer(key, _field(parent, key, _NUMBER, default), 0, 2**64)
