"""The JSON output of NIST's Q-D realization software: an object for each pair of arrays."""

import json
import re
from collections.abc import Iterator

import numpy as np

from ...model.channel.rays import ray_records
from ..text import lines
from .ray_list import checked_delay

_KEYS = ("Phase", "Delay", "Gain", "AOAAZ", "AOAEL", "AODAZ", "AODEL")
_SIGN = re.compile(r'\A\s*(\[\s*)?\{\s*("|\Z)|"(PAA_[TR]X|AO[AD](AZ|EL))"\s*:')
_GAP = re.compile(r"[\s,]*")


def looks_like_nist_qd(text: str) -> bool:
    return _SIGN.search(text, 0, 2**16) is not None


def read_nist_qd(text: str) -> list[np.ndarray]:
    """Each time step that has rays is one link."""
    links = [rays for line, record in _records(text) for rays in _steps(record, line)]
    if not links:
        raise ValueError("it holds no rays")
    return links


def _records(text: str) -> Iterator[tuple[int, object]]:
    """Each object with its first line. An editor may have indented them, or put them in a list."""
    rows = ["" if row.lstrip().startswith("#") else row for row in lines(text)]
    text, decoder = "\n".join(rows).rstrip(), json.JSONDecoder(parse_int=float)
    if listed := text.lstrip().startswith("["):
        text = text.replace("[", " ", 1)
    line, start, end = 1, 0, 0
    while gap := _GAP.match(text, end):
        line, start = line + text.count("\n", start, gap.end()), gap.end()
        if text[start : start + 2] == "]" * listed:
            return
        try:
            record, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            # The decoder notices a line that is cut short only on the next.
            indented = rows[line - 1].strip() == "{" and "{" not in "".join(rows[line : line + 1])
            where = error.lineno if indented else line
            raise ValueError(f"line {where} is cut short, or is not valid JSON") from None
        except RecursionError:
            raise ValueError(f"line {line} is nested too deeply") from None
        yield line, record


def _steps(record: object, line: int) -> Iterator[np.ndarray]:
    record = record if isinstance(record, dict) else {}
    if missing := [key for key in _KEYS if key not in record]:
        raise ValueError(f"line {line} lacks {', '.join(missing)}, which a NIST Q-D record has")
    for key in _KEYS:
        if not isinstance(record[key], list) or not all(isinstance(s, list) for s in record[key]):
            raise ValueError(f"line {line}: {key} must hold a list of rays for each time step")
        if list(map(len, record[key])) != list(map(len, record[_KEYS[0]])):
            raise ValueError(f"line {line}: {key} and {_KEYS[0]} differ in time steps or rays")
    for step in zip(*(record[key] for key in _KEYS), strict=True):
        if step[0]:
            yield _rays(step, line)


def _rays(step: tuple[list[float], ...], line: int) -> np.ndarray:
    for key, values in zip(_KEYS, step, strict=True):
        if set(map(type, values)) != {float} or not np.isfinite(values).all():
            raise ValueError(f"line {line}: {key} holds a value that is not a finite number")
        if key.endswith("EL") and not 0 <= min(values) <= max(values) <= 180:
            raise ValueError(f"line {line}: {key} counts from the zenith, so it must be 0 to 180")
    phase, delay, gain, rx_azimuth, rx_zenith, tx_azimuth, tx_zenith = np.array(step)
    for extreme in (delay.min(), delay.max()):
        checked_delay(extreme, line)
    angles = rx_azimuth, 90 - rx_zenith, tx_azimuth, 90 - tx_zenith
    return ray_records(np.column_stack([np.rad2deg(phase), delay, gain, *angles]))
