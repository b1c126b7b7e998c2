"""The errors of a link's hardware."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypedDict, cast

import numpy as np

from .. import checks
from .codebook import Codebook

GAINS = ("tx_elements", "rx_elements", "tx_chains", "rx_chains")
EXTRAS = (
    *(f"{end}_{name}" for end in ("tx", "rx") for name in ("coupling", "beams", "beam_gains")),
    "filters",
    "frequencies",
    "sample_rate",
)
# A filter is not extrapolated further than this many cycles a sample.
_REACH = 0.02
# Weights that differ by less than this share of their norm are the same beam.
_SAME_BEAM = 1e-3


@dataclass(frozen=True)
class CalibrationReport:
    """How `calibrate` came to its result.

    sweeps: how many it used. channels: how many different channels they saw.
    learned: the kinds of error that the data supported, such as "rx coupling".
    before_db, after_db: the error of predicting frames that were left out, against their power.
        Both include the noise of those frames.
    warnings: what limits the result.
    """

    sweeps: int
    channels: int
    learned: tuple[str, ...]
    before_db: float
    after_db: float
    warnings: tuple[str, ...] = ()

    @property
    def gain_db(self) -> float:
        return self.before_db - self.after_db


@dataclass(frozen=True, eq=False)
class Calibration:
    """The complex gains that a signal meets. Ideal hardware has ones, and none of the rest.

    tx_elements (Nt), rx_elements (Nr), tx_chains (Lt), rx_chains (Lr).
    tx_coupling (Nt, Nt), rx_coupling (Nr, Nr): entry (i, j) is what antenna i takes up from j. It
        acts on the air's side of the elements' gains.
    tx_beams (B, Nt), tx_beam_gains (B), and the same for rx: columns of F or W, and a gain that
        each has of its own. Other beams have none.
    filters (Lr, F): the response from the transmitter through each receive chain, at the rising
        `frequencies` (F), in cycles a sample.
    sample_rate: at which the filters hold, if it is known.
    report: a `CalibrationReport`, if `calibrate` made it. Files do not keep it.
    """

    tx_elements: np.ndarray
    rx_elements: np.ndarray
    tx_chains: np.ndarray
    rx_chains: np.ndarray
    tx_coupling: np.ndarray | None = None
    rx_coupling: np.ndarray | None = None
    tx_beams: np.ndarray | None = None
    tx_beam_gains: np.ndarray | None = None
    rx_beams: np.ndarray | None = None
    rx_beam_gains: np.ndarray | None = None
    filters: np.ndarray | None = None
    frequencies: np.ndarray | None = None
    sample_rate: float | None = None
    report: CalibrationReport | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for name in GAINS:
            self._store(name, complex, (-1,))
        for end, size in (("tx", self.tx_elements.size), ("rx", self.rx_elements.size)):
            self._store(f"{end}_coupling", complex, (size, size))
            self._store_table(f"{end}_beam_gains", complex, f"{end}_beams", (-1, size))
        self._store_table("frequencies", float, "filters", (self.rx_chains.size, -1))
        if self.filters is not None and self.frequencies is not None:
            if np.any(np.diff(self.frequencies) <= 0) or np.abs(self.frequencies).max() > 0.5:
                raise ValueError("frequencies must rise, within -0.5 to 0.5 cycles a sample")
            if not self.filters.all():
                raise ValueError("filters holds a zero: leave that subcarrier out of the link")
        if self.sample_rate is not None:
            vars(self)["sample_rate"] = checks.number("sample_rate", self.sample_rate, 1)
        # So `vars` of plain gains lists just those, as programs expect.
        for name in [name for name, value in vars(self).items() if value is None]:
            del vars(self)[name]

    def _store(self, name: str, dtype: type, shape: tuple[int, ...]) -> None:
        if (value := getattr(self, name)) is None and name not in GAINS:
            return
        array = checks.finite(name, value, dtype)
        # MATLAB drops and adds axes of one entry.
        sides = [side for side in shape if side != 1]
        if shape != (-1,) and list(array.squeeze().shape) != sides:
            raise ValueError(f"{name} must have the shape {shape}, not {array.shape}")
        vars(self)[name] = array.reshape(shape)

    def _store_table(self, keys: str, dtype: type, table: str, shape: tuple[int, int]) -> None:
        if (getattr(self, keys) is None) != (getattr(self, table) is None):
            raise ValueError(f"a calibration needs both {keys} and {table}, or neither")
        if getattr(self, keys) is not None:
            self._store(keys, dtype, (-1,))
            count = getattr(self, keys).size
            if not count:
                raise ValueError(f"{keys} is empty")
            self._store(table, complex, tuple(count if side < 0 else side for side in shape))

    def apply(self, codebook: Codebook) -> Codebook:
        """The beams that the hardware forms when it is set to `codebook`."""
        self._check(codebook)
        return Codebook(
            formed_precoders(self, codebook.precoders),
            formed_combiners(self, codebook.combiners),
            codebook.symbols,
        )

    def noisy_combiners(self, codebook: Codebook) -> np.ndarray:
        """W as the noise meets it: with the gains of elements and chains, and nothing else."""
        return with_gains(self, codebook.combiners)

    def response(self, frequencies: np.ndarray, sample_rate: float | None) -> np.ndarray | None:
        """The filters at other frequencies, (Lr, len(frequencies)). None if there are none."""
        if self.filters is None or self.frequencies is None:
            return None
        if self.sample_rate and sample_rate and abs(sample_rate / self.sample_rate - 1) > 1e-3:
            raise ValueError(
                f"the calibration's filters are for a sample rate of {self.sample_rate:g}, "
                f"but the link has {sample_rate:g}"
            )
        low, high = self.frequencies[[0, -1]]
        if frequencies.min() < low - _REACH or frequencies.max() > high + _REACH:
            raise ValueError(
                f"the calibration's filters cover {low:.3f} to {high:.3f} cycles a sample, but the "
                f"link's subcarriers {frequencies.min():.3f} to {frequencies.max():.3f}"
            )
        logarithms = np.log(np.abs(self.filters)) + 1j * np.unwrap(np.angle(self.filters))
        return np.exp([np.interp(frequencies, self.frequencies, row) for row in logarithms])

    def _check(self, codebook: Codebook) -> None:
        tx, rx = (
            (getattr(self, f"{e}_elements").size, getattr(self, f"{e}_chains").size)
            for e in ("tx", "rx")
        )
        wanted = codebook.precoders.shape[1:], codebook.combiners.shape[1:]
        if (tx, rx) != wanted:
            raise ValueError(
                f"the calibration is for (Nt, Lt) = {tx} and (Nr, Lr) = {rx}, "
                f"but the link has {wanted[0]} and {wanted[1]}"
            )


class CalibrationArguments(TypedDict, total=False):
    """Some of the arguments of a `Calibration`."""

    tx_elements: np.ndarray
    rx_elements: np.ndarray
    tx_chains: np.ndarray
    rx_chains: np.ndarray
    tx_coupling: np.ndarray | None
    rx_coupling: np.ndarray | None
    tx_beams: np.ndarray | None
    tx_beam_gains: np.ndarray | None
    rx_beams: np.ndarray | None
    rx_beam_gains: np.ndarray | None
    filters: np.ndarray | None
    frequencies: np.ndarray | None
    sample_rate: float | None


def named_errors(values: Mapping[str, np.ndarray | None]) -> CalibrationArguments:
    """For names that are put together from "tx" or "rx", which a type checker cannot follow."""
    return cast(CalibrationArguments, values)


def report_of(calibration: Calibration) -> CalibrationReport:
    """Of one that was just learned from sweeps, and so has one."""
    assert calibration.report is not None
    return calibration.report


def ideal_calibration(codebook: Codebook) -> Calibration:
    _, tx_size, tx_chains = codebook.precoders.shape
    _, rx_size, rx_chains = codebook.combiners.shape
    return Calibration(np.ones(tx_size), np.ones(rx_size), np.ones(tx_chains), np.ones(rx_chains))


def formed_precoders(errors: Calibration, precoders: np.ndarray) -> np.ndarray:
    """What the hardware makes of F, (M, Nt, Lt)."""
    formed = precoders * np.outer(errors.tx_elements, errors.tx_chains)
    formed = formed * beam_gains(errors, "tx", precoders)[:, None]
    return formed if errors.tx_coupling is None else formed + errors.tx_coupling @ formed


def formed_combiners(errors: Calibration, combiners: np.ndarray) -> np.ndarray:
    """What the hardware makes of W, (M, Nr, Lr)."""
    formed = with_gains(errors, combiners) * beam_gains(errors, "rx", combiners).conj()[:, None]
    return formed if errors.rx_coupling is None else formed + errors.rx_coupling.conj().T @ formed


def with_gains(errors: Calibration, combiners: np.ndarray) -> np.ndarray:
    """W with the gains of the elements and the chains."""
    return combiners * np.outer(errors.rx_elements, errors.rx_chains).conj()


def beam_gains(errors: Calibration, end: str, weights: np.ndarray) -> np.ndarray:
    """The gain (M, L) of each column of `weights` (M, N, L). It is 1 off that end's table."""
    if (table := getattr(errors, f"{end}_beams")) is None:
        return np.ones(weights.shape[::2], complex)
    return np.append(getattr(errors, f"{end}_beam_gains"), 1)[beam_indices(table, weights)]


def relative_gains(name: str, gains: np.ndarray) -> np.ndarray:
    """Without the gain that all share, which is the channel's. Chains count from the first."""
    reference = gains[0] if "chains" in name else gains.sum()
    level = np.sqrt(np.mean(np.abs(gains) ** 2)) + 1e-300
    return gains / level * np.exp(-1j * np.angle(reference))


def distinct_columns(weights: np.ndarray) -> np.ndarray:
    """The different columns of `weights` (M, N, L), as rows (B, N)."""
    # Adding zero makes -0.0 equal 0.0.
    return np.unique(weights.swapaxes(1, 2).reshape(-1, weights.shape[1]) + 0j, axis=0)


def beam_indices(table: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Which row of `table` (B, N) each column of `weights` (M, N, L) is, or -1: (M, L)."""
    columns = weights.swapaxes(1, 2)
    norms = np.sum(np.abs(columns) ** 2, axis=2)
    distances = np.sum(np.abs(table) ** 2, axis=1) - 2 * (columns @ table.conj().T).real
    same = distances.min(axis=2) + norms <= _SAME_BEAM**2 * norms
    return np.where(same, distances.argmin(axis=2), -1)
