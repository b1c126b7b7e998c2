"""The clustered delay lines CDL-A to CDL-E of 3GPP TR 38.901, section 7.7.1."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .cdl_tables import RAY_OFFSETS, TABLES, Table
from .rays import RaySet, ray_records

# In seconds. All of CDL-A to D then fits the delay window of the paper's link.
DEFAULT_DELAY_SPREAD = 10e-9
_MOST_DELAY_SPREAD = 1e-4
_UNITS = {"ns": 1e-9, "us": 1e-6, "s": 1.0}
_NAME = re.compile(r"cdl[-_ ]?([a-z]?)(?::(.*))?", re.IGNORECASE)
_DURATION = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?) *(ns|us|s)")


@dataclass(frozen=True, eq=False)
class Cdl(RaySet):
    """One link, whose phases and pairing of angles are drawn anew each time that it is used."""

    letter: str = "a"
    delay_spread: float = DEFAULT_DELAY_SPREAD

    def _rays(self, index: int, rng: np.random.Generator) -> np.ndarray:
        return _draw(TABLES[self.letter], self.delay_spread, rng)


def is_cdl_name(name: str) -> bool:
    """Also true of near misses, for which `named_cdl` has a better error than a missing file."""
    return _NAME.fullmatch(name) is not None


def named_cdl(
    name: str,
    rx_orientation: ArrayLike = 0.0,
    tx_orientation: ArrayLike = 0.0,
    challenge_amplitudes: bool = False,
) -> Cdl:
    """From a name such as "cdl-a" or "cdl-c:30ns". The other arguments are those of a `RaySet`."""
    match = _NAME.fullmatch(name.lower())
    if match is None or match[1] not in TABLES:
        raise ValueError("the CDL models are cdl-a, cdl-b, cdl-c, cdl-d and cdl-e")
    letter, spread = match[1], DEFAULT_DELAY_SPREAD if match[2] is None else _seconds(match[2])
    example = _draw(TABLES[letter], spread, np.random.default_rng(0))
    return Cdl((example,), rx_orientation, tx_orientation, challenge_amplitudes, letter, spread)


def _seconds(text: str) -> float:
    match = _DURATION.fullmatch(text.strip())
    if match is None or (seconds := float(match[1]) * _UNITS[match[2]]) > _MOST_DELAY_SPREAD:
        raise ValueError(
            "the delay spread must be 0 to 100 us, with the unit ns, us or s, as in cdl-a:30ns"
        )
    return seconds


def _draw(table: Table, delay_spread: float, rng: np.random.Generator) -> np.ndarray:
    offsets = np.outer([*RAY_OFFSETS, *(-x for x in RAY_OFFSETS)], table.spreads)
    rows = [
        (delay, power - 10 * np.log10(len(offsets)), *angles)
        for centre, powers in table.clusters.items()
        for delay, power in powers.items()
        for angles in centre + rng.permuted(offsets, axis=0)
    ]
    if table.line_of_sight_db is not None:
        rows.insert(0, (0, table.line_of_sight_db, *next(iter(table.clusters))))
    delay, power, tx_azimuth, tx_zenith, rx_azimuth, rx_zenith = np.transpose(rows)
    phase = rng.uniform(-180, 180, len(rows))
    angles = rx_azimuth, 90 - rx_zenith, tx_azimuth, 90 - tx_zenith
    return ray_records(np.column_stack([phase, delay * delay_spread, power, *angles]))
