"""CSV files of rays, with named columns in any order."""

import math
import re

import numpy as np

from ...model.channel.rays import RAY_FIELDS, ray_records
from ..tables import DecimalMarks, Header, headers, split_cells
from ..text import lines, numbers
from .ray_list import checked_ray

_DEFAULTS = {"phase": math.nan, "rx_elevation": 0.0, "tx_elevation": 0.0}
_ALIASES = {"power": "power_dbm", "delay_s": "delay", "link_id": "link"}


def find_header(text: str) -> Header | None:
    """The first line that names one of our azimuth columns."""
    for header in headers(text):
        names = [_name(cell) for cell in header.names]
        if {"rx_azimuth", "tx_azimuth"} & set(names):
            return header._replace(names=names)
    return None


def read_ray_table(text: str, header: Header) -> list[np.ndarray]:
    names = header.names
    known = [name for name in names if name in (*RAY_FIELDS, "link", "delay_ns")]
    if len(set(known)) < len(known) or {"delay", "delay_ns"} <= set(known):
        raise ValueError(f"line {header.line} names a column twice")
    # One elevation without the other is likelier a typing error than a flat array.
    optional = ["phase"] if {"rx_elevation", "tx_elevation"} & set(names) else _DEFAULTS
    present = {*names, *optional, *["delay"] * ("delay_ns" in names)}
    if missing := [name for name in RAY_FIELDS if name not in present]:
        raise ValueError(f"line {header.line} lacks the column {', '.join(missing)}")
    links: dict[tuple[int, str], list[list[float]]] = {}
    marks, decimals = 0, DecimalMarks()
    for line, content in enumerate(lines(text)[header.line :], header.line + 1):
        cells = split_cells(content, header.separator)
        if not any(cells) or cells[0].startswith("#"):
            continue
        if cells[0].lower() == "<ue>":
            marks += 1
        elif any(cells[len(names) :]) or any(name in known for name in names[len(cells) :]):
            raise ValueError(
                f"line {line} has {len(cells)} values, but the header {len(names)} names"
            )
        else:
            row = dict(zip(names, cells, strict=False))
            if row.get("link") == "":
                raise ValueError(f"line {line} names no link: fill the column in on every row")
            decimals.note([row[name] for name in known if name != "link"], line)
            links.setdefault((marks, row.get("link", "")), []).append(_ray(row, line))
    if not links:
        raise ValueError("it holds no rays")
    decimals.check(header.separator)
    return [ray_records(np.array(rays)) for rays in links.values()]


def _name(cell: str) -> str:
    name = re.sub(r"[^a-z0-9]+", "_", cell.lower()).strip("_").removesuffix("_deg")
    return _ALIASES.get(name, name)


def _ray(row: dict[str, str], line: int) -> list[float]:
    def value(name: str) -> float:
        if name in _DEFAULTS and (
            name not in row or (name == "phase" and row[name].lower() in ("", "nan"))
        ):
            return _DEFAULTS[name]
        return numbers([row[name].replace(",", ".")], line)[0]

    delay = value("delay") if "delay" in row else value("delay_ns") * 1e-9
    return checked_ray([delay if name == "delay" else value(name) for name in RAY_FIELDS], line)
