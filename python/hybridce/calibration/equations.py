"""The Gauss-Newton equations of both ends' unknowns, summed over the sweeps.

Paths follow the hardware: a common gain becomes theirs, and so does most of a coupling. Fitting the
two in turn would take hundreds of rounds. So what the paths' gains and angles can take up is
projected out of each sweep's Jacobian (Golub and Pereyra's variable projection).
"""

import numpy as np

from ..model.link import Link
from .end_errors import EndErrors
from .sweep_fits import SweepFit

# An end, and a kind of its unknowns.
Group = tuple[str, str]
# Of the finite differences in the angles, in radians between elements.
_STEP = 1e-3
# Relative ridge of the projection, since paths at one angle give the same columns.
_RIDGE = 1e-5


class Equations:
    """`grams` holds J^T J, and `correlations` J^T r. Each is a pair: of the frames that the paths
    were fitted to, and of those left out. A group's unknowns alternate real and imaginary parts."""

    def __init__(self, link: Link, ends: dict[str, EndErrors], groups: list[Group]) -> None:
        self._link, self._ends = link, ends
        sizes = [2 * len(ends[end].values[name]) for end, name in groups]
        starts = np.cumsum([0, *sizes])
        self.places = {group: slice(*starts[i : i + 2]) for i, group in enumerate(groups)}
        self.grams, self.correlations = (
            np.zeros((2, starts[-1], starts[-1])),
            np.zeros((2, starts[-1])),
        )
        self._symbols = link.codebook.symbols.astype(np.complex64)

    def add(self, fit: SweepFit, scales: np.ndarray, left_out: np.ndarray) -> None:
        if not self.places:
            return
        scales = scales * fit.measured[:, None]
        # What the paths miss disturbs each shape of the band differently.
        used = fit.residual[fit.measured & ~left_out]
        weights = (np.mean(np.abs(used) ** 2, axis=(0, 1)) + 1e-7 * fit.energies.mean()) ** -0.5
        rx, tx = (
            self._ends["rx"].rows,
            np.einsum("ml,mln->mn", self._symbols, self._ends["tx"].rows),
        )
        arriving = (fit.slices @ tx.T).transpose(2, 0, 1)[:, None]  # (M, 1, R, Nr)
        own = np.concatenate(self._hardware_columns(fit.slices, arriving), axis=3)
        gains, angles = self._path_columns(fit, rx, tx)
        # A real unknown x + j y moves the model by (x + j y) column.
        columns = np.concatenate([_both(own), _both(gains), angles], axis=3)
        if fit.magnitudes is None:
            columns *= (scales[..., None] * weights).astype(np.float32)[..., None]
            jacobian = np.concatenate([columns.real, columns.imag], axis=2)
            residual = fit.residual * weights
            residual = np.concatenate([residual.real, residual.imag], axis=2)
        else:
            fields = (arriving @ rx[..., None]).conj()
            factor = scales**2 * weights / np.sqrt(2) / (fit.magnitudes + 1e-30)
            parts = (columns * fields).real
            # The pedestal, and each part's own power, follow the hardware too.
            more = np.concatenate(
                [np.ones_like(fields[:, :, :1].real), np.abs(fields) ** 2], axis=2
            )
            jacobian = np.concatenate([parts.sum(axis=2), more[..., 0]], axis=2) * factor[..., None]
            residual = fit.residual * weights / np.sqrt(2)
        self._accumulate(jacobian, residual, left_out)

    def _hardware_columns(self, slices: np.ndarray, arriving: np.ndarray) -> list[np.ndarray]:
        """Each is (M, Lr, R, unknowns)."""
        rx, tx = self._ends["rx"], self._ends["tx"]
        frames, chains, _ = rx.rows.shape
        heard = rx.rows.reshape(frames * chains, -1) @ slices
        heard = heard.swapaxes(0, 1).reshape(frames, 1, chains * len(slices), -1)
        columns = []
        for end, name in self.places:
            if end == "rx":
                columns.append(rx.slopes(name, arriving))
            else:
                total = np.sum(tx.slopes(name, heard) * self._symbols[..., None, None], axis=1)
                columns.append(total.reshape(frames, chains, len(slices), -1))
        return columns

    def _path_columns(
        self, fit: SweepFit, rx: np.ndarray, tx: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For the paths' complex gains, and for their real angles."""
        responses = self._link.rx_response, self._link.tx_response

        def waves(steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            return responses[0].at(steps[:, :2]), responses[1].at(steps[:, 2:]).conj()

        def atoms(steps: np.ndarray) -> np.ndarray:
            a, b = waves(steps)
            return (rx @ a) * (tx @ b)[:, None]

        a, b = waves(fit.steps)
        gram = (a.conj().T @ a) * (b.conj().T @ b)
        overlaps = np.sum(a.conj() * (fit.slices @ b.conj()), axis=1)
        shares = np.linalg.solve(_ridged(gram), overlaps.T).T  # (R, paths)
        free = np.flatnonzero(np.r_[responses[0].shape, responses[1].shape] > 1)
        still = atoms(fit.steps)
        moved = [(atoms(fit.steps + _STEP * np.eye(4)[axis]) - still) / _STEP for axis in free]
        gains, *angles = (
            (each[:, :, None] * shares).astype(np.complex64) for each in (still, *moved)
        )
        return gains, np.concatenate([gains[..., :0], *angles], axis=3)

    def _accumulate(self, jacobian: np.ndarray, residual: np.ndarray, left_out: np.ndarray) -> None:
        size, follow = self.correlations.shape[1], None
        for side, frames in enumerate((~left_out, left_out)):
            rows = jacobian[frames].reshape(-1, jacobian.shape[-1]).astype(np.float32, copy=False)
            own, paths = rows[:, :size], rows[:, size:].astype(float)
            if follow is None:
                follow = np.linalg.solve(_ridged(paths.T @ paths), paths.T.astype(np.float32) @ own)
            own = own - paths.astype(np.float32) @ follow.astype(np.float32)
            self.grams[side] += own.T @ own
            self.correlations[side] += residual[frames].ravel().astype(np.float32) @ own


def _both(columns: np.ndarray) -> np.ndarray:
    return (columns[..., None] * np.array([1, 1j], np.complex64)).reshape(*columns.shape[:-1], -1)


def _ridged(gram: np.ndarray) -> np.ndarray:
    return gram + np.diag(_RIDGE * np.abs(gram.diagonal()) + 1e-30)
