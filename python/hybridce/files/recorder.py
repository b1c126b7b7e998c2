"""Writes received samples as SigMF, with the link inside."""

import base64
import io
from datetime import datetime, timezone
from fractions import Fraction
from time import time_ns
from typing import IO

import numpy as np
import sigmf

from ..model.link import Link
from ..radio.samples.clock import SampleClock, split, to_samples
from ..radio.samples.stream import Piece
from ..radio.samples.time_tags import lost_samples
from .access import PathLike, check_writable, sigmf_files, writing
from .captures.sigmf_reader import FORMAT_VERSION
from .links import link_arrays, link_version

# Unix times in 2001 and 2286. A clock that counts from power-on does not reach the first.
_FIRST_DATE, _LAST_DATE = 10**9, 10**10


class Recorder:
    """The metadata is always ahead of the samples, so a recording that is cut short stays true."""

    def __init__(self, stem: PathLike, link: Link, overwrite: bool) -> None:
        self._meta_path, self._data_path = sigmf_files(stem)
        for path in (self._meta_path, self._data_path):
            check_writable(path)
            if path.exists() and not overwrite:
                raise ValueError(f"{path} exists: choose another name, or allow overwriting")
        packed = io.BytesIO()
        np.savez_compressed(packed, format_version=link_version(link), **link_arrays(link))
        self._link, self._clock = link, SampleClock(link)
        self._meta = sigmf.SigMFFile(
            global_info={
                "core:datatype": "cf32_le",
                "core:sample_rate": link.sample_rate,
                "core:num_channels": link.rx_chains,
                "core:recorder": "gr-hybridce",
                "core:description": repr(link).strip("<>"),
                "core:extensions": [{"name": "hybridce", "version": "1.0.0", "optional": True}],
                "hybridce:format_version": FORMAT_VERSION,
                "hybridce:link": base64.b64encode(packed.getvalue()).decode(),
            }
        )
        self._file: IO[bytes] | None = None
        self._count = 0
        self._frequency: float | None = None

    def write(self, piece: Piece) -> None:
        if self._file is None:
            self._file = self._data_path.open("ab" if self._count else "wb")
        for part in piece.split_at("rx_time", "rx_freq"):
            tags = part.first_tags()
            time = tags.get("rx_time", self._clock.time(self._count))
            frequency = tags.get("rx_freq", self._frequency)
            retuned, self._frequency = frequency != self._frequency, frequency
            if (
                self._count == 0
                or retuned
                or lost_samples(self._link, self._clock, self._count, time)
            ):
                self._start_capture(time)
            self._file.write(np.stack(list(part.ports), axis=1).astype("<c8", copy=False).data)
            self._count += part.length

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
            self._file = None

    def _start_capture(self, time: Fraction) -> None:
        if self._count == 0:
            self._first_time, self._first_date = time, _now()
        self._clock.set(self._count, time)
        index = max(to_samples(self._link, time - self._first_time), 0)
        capture: dict[str, object] = {
            "core:global_index": index,
            "core:datetime": self._date(time),
            "hybridce:rx_time": split(time),
        }
        if self._frequency is not None:
            capture["core:frequency"] = self._frequency
        self._meta.add_capture(self._count, capture)
        with writing(self._meta_path) as file:
            file.write(self._meta.dumps().encode())

    def _date(self, time: Fraction) -> str:
        """By the radio's clock if that was set to the date, and otherwise by the host's."""
        if not _FIRST_DATE <= time < _LAST_DATE:
            elapsed = time - self._first_time
            # A clock that was set anew says nothing about the time that has passed.
            steady = 0 <= elapsed < _FIRST_DATE
            time = self._first_date + elapsed if steady else _now()
        seconds, microseconds = divmod(round(time * 10**6), 10**6)
        date = datetime.fromtimestamp(seconds, timezone.utc)
        return f"{date:%Y-%m-%dT%H:%M:%S}.{microseconds:06}Z"


def _now() -> Fraction:
    return Fraction(time_ns(), 10**9)
