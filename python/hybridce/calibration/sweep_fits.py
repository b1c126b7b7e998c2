"""One sweep beside the model that was fitted to it, in the form that calibration works on."""

from dataclasses import dataclass

import numpy as np

from ..methods.options import GivenOptions
from ..methods.registry import DEFAULT_METHOD, prepared
from ..model.estimate import Estimate
from ..model.link import Link
from ..model.prediction import Predictor
from ..model.signal.ofdm import delay_response

# The band is reduced to the shapes that hold all but this share of the model, and so many at most.
_NEGLECTED, _MOST_SHAPES = 0.01, 6
# Cells for each sample, when a frame that was left out is aligned in delay.
_OVERSAMPLING = 16


@dataclass(frozen=True, eq=False)
class SweepFit:
    """slices: (R, Nr, Nt). Of pilots, the channel along R shapes of the band. Of magnitudes, parts
        that add in power.
    residual: (M, Lr, R), or (M, Lr) for magnitudes. It is zero in frames that were not measured.
    magnitudes: the model's, with its pedestal; None for pilots.
    steps: the paths' phase steps, (paths, 4).
    errors, energies: of each frame's residual, and of the frame; (M,).
    variance: of the residual, in the frames that the fit used.
    by_subcarrier: for the filters: the model and the pilots, both (M, Lr, K) and with the link's
        filters; None for magnitudes.
    """

    slices: np.ndarray
    residual: np.ndarray
    magnitudes: np.ndarray | None
    steps: np.ndarray
    measured: np.ndarray
    errors: np.ndarray
    energies: np.ndarray
    variance: float
    by_subcarrier: tuple[np.ndarray, np.ndarray] | None = None


class SweepFitter:
    """Every value is scaled by `scales` (M, Lr), so that its noise has the same variance.

    compared: its errors are to be compared with those of another calibration. Frames without
        coherence are then always judged by their magnitudes.
    """

    def __init__(self, link: Link, options: GivenOptions, compared: bool = False) -> None:
        self._link, self._predictor = link, Predictor(link, link.codebook)
        self._sensing, self._method, settings = prepared(
            link, DEFAULT_METHOD, options | {"remainder": False}
        )
        self._coherence = settings.coherence
        self._by_magnitudes = compared and settings.coherence != "full"
        self.scales = (1 / np.linalg.norm(link.codebook.combiners, axis=1)).astype(np.float32)

    def fit(self, sweep: np.ndarray, left_out: np.ndarray) -> SweepFit | None:
        """None if no frame is left to fit."""
        measured = ~np.isnan(sweep.reshape(len(sweep), -1)[:, 0])
        used, given = measured & ~left_out, sweep.copy()
        if not used.any():
            return None
        given[~used] = np.nan
        estimate = self._method.estimate(self._sensing.whiten(given), None)
        compare = (
            self._of_pilots
            if estimate._parts is None and not self._by_magnitudes
            else self._of_magnitudes
        )
        return compare(np.nan_to_num(sweep), estimate, measured, used)

    def _of_pilots(
        self, sweep: np.ndarray, estimate: Estimate, measured: np.ndarray, used: np.ndarray
    ) -> SweepFit:
        link, scales = self._link, (self.scales * measured[:, None])[..., None]
        atoms = np.asarray(self._predictor(estimate).pilots)
        model, pilots = atoms * scales, sweep * scales
        if estimate.frame_phases is not None:
            pilots *= self._turns(model, pilots, estimate, used).conj()[:, None]
        residual, weights = pilots - model, np.ones(1, np.float32)
        errors, energies = (np.sum(np.abs(each) ** 2, axis=(1, 2)) for each in (residual, pilots))
        if link.filters is not None:
            weights = (np.mean(np.abs(link.filters) ** -2, axis=0) ** -0.5).astype(np.float32)
            residual = residual * (weights / link.filters).astype(np.complex64)
        channel = estimate.channel.reshape(len(estimate.channel), -1) * weights[:, None]
        shapes = _main_shapes(channel).conj()
        slices = (shapes.T @ channel).reshape(-1, *link.channel_shape[1:])
        variance = errors[used].mean() / sweep[0].size
        return SweepFit(
            slices,
            residual @ shapes,
            None,
            estimate._steps,
            measured,
            errors,
            energies,
            variance,
            (model, pilots),
        )

    def _turns(
        self, model: np.ndarray, pilots: np.ndarray, estimate: Estimate, used: np.ndarray
    ) -> np.ndarray:
        """What the radios multiplied each frame by, (M, K)."""
        link = self._link
        phases, delays = (np.array(each) for each in (estimate.frame_phases, estimate.frame_delays))
        if self._coherence == "none":
            # Its neighbours tell nothing of a frame that was left out.
            spectra = np.zeros((np.sum(~used), _OVERSAMPLING * link.fft_size), np.complex64)
            spectra[:, link.subcarriers] = np.sum(model[~used].conj() * pilots[~used], axis=1)
            profiles = np.fft.ifft(spectra)
            cells = np.abs(profiles).argmax(axis=1)
            phases[~used] = np.angle(profiles[np.arange(len(cells)), cells])
            delays[~used] = cells / _OVERSAMPLING
        delay_phasors = delay_response(link.subcarriers, link.fft_size, delays).T
        return (np.exp(1j * phases)[:, None] * delay_phasors).astype(np.complex64)

    def _of_magnitudes(
        self, sweep: np.ndarray, estimate: Estimate, measured: np.ndarray, used: np.ndarray
    ) -> SweepFit:
        powers = np.mean(np.abs(sweep) ** 2, axis=2) if sweep.ndim == 3 else sweep
        link, values = self._link, np.sqrt(powers) * self.scales
        pedestal = estimate.residual * np.sum(np.abs(link.noisy_combiners) ** 2, axis=1)
        model = np.sqrt(self._predictor(estimate).powers + pedestal) * self.scales
        residual = (values - model) * measured[:, None]
        errors, energies = (np.sum(each**2, axis=1) for each in (residual, values))
        variance = 2 * errors[used].mean() / link.rx_chains
        parts = estimate.channel if estimate._parts is None else estimate._parts
        return SweepFit(
            parts, residual, model, estimate._steps, measured, errors, energies, variance
        )


def _main_shapes(channel: np.ndarray) -> np.ndarray:
    """Orthonormal columns (K, R) that span most of `channel` (K, Nr Nt)."""
    wide = len(channel) <= channel.shape[1]
    powers, vectors = np.linalg.eigh(
        channel @ channel.conj().T if wide else channel.conj().T @ channel
    )
    count = np.clip(np.sum(np.cumsum(powers) > _NEGLECTED * powers.sum()), 1, _MOST_SHAPES)
    return vectors[:, -count:] if wide else np.linalg.qr(channel @ vectors[:, -count:])[0]
