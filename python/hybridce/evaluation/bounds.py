"""Cramér-Rao bounds on the NMSE of unbiased estimators, and estimators that know the truth."""

from dataclasses import replace

import numpy as np

from ..model.antennas.response import Response
from ..model.channel.paths import Paths, channel_energy, steering, subcarrier_gains, through_beams
from ..model.link import Link
from ..model.sensing import whitener

# Rays that lie closer together than this can tell count as one.
_RESOLVABLE = 1e-10
_STEP = 1e-5


class Genie:
    """Knows the true paths, which no estimator may. For ends without elevations."""

    def __init__(self, link: Link, paths: Paths) -> None:
        book = link.calibrated_codebook
        self._link, self._paths = link, paths
        self._whitener = whitener(link.noisy_combiners)
        self._beams, self._sent = self._whitener @ book.combiners.conj().swapaxes(1, 2), book.sent
        self._rx, self._tx = steering(link, paths)
        self._band = subcarrier_gains(link, paths)
        self._energy = channel_energy(link, paths)

    def estimate(self, pilots: np.ndarray) -> np.ndarray:
        """Weighted least squares on the true angles, with free gains on each subcarrier."""
        white = np.vstack(list(self._whitener @ pilots))
        gains = np.linalg.lstsq(self._atoms(self._rx, self._tx), white, rcond=_RESOLVABLE**0.5)[0]
        return (self._rx * gains.T[:, None]) @ self._tx.conj().T

    def lmmse(self, pilots: np.ndarray, noise_var: float) -> np.ndarray:
        """The best linear estimate, if the paths' phases are independent and all else is known.

        With a column of A for each path, at its true amplitude, the covariance is A A^H + n I,
        and the phasors' estimate is (A^H A + n I)^-1 A^H y.
        """
        white, atoms = np.vstack(list(self._whitener @ pilots)), self._atoms(self._rx, self._tx)
        matched = np.sum((atoms.conj().T @ white) * self._band.conj().T, axis=1)
        normal = _gram(atoms) * _gram(self._band) + noise_var * np.eye(len(matched))
        gains = self._band * np.linalg.solve(normal, matched)
        return (self._rx * gains[:, None]) @ self._tx.conj().T

    def free_gain_bound(self, noise_var: float) -> float:
        """The paper's bound: known angles, and K complex gains for each path."""
        measured, wanted = (
            _gram(self._atoms(self._rx, self._tx)),
            _gram(self._rx) * _gram(self._tx).conj(),
        )
        return noise_var * len(self._band) * _trace_ratio(wanted, measured) / self._energy

    def five_parameter_bound(self, noise_var: float) -> float:
        """Two unknown angles, a delay and a complex gain for each path."""
        link, paths, rx, tx, band = self._link, self._paths, self._rx, self._tx, self._band
        late, early = (
            subcarrier_gains(link, replace(paths, delay=paths.delay + s)) for s in (_STEP, -_STEP)
        )
        rx_slope = _slope(link.rx_response, paths.u_rx, paths.v_rx)
        tx_slope = _slope(link.tx_response, paths.u_tx, paths.v_tx)
        rx, tx = np.hstack([rx, rx, rx_slope, rx, rx]), np.hstack([tx, tx, tx, tx_slope, tx])
        bands = _gram(np.hstack([band, 1j * band, band, band, (late - early) / _STEP]))
        measured, wanted = _gram(self._atoms(rx, tx)) * bands, _gram(rx) * _gram(tx).conj() * bands
        return noise_var / 2 * _trace_ratio(wanted.real, measured.real) / self._energy

    def _atoms(self, rx: np.ndarray, tx: np.ndarray) -> np.ndarray:
        return np.vstack(list(through_beams(self._beams, self._sent, rx, tx)))


def _slope(response: Response, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """How the response changes with u, without the part that a change of gain gives too."""
    here, above, below = (response.steering(u + step, v) for step in (0, _STEP, -_STEP))
    # At the edge of a table, the difference is one-sided.
    above, below = (np.where(side.any(axis=0), side, here) for side in (above, below))
    slope, powers = (above - below) / _STEP, np.sum(np.abs(here) ** 2, axis=0)
    slope -= here * np.sum(here.conj() * slope, axis=0) / np.maximum(powers, 1e-300)
    # One element has no angle, and rounding must not pass for one.
    return slope * (response.size > 1)


def _gram(columns: np.ndarray) -> np.ndarray:
    return columns.conj().T @ columns


def _trace_ratio(wanted: np.ndarray, measured: np.ndarray) -> float:
    """The trace of wanted / measured."""
    scale = 1 / np.sqrt(np.maximum(np.diag(measured).real, 1e-300))
    scales = np.outer(scale, scale)
    inverse = np.linalg.pinv(measured * scales, _RESOLVABLE, hermitian=True)
    return float(np.sum(inverse.T * wanted * scales).real)
