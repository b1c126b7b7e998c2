"""The unknowns of one end of a link, and how its beams change with them.

Both ends are written as a receiver: chain l of frame m gathers `rows[m, l] @ a` of a wave a, with

    rows = chain gain * beam gain * (nominal weights * element gains) @ (I + coupling)

The gains are held as logarithms. The coupling is one value for each offset between neighbours,
which all elements share, and on top of that one for each pair.
"""

import numpy as np

from ..model.antennas.calibration import (
    Calibration,
    CalibrationArguments,
    beam_gains,
    beam_indices,
    distinct_columns,
    named_errors,
)
from ..model.antennas.codebook import selects_beams
from ..model.link import Link

# In the order in which they are preferred.
KINDS = ("elements", "chains", "coupling", "beams", "uneven coupling")
# Larger ends would take minutes, and need thousands of sweeps.
MAX_OWN_PAIRS, MAX_BEAMS = 160, 128
# Offsets in rows and columns. The first two are the nearest neighbours.
_OFFSETS = ((0, 1), (1, 0), (0, 2), (1, 1), (1, -1))
# The most that a step changes a gain, as a share of it.
_LONGEST_STEP = 0.8


class EndErrors:
    """`values` holds each kind of unknown by its name. All zeros is the `start`."""

    def __init__(self, link: Link, end: str, start: Calibration) -> None:
        self._end, book = end, link.codebook
        weights = book.precoders if end == "tx" else book.combiners
        self._nominal = (weights if end == "tx" else weights.conj()).swapaxes(1, 2)
        _, chains, size = self._nominal.shape
        self._elements, self._chains = (
            getattr(start, f"{end}_{n}") for n in ("elements", "chains")
        )
        coupling = getattr(start, f"{end}_coupling")
        self._coupling = np.zeros((size, size), complex)
        if coupling is not None:
            self._coupling = coupling.T if end == "tx" else coupling
        # The beams of a table have no neighbours.
        is_array = not selects_beams(weights)
        self._pairs = _neighbours(getattr(link, f"{end}_array").shape) if is_array else []
        nearest = np.hstack([np.zeros((2, 0), int), *(p for near, p in self._pairs if near)])
        self._own = nearest if nearest.shape[1] <= MAX_OWN_PAIRS else nearest[:, :0]
        self._known = getattr(start, f"{end}_beams"), getattr(start, f"{end}_beam_gains")
        self._table = distinct_columns(weights)
        if not (is_array and 1 < len(self._table) <= MAX_BEAMS):
            self._table = self._table[:0]
        self._beam_of = beam_indices(self._table, weights) if len(self._table) else None
        self._start_gains = beam_gains(start, end, weights)
        counts = {
            "elements": size * (size > 1),
            "chains": chains * (chains > 1),
            "coupling": len(self._pairs),
            "beams": len(self._table),
            "uneven coupling": self._own.shape[1],
        }
        self.values = {name: np.zeros(count, complex) for name, count in counts.items() if count}
        self.refresh()

    def refresh(self) -> None:
        """Call it after `values` have changed."""
        gains = self._start_gains * self._chains * self._gains("chains")
        if self._beam_of is not None:
            gains = gains * self._gains("beams")[self._beam_of]
        elements = self._elements * self._gains("elements")
        self._weighted = (self._nominal * elements * gains[..., None]).astype(np.complex64)
        self._mixing = (np.eye(len(self._coupling)) + self._whole_coupling()).astype(np.complex64)
        self.rows = self._weighted @ self._mixing

    def advance(self, name: str, change: np.ndarray) -> None:
        if "coupling" not in name:
            # The data are linear in a gain, and not in its logarithm.
            change = np.log(1 + change * np.minimum(1, _LONGEST_STEP / (np.abs(change) + 1e-30)))
        self.values[name] = self.values[name] + change

    def slopes(self, name: str, waves: np.ndarray) -> np.ndarray:
        """How `rows @ waves` changes with each unknown of a kind.

        `waves` is (M, L, R, N), or has 1 for L. The result is (M, L, R, unknowns).
        """
        weighted = self._weighted[:, :, None]
        if name == "elements":
            return weighted * (waves.reshape(-1, waves.shape[-1]) @ self._mixing.T).reshape(
                waves.shape
            )
        if name == "uneven coupling":
            return weighted[..., self._own[0]] * waves[..., self._own[1]]
        if name == "coupling":
            # take() keeps the rows contiguous. On strided ones, OpenBLAS 0.3.21's dot can crash.
            sums = [
                waves.take(j, -1) @ self._weighted.take(i, -1)[..., None]
                for _, (i, j) in self._pairs
            ]
            return np.concatenate(sums, axis=3)
        count = len(self.values[name])
        which = np.arange(count)[None] if name == "chains" else np.asarray(self._beam_of)
        return (waves @ self.rows[..., None]) * (which[..., None, None] == np.arange(count))

    def settings(self) -> CalibrationArguments:
        """This end's arguments of a `Calibration`."""
        coupling = self._whole_coupling()
        beams, gains = self._known
        if np.any(self.values.get("beams", 0)):
            before = np.ones(len(self._table), complex)
            before[self._beam_of] = self._start_gains
            # The first match counts, so these take the place of earlier ones.
            beams = self._table if beams is None else np.r_[self._table, beams]
            gains = np.r_[before * self._gains("beams"), [] if gains is None else gains]
        values = {
            "elements": self._elements * self._gains("elements"),
            "chains": self._chains * self._gains("chains"),
            "coupling": (coupling.T if self._end == "tx" else coupling) if coupling.any() else None,
            "beams": beams,
            "beam_gains": gains,
        }
        return named_errors({f"{self._end}_{name}": value for name, value in values.items()})

    def _gains(self, name: str) -> np.ndarray:
        return np.exp(self.values.get(name, np.zeros(1)))

    def _whole_coupling(self) -> np.ndarray:
        coupling = self._coupling.copy()
        for (_, (i, j)), value in zip(self._pairs, self.values.get("coupling", ()), strict=True):
            coupling[i, j] += value
        coupling[self._own[0], self._own[1]] += self.values.get("uneven coupling", 0)
        return coupling


def _neighbours(shape: tuple[int, int]) -> list[tuple[bool, np.ndarray]]:
    """For each offset and its opposite: whether it is the nearest, and its pairs (2, count)."""
    rows, columns = np.indices(shape).reshape(2, -1)
    found = []
    for number, (down, across) in enumerate(_OFFSETS):
        pairs = np.array(
            np.nonzero((rows - rows[:, None] == down) & (columns - columns[:, None] == across))
        )
        if pairs.size:
            found += [(number < 2, pairs), (number < 2, pairs[::-1])]
    return found
