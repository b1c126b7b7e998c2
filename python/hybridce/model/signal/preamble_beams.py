"""The beams through which the preamble goes. A steered beam alone hears few directions."""

import itertools
from functools import lru_cache

import numpy as np

from ..antennas.arrays import AntennaArray
from ..antennas.codebook import Codebook, distinct_beams, selects_beams
from .layout import PREAMBLE_BEAMS

KINDS = ("first", "varied", "wide")
# Found by trial: with sides of up to 12 elements, no direction is then more than 10 dB down.
_SHIFTS = 16


def preamble_entries(
    kind: str, codebook: Codebook, tx: AntennaArray, rx: AntennaArray
) -> tuple[Codebook, tuple[int, ...]]:
    """The codebook with any entries that the preamble adds, and the preamble's four entries."""
    frames = len(codebook.symbols)
    if kind == "first":
        return codebook, tuple(slot % frames for slot in range(PREAMBLE_BEAMS))
    if kind == "varied":
        return codebook, _varied(codebook)
    wide = vars(_wide(codebook, tx, rx)).values()
    pairs = list(zip(vars(codebook).values(), wide, strict=True))
    # A table that was written for the arrays, and read back, already ends with them.
    if frames <= PREAMBLE_BEAMS or not all(
        np.allclose(old[-PREAMBLE_BEAMS:], new) for old, new in pairs
    ):
        codebook = Codebook(*map(np.concatenate, pairs))
    count = len(codebook.symbols)
    return codebook, tuple(range(count - PREAMBLE_BEAMS, count))


def _varied(codebook: Codebook) -> tuple[int, ...]:
    """A beam from the middle of each quarter of each end's table, or the nearest frame to that."""
    tx, rx = distinct_beams(codebook)
    distances = (
        np.abs(end.of_frame - np.array(eighths)[:, None] * len(end.beams) // 8)
        for end, eighths in ((tx, (3, 7, 1, 5)), (rx, (1, 3, 5, 7)))
    )
    return tuple(np.add(*distances).argmin(axis=1).tolist())


def _wide(codebook: Codebook, tx: AntennaArray, rx: AntennaArray) -> Codebook:
    """Each of two transmit beams with each of two receive beams. The powers of an end's two beams
    add up to the same in all directions, and so the four entries hear every path alike."""
    precoders = _pair("tx", codebook.precoders, tx)
    combiners = _pair("rx", codebook.combiners, rx)
    if not np.all(codebook.combiners == codebook.combiners[0]):
        # Rows of a Hadamard matrix keep the chains independent, and each pair complementary.
        combiners = combiners * _signs(np.arange(rx.size)[:, None] & np.arange(combiners.shape[2]))
    symbols = np.sqrt(np.mean(np.abs(codebook.symbols) ** 2, axis=0))
    # Only one end switches at a time.
    return Codebook(
        precoders[[0, 1, 1, 0]], combiners[[0, 0, 1, 1]], np.tile(symbols, (PREAMBLE_BEAMS, 1))
    )


def _pair(end: str, weights: np.ndarray, array: AntennaArray) -> np.ndarray:
    """Two wide beams, (2, N, L), with the wiring and the mean norm of `weights` (M, N, L)."""
    if np.all(weights == weights[0]):
        return weights[[0, 0]]
    wired = weights.any(axis=0)
    if selects_beams(weights) and wired.sum(axis=0).max() > 1:
        raise ValueError(
            f'preamble_beams="wide" needs phase shifters, but the {end} end selects one whole '
            'beam at a time: use "varied"'
        )
    powers = np.sum(np.abs(weights) ** 2, axis=1).mean(axis=0) / np.maximum(wired.sum(axis=0), 1)
    return _golay_pair(*array.shape).reshape(2, -1, 1) * wired * np.sqrt(powers)


@lru_cache(maxsize=16)
def _golay_pair(rows: int, columns: int) -> np.ndarray:
    """Signs, (2, rows, columns): the Rudin-Shapiro sequence, and the same with every second sign
    changed. It is exact if the sides are powers of two. For others, this takes the part of a
    larger pair whose weakest direction is strongest."""
    best, most = np.ones((2, rows, columns)), -1.0
    for top, left, by_rows in itertools.product(range(_SHIFTS), range(_SHIFTS), (True, False)):
        row, column = np.indices((rows, columns)) + np.array([top, left])[:, None, None]
        slow, fast = (row, column) if by_rows else (column, row)
        index = slow << int(fast.max()).bit_length() | fast
        pair = _signs(index & index >> 1) * np.array([np.ones_like(index), _signs(index & 1)])
        patterns = np.abs(np.fft.fft2(pair, (8 * rows, 8 * columns))) ** 2
        # Rounding lets every machine choose alike.
        if (least := round(float(patterns.mean(axis=0).min()) / index.size, 6)) > most:
            best, most = pair, least
        if most == 1:
            break
    return best


def _signs(numbers: np.ndarray) -> np.ndarray:
    """-1 where a number has an odd count of one bits, and 1 elsewhere."""
    bits = sum(numbers >> shift & 1 for shift in range(int(numbers.max()).bit_length() + 1))
    return 1 - 2 * (np.asarray(bits) % 2)
