"""Ray lists: one ray a line, and a line <ue> between links."""

import numpy as np

from ...model.channel.rays import RAY_FIELDS, ray_records
from ..text import Rows, is_title, numbers

_COLUMNS = "phase, delay, power, arrival azimuth and elevation, departure azimuth and elevation"


def read_ray_list(rows: Rows) -> list[np.ndarray]:
    links: list[list[list[float]]] = [[]]
    for line, cells in rows:
        if cells[0].lower() == "<ue>" and len(cells) == 1:
            links.append([])
        elif links != [[]] or not is_title(cells):
            links[-1].append(_ray(cells, line))
    if not any(links):
        raise ValueError(f"it holds no rays; a ray is a line of 7 numbers: {_COLUMNS}")
    # The mark may also open the first link, or close the last.
    return [
        ray_records(np.array(rays)) for rays in links[not links[0] : len(links) - (not links[-1])]
    ]


def checked_delay(seconds: float, line: int) -> float:
    if not 0 <= seconds < 1:
        raise ValueError(f"line {line}: the delay {seconds:g} cannot be in seconds")
    return seconds


def checked_ray(values: list[float], line: int) -> list[float]:
    for name, value in zip(RAY_FIELDS, values, strict=True):
        if name == "delay":
            checked_delay(value, line)
        elif name.endswith("elevation") and abs(value) > 90:
            raise ValueError(
                f"line {line}: the elevation {value:g} is beyond 90 degrees; elevations count from "
                "the horizon, not from the zenith"
            )
    return values


def _ray(cells: list[str], line: int) -> list[float]:
    values = numbers(cells, line)
    if len(values) != len(RAY_FIELDS):
        raise ValueError(f"line {line} has {len(values)} values, but a ray has 7: {_COLUMNS}")
    return checked_ray(values, line)
