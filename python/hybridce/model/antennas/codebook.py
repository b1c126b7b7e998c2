"""The analog beams and the digital symbols of a sweep's frames."""

import hashlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .. import checks

WIRINGS = ("full", "subarrays")
MAX_CHAINS = 64
MAX_MEASUREMENTS = 16384
# A choice: the frames that each beam must have, on average, for a codebook to count as a table.
_PAIRS_A_BEAM = 3
# Whitening a combiner that is closer to singular would only amplify rounding.
_LEAST_EIGENVALUE = 1e-8


@dataclass(frozen=True, eq=False)
class Codebook:
    """Frame m measures y = W[m]^H (H[k] F[m] q[m] + n).

    precoders: F, (M, Nt, Lt).
    combiners: W, (M, Nr, Lr). The columns of each frame must be independent.
    symbols: q, (M, Lt).
    """

    precoders: np.ndarray
    combiners: np.ndarray
    symbols: np.ndarray

    def __post_init__(self) -> None:
        layouts = {"precoders": "M, Nt, Lt", "combiners": "M, Nr, Lr", "symbols": "M, Lt"}
        for name, layout in layouts.items():
            array = checks.finite(name, getattr(self, name), np.complex128)
            if array.ndim != layout.count(",") + 1 or array.size == 0:
                raise ValueError(f"{name} must have the shape ({layout}), not {array.shape}")
            object.__setattr__(self, name, array)
        frames, _, tx_chains = self.precoders.shape
        if len(self.combiners) != frames:
            raise ValueError(f"precoders has {frames} frames, but combiners {len(self.combiners)}")
        if self.symbols.shape != (frames, tx_chains):
            raise ValueError(
                f"symbols must have the shape (M, Lt) = {(frames, tx_chains)}, "
                f"not {self.symbols.shape}"
            )
        _check_sizes(frames, tx_chains, *self.combiners.shape[1:])
        checks.number("the largest entry of F q", np.abs(self.sent).max(), 1e-9, 1e9)
        checks.number("the largest combiner weight", np.abs(self.combiners).max(), 0, 1e9)
        singular = np.flatnonzero(_independence(self.combiners) < _LEAST_EIGENVALUE)
        if singular.size:
            raise ValueError(
                f"the combiner of frame {singular[0]} is singular: "
                "an RF chain has zero weights, or repeats the beams of the others"
            )

    @property
    def sent(self) -> np.ndarray:
        """F q, the signal at the transmit antennas, shaped (M, Nt)."""
        return np.einsum("mnl,ml->mn", self.precoders, self.symbols)


class Distinct(NamedTuple):
    """One end's different beams, in the order of first use. Frame m has beams[of_frame[m]]."""

    beams: np.ndarray
    of_frame: np.ndarray

    @property
    def first_frames(self) -> np.ndarray:
        """For each beam, the first frame that has it."""
        return np.unique(self.of_frame, return_index=True)[1]


_DISTINCT: WeakKeyDictionary[Codebook, tuple[Distinct, Distinct]] = WeakKeyDictionary()


def distinct_beams(codebook: Codebook) -> tuple[Distinct, Distinct]:
    """Those of F q, shaped (beams, Nt), and those of W, shaped (beams, Nr, Lr)."""
    if codebook not in _DISTINCT:
        _DISTINCT[codebook] = distinct(codebook.sent), distinct(codebook.combiners)
    return _DISTINCT[codebook]


def distinct(frames: np.ndarray) -> Distinct:
    """Along the first axis."""
    seen: dict[bytes, int] = {}
    # Adding zero gives -0.0 the bytes of 0.0.
    index = np.array([seen.setdefault((frame + 0j).tobytes(), len(seen)) for frame in frames])
    return Distinct(frames[np.unique(index, return_index=True)[1]], index)


def repeats_beams(codebook: Codebook) -> bool:
    """Whether either end uses a beam in more than one frame."""
    return any(len(end.beams) < len(codebook.symbols) for end in distinct_beams(codebook))


