"""Sorts a sweep's powers into those that are exact, those that are bounds, and the absurd."""

from dataclasses import dataclass

import numpy as np

from ..model import checks
from ..model.link import Link
from ..model.readings import Readings

# Two beams that overlap cannot both be right if their readings are this far apart: 40 dB. No array
# has deeper sidelobes all round.
_ABSURD_RATIO = 1e4
# By so much, in all, they must overlap the others. Orthogonal beams can differ by any amount.
_OVERLAP = 0.1
# A placeholder is a whole number of decibels, to within single precision.
_WHOLE_DB = 1e-5
# So many equal readings at the top are a logger's ceiling.
_TIES = 3
_MAX_DB = 300
# Single precision may move a reading by this share off the limit that it was logged at.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Limits:
    """A logger's floor and ceiling, as powers."""

    floor: float = 0.0
    ceiling: float = np.inf

    @classmethod
    def from_db(cls, floor_db: float | None, ceiling_db: float | None) -> "Limits":
        def power(name: str, level: float | None, default: float) -> float:
            if level is None:
                return default
            return 10 ** (checks.number(name, level, -_MAX_DB, _MAX_DB) / 10)

        limits = cls(power("floor_db", floor_db, 0), power("ceiling_db", ceiling_db, np.inf))
        if limits.floor >= limits.ceiling:
            raise ValueError(f"floor_db is {floor_db:g}, but must lie below ceiling_db")
        return limits


def censored(link: Link, powers: np.ndarray, limits: Limits) -> tuple[np.ndarray, tuple[int, ...]]:
    """A copy with 0 at or below the floor and NaN in the absurd frames, and those frames."""
    if np.isinf(powers).any():
        raise ValueError(f"frame {np.argwhere(np.isinf(powers))[0, 0]} holds infinity")
    powers = np.where(powers <= limits.floor * (1 + _ROUNDING), 0, powers)
    outliers = absurd_frames(link, powers)
    powers[list(outliers)] = np.nan
    return powers, outliers


def screened(
    link: Link, powers: np.ndarray, limits: Limits, pilots: np.ndarray | None = None
) -> Readings:
    powers, outliers = censored(link, powers, limits)
    heard = powers[powers > 0]
    ceiling = limits.ceiling * (1 - _ROUNDING)
    if heard.size and _TIES <= np.sum(heard == heard.max()) <= heard.size / 2:
        ceiling = min(ceiling, heard.max())
    # Whatever the floor is, it lies below the weakest reading that was heard.
    floor = limits.floor or (heard.min() if heard.size else 1.0)
    return Readings(np.minimum(powers, ceiling), floor, ceiling, outliers, pilots)


def absurd_frames(link: Link, powers: np.ndarray) -> tuple[int, ...]:
    """Those with a reading that is cut off from most others by a gap that no channel gives."""
    heard = powers[powers > 0]
    if heard.size < 3 or heard.max() < _ABSURD_RATIO * heard.min():
        return ()
    heard.sort()
    gaps = np.flatnonzero(heard[1:] > _ABSURD_RATIO * heard[:-1])
    if not gaps.size:
        return ()
    # The gaps cut the readings into groups, of which the largest is the sane one.
    edges = np.r_[0, gaps + 1, heard.size]
    first = np.diff(edges).argmax()
    lowest, highest = heard[edges[first]], heard[edges[first + 1] - 1]
    if edges[first + 1] - edges[first] <= heard.size / 2:
        return ()
    sane = np.nonzero((powers >= lowest) & (powers <= highest))
    suspects = np.argwhere((powers > highest) | ((powers > 0) & (powers < lowest)))
    return tuple(
        sorted(
            {
                int(frame)
                for frame, chain in suspects
                if _is_placeholder(powers[frame, chain])
                or (
                    powers[frame, chain] > highest and _overlap(link, frame, chain, sane) > _OVERLAP
                )
            }
        )
    )


def _is_placeholder(power: float) -> bool:
    level = 10 * np.log10(power)
    return bool(abs(level - round(level)) < _WHOLE_DB)


def _overlap(link: Link, frame: int, chain: int, others: tuple[np.ndarray, ...]) -> float:
    book, shares = link.codebook, np.ones(len(others[0]))
    for own, beams in (
        (book.combiners[frame, :, chain], book.combiners[others[0], :, others[1]]),
        (book.sent[frame], book.sent[others[0]]),
    ):
        norms = np.linalg.norm(beams, axis=1) * np.linalg.norm(own)
        shares *= np.abs(beams @ own.conj() / (norms + 1e-300)) ** 2
    return float(shares.sum())
