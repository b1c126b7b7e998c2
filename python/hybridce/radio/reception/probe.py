"""Finds why a stream shows no sweep, by reading a part of it in other ways."""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from ...model.link import Link
from .. import faults
from ..correction.levels import sanitize
from ..samples.datatypes import DATATYPES
from ..samples.phasors import power
from ..samples.stream import Piece
from ..sync.sample_rate import resample
from ..sync.synchronizer import Synchronizer

MAX_VALUES = 2**22
# Rates up to this factor from the link's are recognised.
_FACTOR = 4
# The types that radios' tools write, the likeliest first.
_USUAL = ("ci16_le", "cf32_le", "ci8", "cu8", "cf64_le", "ci16_be", "cf32_be", "ci32_le")
# A period must raise the normalised autocorrelation by this much. Noise reaches about 0.06.
_PERIODIC = 0.1
_PERIODS_TRIED = 32


class Probe:
    """Keeps the first samples that it is given: enough for a whole sweep at any of those rates."""

    def __init__(self, link: Link) -> None:
        self._link, self._parts = link, [np.zeros((link.rx_chains, 0), np.complex64)]
        wanted = _FACTOR * (link.period_length + link.sweep_length)
        self._room = min(wanted, MAX_VALUES // link.rx_chains)

    @property
    def full(self) -> bool:
        return self._room == 0

    def push(self, piece: Piece) -> None:
        if count := min(self._room, piece.length):
            self._parts.append(np.array([port[:count] for port in piece.ports], np.complex64))
            self._room -= count

    def explain(self) -> str:
        """The fault, or "" if it finds none. This can take seconds."""
        link, samples = self._link, np.hstack(self._parts)
        if samples.shape[1] < link.layout.preamble:
            return ""
        # Bytes of another format can be any float.
        with np.errstate(all="ignore"):
            if np.all(samples == samples[:, :1]):
                return faults.dead(np.ones(link.rx_chains, bool))
            if not samples.imag.any():
                return faults.REAL
            for datatype, other in _other_formats(samples):
                if _rate_of_sweeps(link, other):
                    return faults.wrong_format(datatype)
            if _is_garbage(samples):
                return faults.GARBAGE
        samples = sanitize(samples, link.fft_size).samples
        for period in _periods(samples, link.layout.chirp):
            ratio = period / link.layout.chirp
            if rest := _rate_of_sweeps(
                link, resample(samples, ratio, int(samples.shape[1] / ratio))
            ):
                if abs(ratio * rest - 1) < 1e-3:
                    return faults.UNUSABLE
                return faults.wrong_rate(ratio * rest, link.sample_rate, False)
        return ""


def _rate_of_sweeps(link: Link, samples: np.ndarray) -> float | None:
    """The rate, over the link's, of a sweep in the samples. None if they hold none."""
    synchronizer = Synchronizer(link)
    found = next(synchronizer.push(Piece(samples)), None) or next(synchronizer.flush(), None)
    return synchronizer.aligner.ratio if found else None


def _is_garbage(samples: np.ndarray) -> bool:
    """Whether many values are not finite, or of sizes that no converter gives."""
    sizes = np.abs(samples.view(np.float32)[:, ::7])
    return bool(np.mean(~((sizes == 0) | ((sizes > 1e-20) & (sizes < 1e15)))) > 0.05)


def _other_formats(samples: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """The same bytes, from one file for all chains or from one for each."""
    parts, chains = samples.view(np.float32).reshape(len(samples), -1, 2), len(samples)
    if _is_garbage(samples):
        stored = parts
    elif 0.2 < parts.std() < 1 and np.all(parts * 2**15 % 1 == 0):
        # They were read as integers, and fill the range as random bytes do.
        bits = 8 if np.all(parts * 2**7 % 1 == 0) else 16
        stored = (parts * 2 ** (bits - 1)).astype(f"<i{bits // 8}")
    else:
        return
    layouts = [stored.reshape(chains, -1), stored.transpose(1, 0, 2).reshape(1, -1)][:chains]
    for datatype in _USUAL:
        dtype = DATATYPES[datatype]
        for files in layouts:
            raw, unit = files.view(np.uint8), 2 * chains * dtype.itemsize
            values = np.ascontiguousarray(raw[:, : raw.shape[1] // unit * unit]).view(dtype)
            # Integers of the wrong width, or without their sign, still show sweeps. But their
            # values are as random as bytes, and those of a signal gather around their mean.
            floats = values.astype(np.float32)
            if values.dtype.kind == "f" or floats.std() < 0.2 * 2.0 ** (8 * values.itemsize):
                other = floats.view(np.complex64)
                other = other if len(files) == chains else other.reshape(-1, chains).T.copy()
                if not _is_garbage(other):
                    yield datatype, other


def _periods(samples: np.ndarray, chirp: int) -> np.ndarray:
    """The lags near the chirp's period at which some stretch repeats itself, clearest first."""
    size = min(4 * _FACTOR * chirp, samples.shape[1])
    best = np.zeros(min(_FACTOR * chirp + 8, size))
    for start in range(0, samples.shape[1] - size + 1, size):
        block = samples[:, start : start + size]
        spectrum = power(fft.fft(block - block.mean(axis=1, keepdims=True), 2 * size)).sum(axis=0)
        alike = np.abs(fft.rfft(spectrum)[: len(best)])
        best = np.maximum(best, (alike - np.median(alike)) / (alike[0] + 1e-30))
    lags = np.arange(chirp // _FACTOR - 1, len(best) - 1)
    left, top, right = (best[lags + step] for step in (-1, 0, 1))
    peaks = np.flatnonzero((top > _PERIODIC) & (top > left) & (top >= right))
    peaks = peaks[np.argsort(-top[peaks])][:_PERIODS_TRIED]
    # The top of a parabola through three lags.
    return lags[peaks] + (right - left)[peaks] / (4 * top - 2 * left - 2 * right)[peaks]
