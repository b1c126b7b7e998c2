"""Codebooks that try every pair of a transmit beam and a receive beam.

"Steered" means this way of making a codebook, and a link does not keep it. Code that depends on a
codebook's structure asks `repeats_beams`, `is_table` or `lacks_pairs` of codebook.py. Whether few
frames hear a path depends on the path too, so the kernel tells it with each fit.
"""

import os
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .arrays import AntennaArray
from .codebook import MAX_MEASUREMENTS, Codebook, check_sizes, connections
from .directions import direction_cosines
from .patterns import Patterns
from .response import table_response

MAX_WEIGHTS = 2**26
_FORMS = '"dft", "each", a sector "FIRST:LAST:COUNT", angles such as "-30,0,30", or weights'


# As `Link` takes tx_beams and rx_beams.
BeamList = ArrayLike | os.PathLike[str]


class End(NamedTuple):
    """One end of a link. `beams` is what `Link` takes as tx_beams or rx_beams."""

    beams: BeamList | None
    array: AntennaArray
    patterns: Patterns | None
    chains: int


def steered_codebook(tx: End, rx: End, bits: int, wiring: str) -> Codebook:
    """The transmit beam changes from frame to frame, the receive beam after each round of those."""
    sent, heard = _beam_table("tx_beams", tx, bits), _beam_table("rx_beams", rx, bits)
    rounds = len(heard) if wiring == "subarrays" else -(-len(heard) // rx.chains)
    frames = rounds * len(sent)
    check_sizes(frames, (tx.array.size, tx.chains), (rx.array.size, rx.chains))
    weights = frames * max(end.array.size * end.chains for end in (tx, rx))
    checks.at_most("frames times elements times RF chains", weights, MAX_WEIGHTS)
    if wiring == "subarrays":
        precoders, symbols = _shared(sent, tx.chains)
        combiners = _shared(heard, rx.chains)[0]
    else:
        precoders = np.repeat(sent[..., None], tx.chains, axis=2)
        symbols = np.full((len(sent), tx.chains), 1 / tx.chains)
        combiners = _side_by_side(heard, rx.chains, rounds)
    rx_index, tx_index = np.divmod(np.arange(frames), len(sent))
    return Codebook(precoders[tx_index], combiners[rx_index], symbols[tx_index])


def default_beams(name: str, patterns: Patterns | None) -> str:
    if patterns is not None and len(patterns) > 1 and not np.iscomplexobj(patterns.responses):
        raise ValueError(
            f'patterns of magnitudes need {name}: "each" if they are of whole beams, '
            'or "dft" or angles if they are of elements'
        )
    return "dft"


def _shared(beams: np.ndarray, chains: int) -> tuple[np.ndarray, np.ndarray]:
    """Each subarray's part of each beam, with unit norm, and the norm that it had."""
    parts = beams[..., None] * connections(beams.shape[1], chains, "subarrays")
    norms = np.linalg.norm(parts, axis=1)
    return parts / np.where(norms > 0, norms, 1)[:, None], norms


def _side_by_side(beams: np.ndarray, chains: int, rounds: int) -> np.ndarray:
    if len(beams) < chains:
        raise ValueError(f"rx_beams has {len(beams)} beams, too few for {chains} receive chains")
    # The chains take beams from far apart, because neighbours in a sector are nearly dependent.
    index = np.add.outer(np.arange(rounds), np.arange(chains) * len(beams) // chains)
    return beams[index % len(beams)].transpose(0, 2, 1)


def _beam_table(name: str, end: End, bits: int) -> np.ndarray:
    """(beams, N), as they stand in F or W."""
    weights = _weights(name, end)
    if (silent := np.flatnonzero(~weights.any(axis=1))).size:
        raise ValueError(f"beam {silent[0]} of {name} is all zeros")
    codes = np.round(np.angle(weights) / (2 * np.pi) * 2**bits)
    return np.abs(weights) * np.exp(2j * np.pi * codes / 2**bits).round(12)


def _weights(name: str, end: End) -> np.ndarray:
    value = default_beams(name, end.patterns) if end.beams is None else end.beams
    size = end.array.size
    if isinstance(value, str | os.PathLike):
        text = os.fspath(value).strip()
        if text.lower() == "dft":
            return np.kron(*map(_dft, end.array.shape))
        if text.lower() == "each":
            return np.eye(size)
        return _steered(name, end, _parse_angles(name, text))
    table = checks.finite(name, value, complex)
    if table.size == 0 or table.ndim > 2:
        raise ValueError(f"{name} must be {_FORMS} (beams, N), not of the shape {table.shape}")
    checks.at_most(f"the number of {name}", len(np.atleast_1d(table)), MAX_MEASUREMENTS)
    if not np.iscomplexobj(value):
        if table.ndim < 2:
            return _steered(name, end, np.c_[table.real.ravel(), np.zeros(table.size)])
        if table.shape[1] == 2 == size:
            raise ValueError(
                f"for two elements, the rows of {name} may be weights or angles: make weights "
                'complex, or write angles as "AZIMUTH/ELEVATION,..."'
            )
        if table.shape[1] == 2:
            return _steered(name, end, table.real)
    table = np.atleast_2d(table)
    if table.shape[1] != size:
        raise ValueError(
            f"the weights of {name} must have the shape (beams, N) with N = {size}, "
            f"not {table.shape}"
        )
    return table


def _dft(size: int) -> np.ndarray:
    """Orthogonal beams, in the order of their angles, with one at broadside."""
    steps = np.arange(size)
    return np.exp(2j * np.pi * np.outer(steps - size // 2, steps) / size) / np.sqrt(size)


def _parse_angles(name: str, text: str) -> np.ndarray:
    """Rows of azimuth and elevation. In a list, an elevation follows its azimuth after a slash."""
    is_sector = text.count(":") == 2
    cells = text.split(":") if is_sector else re.split(r"\s*,\s*|\s+", text)
    try:
        rows = [[float(part) for part in cell.split("/", not is_sector)] for cell in cells]
    except ValueError:
        raise ValueError(
            f"{name} must be {_FORMS}, not {text[:60]!r}; load_beams() reads weights from a file"
        ) from None
    angles = checks.finite(name, [[*row, 0.0][:2] for row in rows], float)
    if not is_sector:
        checks.at_most(f"the number of {name}", len(angles), MAX_MEASUREMENTS)
        return angles
    first, last, count = angles[:, 0]
    if count == -first and 0 < last <= count / 3:
        raise ValueError(
            f"{name} is FIRST:LAST:COUNT, but {text!r} looks like FIRST:STEP:LAST: write "
            f'"{first:g}:{count:g}:{round(2 * count / last) + 1}", or a list of angles'
        )
    count = checks.integer(f"the COUNT of {name} (FIRST:LAST:COUNT)", count, 1, MAX_MEASUREMENTS)
    return np.c_[np.linspace(first, last, count), np.zeros(count)]


def _steered(name: str, end: End, angles: np.ndarray) -> np.ndarray:
    """Phase shifters that undo the phases of a wave from each (azimuth, elevation)."""
    if end.patterns is not None and np.iscomplexobj(end.patterns.responses):
        responses = table_response(end.patterns).towards(*angles.T)
        outside, where = ~responses.any(axis=0), "the angles of the patterns"
    else:
        responses = end.array.steering(*direction_cosines(*angles.T))
        outside, where = np.abs(angles).max(axis=1) > 90, "-90 to 90 degrees from broadside"
    if outside.any():
        azimuth, elevation = angles[outside][0]
        raise ValueError(
            f"{name} steers at azimuth {azimuth:g} and elevation {elevation:g}, outside {where}"
        )
    return np.exp(1j * np.angle(responses.T)) / np.sqrt(end.array.size)
