"""Turns what the kernel returns into the `Estimate` that users get."""

import math

import numpy as np

from .. import kernel
from ..model.antennas.response import Response
from ..model.estimate import CLUSTER, FOUND_PATH, NO_CLUSTERS, PATH_FIELDS, Estimate
from ..model.sensing import Sensing
from ..model.units import decibels
from .causes import likely_cause

_RAW_PATH = np.dtype(FOUND_PATH.descr)
# The columns of the kernel's records, for the fields that have none of their own name.
_COLUMNS = {
    "gain": ("gain_real", "gain_imag"),
    "doppler": ("turns",),
    "doppler_std": ("turns_std",),
    "behind_rx": ("zero",),
    "behind_tx": ("zero",),
}
# How each end's response enters the channel: the transmitter's is conjugated.
_PHASE_SIGNS = {"rx": -1, "tx": 1}
# A path that lies further outside the visible region, in beamwidths, is an error of the array.
_VISIBLE_MARGIN = 0.25

_End = tuple[str, Response, slice]
# The phase and the delay of each frame, if the method has any.
FrameErrors = tuple[np.ndarray | None, np.ndarray | None]


class Results:
    def __init__(self, sensing: Sensing) -> None:
        self._link = link = sensing.link
        self._ends = ("rx", link.rx_response, slice(0, 2)), ("tx", link.tx_response, slice(2, 4))
        self._observable = np.where(np.array(sensing.native.apertures) > 0, 1, np.nan)
        self._share = link.rx_response.share * link.tx_response.share
        # On a plain array the cosines and the gain's phase are proportional to the phase steps, so
        # the kernel can convert them, which is many times quicker.
        self._other_ends = []
        scales, self._shifts = np.ones(1, _RAW_PATH), np.zeros(4)
        scales["gain"] = 1 + 1j
        scales["power"] = 1 / (link.rx_array.size * link.tx_array.size)
        scales["doppler"] = scales["doppler_std"] = 1 / (link.frames * (link.frame_time or np.nan))
        for end in self._ends:
            name, response, axes = end
            if response.weights is not None or response.has_grating_lobes or response.has_invisible:
                self._other_ends.append(end)
                continue
            slopes = response.directions(np.ones((1, 2)))[1][0]
            scales[f"v_{name}"], scales[f"u_{name}"] = slopes * self._observable[axes]
            scales[f"v_{name}_std"], scales[f"u_{name}_std"] = slopes
            self._shifts[axes] = _PHASE_SIGNS[name] * (np.array(response.shape) // 2)
        self._scales = scales.view(float)
        columns = kernel.native().record_columns()
        picked = (pick for name in PATH_FIELDS for pick in _COLUMNS.get(name, (name,)))
        self._picks = np.array([columns.index(name) for name in picked], np.intc)

    def estimate(
        self,
        channel: np.ndarray,
        fit: "kernel.Native.SweepFit",
        coherence: str = "full",
        frames: FrameErrors = (None, None),
        parts: np.ndarray | None = None,
    ) -> Estimate:
        share, clusters = 0.0, NO_CLUSTERS
        if (remainder := fit.remainder) is not None:
            share, clusters = self._add_remainder(channel, remainder)
        return Estimate(
            channel,
            self._paths(fit),
            fit.noise_var,
            fit.residual,
            decibels(fit.predicted_nmse),
            fit.poor_fit,
            frame_phases=frames[0],
            frame_delays=frames[1],
            cause=likely_cause(fit, coherence) if fit.suspect else "",
            misfit=fit.misfit,
            coverage=fit.coverage * self._share,
            remainder=min(share + fit.error_share, 1.0),
            clusters=clusters,
            array_error=fit.array_error,
            _steps=fit.angles,
            _unsteady=max(fit.misfit_phase, 0) + fit.misfit_off_path if fit.suspect else math.nan,
            _suspect=fit.suspect,
            _error_share=fit.error_share,
            _powers=fit.powers,
            _parts=parts,
            _coherence=coherence,
        )

    def _add_remainder(
        self, channel: np.ndarray, remainder: "kernel.Native.Remainder"
    ) -> tuple[float, np.recarray]:
        """Returns its share of the channel's power, and its clusters."""
        rx, tx = self._link.rx_response, self._link.tx_response
        band = remainder.band.reshape(-1, len(channel))
        modes = remainder.elements.reshape(len(band), math.prod(rx.shape), -1)
        if rx.weights is not None:
            modes = rx.weights.astype(np.complex64) @ modes
        if tx.weights is not None:
            modes = modes @ tx.weights.conj().T.astype(np.complex64)
        field = (band.T @ modes.reshape(len(band), -1)).reshape(channel.shape)
        channel += field
        power, whole = _mean_power(field), _mean_power(channel)
        found = remainder.clusters
        table = np.recarray(len(found), CLUSTER)
        angles, spreads = (
            np.reshape([getattr(c, name) for c in found], (-1, 4))
            for name in ("angles", "angle_spreads")
        )
        for end in self._ends:
            self._write_directions(
                table, end, _wrapped(angles[:, end[2]]), spreads[:, end[2]], "spread"
            )
        for name in ("delay", "delay_spread", "power"):
            table[name] = [getattr(cluster, name) for cluster in found]
        table["power"] *= power
        return min(float(power / whole), 1.0), table

    def _write_directions(
        self, table: np.ndarray, end: _End, steps: np.ndarray, widths: np.ndarray, suffix: str
    ) -> None:
        name, response, axes = end
        cosines, slopes = response.directions(steps)
        cosines = cosines * self._observable[axes]
        # Noise can put a direction just beyond the visible region. It is then on its edge.
        cosines /= np.sqrt(np.nansum(cosines**2, axis=1, keepdims=True).clip(1))
        table[f"behind_{name}"] = response.is_behind(steps)
        table[f"v_{name}"], table[f"u_{name}"] = cosines.T
        table[f"v_{name}_{suffix}"], table[f"u_{name}_{suffix}"] = (widths * slopes).T

    def _paths(self, fit: "kernel.Native.SweepFit") -> np.recarray:
        """Strongest first. The kernel's angles are phase steps on each end's equivalent array."""
        records = fit.records(self._picks, self._scales, self._shifts)
        if not self._other_ends:
            return records.view(FOUND_PATH, np.recarray)
        table: np.ndarray = records.view(_RAW_PATH)
        # The strongest is the one to steer at, even if a wrong spacing has put it far outside.
        possible = np.ones(len(table), bool)
        for end in self._other_ends:
            name, response, _ = end
            steps, widths = (
                np.stack([table[f"{axis}_{name}{suffix}"] for axis in "vu"], axis=1)
                for suffix in ("", "_std")
            )
            self._write_directions(table, end, steps, widths, "std")
            if response.has_invisible:
                reach = _VISIBLE_MARGIN * 2 * np.pi / np.array(response.shape)
                inward = np.maximum(np.abs(steps) - reach, 0) * np.isfinite(
                    self._observable[end[2]]
                )
                possible[1:] &= response.is_visible(inward)[1:]
            table["gain"] *= response.turn(steps) ** _PHASE_SIGNS[name]
            if response.weights is not None:
                table["power"] *= np.sum(np.abs(response.at(steps)) ** 2, axis=0)
            if response.has_grating_lobes:
                table["ambiguous"] = np.maximum(table["ambiguous"], response.ambiguous(steps))
        table = table[possible]
        return table[(-table["power"]).argsort(kind="stable")].view(FOUND_PATH, np.recarray)


def _mean_power(values: np.ndarray) -> float:
    parts = values.view(np.float32).ravel()
    total = float(np.einsum("i,i", parts, parts))
    # Single precision is quicker, but does not hold the squares of every scale.
    if not 1e-25 < total < math.inf:
        total = float(np.square(parts, dtype=float).sum())
    return total / values.size


def _wrapped(angles: np.ndarray) -> np.ndarray:
    return (angles + np.pi) % (2 * np.pi) - np.pi
