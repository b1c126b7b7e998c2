"""What GNU Radio's File Meta Sink writes, after gr-blocks/lib/file_meta_sink_impl.cc.

Each segment has a header, a serialised PMT dictionary, which stands before it or in FILE.hdr.
The pmt module is not used, since the library works without GNU Radio.
"""

import io
import struct
from fractions import Fraction
from typing import IO, NamedTuple, TypeAlias

from ...model import checks
from ..access import reading
from .dataset import MAX_SEGMENTS, Dataset, Extent, Segment, sample_bytes

HEADER_BYTES = 149
# By gr_file_types. GNU Radio's own reader takes a long for 32 bits.
_DATATYPES = {0: "ci8", 1: "ci16_le", 2: "ci32_le", 3: "ci32_le", 5: "cf32_le", 6: "cf64_le"}
# From pmt_serial_tags.h. Older releases tag the entries of a dictionary as pairs.
_TRUE, _FALSE, _SYMBOL, _NULL, _PAIR, _DICT, _TUPLE = 0, 1, 2, 6, 7, 9, 12
_NUMBERS = {3: ">i", 4: ">d", 11: ">Q", 13: ">q"}


_Value: TypeAlias = "float | str | list[_Value]"


class _Header(NamedTuple):
    datatype: str
    channels: int
    rate: float
    time: Fraction
    header_bytes: int
    data_bytes: int


def is_file_meta(head: bytes) -> bool:
    """Also if the header is damaged."""
    return head[:4] in (b"\x09\x07\x02\0", b"\x07\x07\x02\0") and b"rx_" in head[:HEADER_BYTES]


def read_file_meta(data: Extent, detached: Extent | None) -> Dataset:
    headers = detached or data
    with reading(headers.name):
        first = _read_header(headers, 0)
        width = sample_bytes(first.datatype, first.channels)
        segments: list[Segment] = []
        at = start = 0
        last = None
        while at + HEADER_BYTES <= headers.size:
            checks.at_most("the number of its segments", len(segments) + 1, MAX_SEGMENTS)
            header = _read_header(headers, at)
            if header[:3] != first[:3]:
                raise ValueError(f"its sample rate or type changes at sample {start:,}")
            at += header.header_bytes
            offset = start * width if detached else at
            present = max(data.size - offset, 0) // width
            # The sink fills in a size when the segment ends, so one that was killed leaves 0.
            length = min(header.data_bytes // width or present, present)
            time = header.time if last is None or _was_tagged(header, last, width) else None
            segments.append(Segment(start, length, offset, time))
            if length == present:
                break
            at += 0 if detached else header.data_bytes
            start, last = start + length, header
    return Dataset(data.name, data, first.datatype, first.channels, segments, first.rate)


def _was_tagged(header: _Header, last: _Header, width: int) -> bool:
    """The sink advances the time after a full segment, but repeats it if another tag cuts one."""
    advance = float(header.time - last.time) * header.rate
    return advance != 0 and abs(advance - last.data_bytes // width) >= 0.5


def _read_header(file: Extent, at: int) -> _Header:
    try:
        fields = _dictionary(io.BytesIO(file.read(at, HEADER_BYTES)))
        version, kind, size, header_bytes, data_bytes = (
            checks.integer(key, fields[key]) for key in ("version", "type", "size", "strt", "bytes")
        )
        rate, is_complex = checks.number("rx_rate", fields["rx_rate"]), fields["cplx"]
        if not isinstance(parts := fields["rx_time"], list):
            raise ValueError("the time is not a tuple")
        time = sum(
            (Fraction(checks.number("", part, -1, 2**64)) for part in parts),
            Fraction(0),
        )
        if header_bytes < HEADER_BYTES or size == 0:
            raise ValueError("a size is too small")
    except (ValueError, KeyError, TypeError, struct.error) as error:
        raise ValueError(f"the File Meta Sink header at byte {at:,} is damaged") from error
    if version != 0 or kind not in _DATATYPES:
        raise ValueError(f"its header has version {version} and type {kind}, which are not read")
    # GRC has no complex integers, so people record I and Q as a vector of two.
    channels, rest = divmod(size, sample_bytes(_DATATYPES[kind], 1))
    if rest:
        items = f"items of {size} bytes" if is_complex else "real samples"
        raise ValueError(f"it holds {items}: record complex ones, or vectors of I and Q")
    return _Header(_DATATYPES[kind], channels, rate, time, header_bytes, data_bytes)


def _dictionary(stream: IO[bytes]) -> dict[_Value, _Value]:
    fields = {}
    while (tag := _integer(stream, "B")) != _NULL:
        if tag not in (_DICT, _PAIR) or _integer(stream, "B") != _PAIR:
            raise ValueError("not a dictionary")
        key = _value(stream)
        fields[key] = _value(stream)
    return fields


def _value(stream: IO[bytes]) -> _Value:
    tag = _integer(stream, "B")
    if tag in (_TRUE, _FALSE):
        return tag == _TRUE
    if tag == _SYMBOL:
        return stream.read(_integer(stream, ">H")).decode()
    if tag == _TUPLE:
        return [_value(stream) for _ in range(_integer(stream, ">I"))]
    return _unpack(stream, _NUMBERS[tag])


def _unpack(stream: IO[bytes], layout: str) -> float:
    return struct.unpack(layout, stream.read(struct.calcsize(layout)))[0]


def _integer(stream: IO[bytes], layout: str) -> int:
    return int(_unpack(stream, layout))