def is_table(codebook: Codebook) -> bool:
    """Whether the frames are pairs of two tables, in which each beam has three pairs or so."""
    counts = [len(end.beams) for end in distinct_beams(codebook)]
    return min(counts) > 1 and len(codebook.symbols) >= _PAIRS_A_BEAM * max(counts)


def lacks_pairs(codebook: Codebook) -> bool:
    """Whether it is such a table, and leaves some of the pairs out."""
    tx, rx = distinct_beams(codebook)
    return is_table(codebook) and len(codebook.symbols) < len(tx.beams) * len(rx.beams)


def selects_beams(weights: np.ndarray) -> bool:
    """Whether `weights` (M, N, ...) switch on one element, or one whole beam, at a time."""
    return bool(np.count_nonzero(weights, axis=1).max() <= 1)


def noise_factors(combiners: np.ndarray) -> np.ndarray:
    """The lower Cholesky factors of W^H W: how each combiner colours white noise."""
    return np.linalg.cholesky(combiners.conj().swapaxes(-1, -2) @ combiners)


def connections(antennas: int, chains: int, wiring: str) -> np.ndarray:
    """Which antenna has a phase shifter to which RF chain, shaped (antennas, chains)."""
    if wiring == "full":
        return np.ones((antennas, chains), bool)
    return np.arange(antennas)[:, None] * chains // antennas == np.arange(chains)


def check_sizes(frames: int, tx: tuple[int, int], rx: tuple[int, int]) -> None:
    """Before a codebook is made. `tx` and `rx` are (antennas, chains)."""
    _check_sizes(frames, tx[1], *rx)
    if tx[1] > tx[0]:
        raise ValueError(f"the transmitter has {tx[1]} RF chains for only {tx[0]} antennas")


def seeded_codebook(
    frames: int, tx: tuple[int, int], rx: tuple[int, int], bits: int, wiring: str, seed: int
) -> Codebook:
    """Random phases with unit-norm columns. `tx` and `rx` are (antennas, chains)."""
    check_sizes(frames, tx, rx)

    def beams(name: str, shape: tuple[int, int], frame: int) -> Iterator[np.ndarray]:
        wired = connections(*shape, wiring)
        for attempt in itertools.count():
            phases = _phases(f"{name} {seed} {frame} {attempt}", wired.size, bits)
            yield phases.reshape(shape) * wired / np.sqrt(wired.sum(axis=0))

    # Small arrays with few bits often draw the same beam twice.
    combiners = [
        next(w for w in beams("combiner", rx, m) if _independence(w) > 1e-6) for m in range(frames)
    ]
    precoders = [next(beams("precoder", tx, m)) for m in range(frames)]
    symbols = [_phases(f"symbols {seed} {m}", tx[1], 2) / np.sqrt(tx[1]) for m in range(frames)]
    return Codebook(np.array(precoders), np.array(combiners), np.array(symbols))


def _phases(key: str, count: int, bits: int) -> np.ndarray:
    # A hash, because NumPy may change its generators and both ends must draw the same beams.
    codes = np.frombuffer(hashlib.shake_256(key.encode()).digest(2 * count), "<u2") >> (16 - bits)
    return np.exp(2j * np.pi * (codes / 2**bits)).round(12)


def _independence(combiners: np.ndarray) -> np.ndarray:
    """The least eigenvalue of W^H W for unit columns: 1 if orthogonal, 0 if singular."""
    norms = np.linalg.norm(combiners, axis=-2, keepdims=True)
    unit = combiners / np.where(norms > 1e-12, norms, np.inf)
    return np.linalg.eigvalsh(unit.conj().swapaxes(-1, -2) @ unit)[..., 0]


def _check_sizes(frames: int, tx_chains: int, rx_antennas: int, rx_chains: int) -> None:
    if rx_chains > rx_antennas:
        raise ValueError(
            f"the combiners are singular: they have {rx_chains} RF chains for only "
            f"{rx_antennas} antennas (their shape is (M, Nr, Lr))"
        )
    checks.at_most("the number of RF chains", max(tx_chains, rx_chains), MAX_CHAINS)
    checks.at_most("frames times receive chains", frames * rx_chains, MAX_MEASUREMENTS)
