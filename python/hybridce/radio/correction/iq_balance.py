"""Learns and undoes each chain's IQ imbalance, y = x + b conj(x).

The preamble is not circular, so E[x^2] = 0 cannot be used as it is. But its correlation with its
own chirp is confined to the delay window, while that of its image is spread over all lags. Beyond
the window lie only the image and circular noise, and b is what makes them circular.
"""

import math

import numpy as np
from scipy import fft

from ...model.link import Link
from ..modulation.waveform import Waveform
from ..samples.phasors import phasors, power
from ..samples.rows import cut

# It learns from this many sweeps at the start, and then from one in so many, which saves time.
_STRIDE = 8
# Each of those keeps this share of what the earlier ones taught, so a retuned radio is followed.
_MEMORY = 0.9
# |b|^2 must be this many times its variance, which the scatter between periods gives.
_SIGNIFICANT = 16
# An image below -60 dB does no harm, and is left alone.
_LEAST_IMAGE = 1e-6
# A chain with a dead branch has |b| = 1, which cannot be undone.
_LARGEST = 0.9
# Under the taper, a path spreads over this many lags of a run's own resolution, to each side.
_LOBE = 4


class IqBalancer:
    def __init__(self, link: Link) -> None:
        waveform, period = Waveform(link), link.layout.chirp
        self._starts, self._period = waveform.chirp_starts.reshape(2, -1), period
        taper, run = _taper(waveform.chirp_spectra[0] != 0)
        self._filters = (waveform.chirp_spectra.conj() * taper)[:, None].astype(np.complex64)
        reach = min(math.ceil(_LOBE * period / run), period // 4)
        self._lags = slice(link.delay_taps + reach, period - reach)
        self._sums = np.zeros((3, link.rx_chains), complex)
        self._images = np.zeros(link.rx_chains, np.complex64)
        self._sweeps = 0

    @property
    def rejection_db(self) -> float:
        """Of the worst chain, before correction. It is infinite while no image has been found."""
        image = float(power(self._images).max())
        return -10 * math.log10(image) if image else math.inf

    def correct(self, sweep: np.ndarray, carrier_offset: float, learn: bool = True) -> None:
        """Learns from `sweep`, which still has its carrier offset, and corrects it in place."""
        if learn and (self._sweeps < _STRIDE or self._sweeps % _STRIDE == 0):
            self._learn(sweep, carrier_offset)
        self._sweeps += learn
        for chain, image in zip(sweep, self._images, strict=True):
            if image:
                # The scale keeps the gain of x, which a calibration may hold.
                chain[:] = (chain - image * chain.conj()) * np.float32(1 / (1 - abs(image) ** 2))

    def _learn(self, sweep: np.ndarray, offset: float) -> None:
        periods, turn = cut(sweep, self._starts, self._period), phasors(-offset, self._period)
        spectra = fft.fft(np.stack([periods, periods.conj()]) * turn, overwrite_x=True)
        spectra *= self._filters
        direct, mirrored = fft.ifft(spectra, overwrite_x=True)[..., self._lags]
        products = (direct * mirrored.conj()).sum(axis=-1).reshape(len(sweep), -1).astype(complex)
        energies = (
            (power(direct) + power(mirrored)).sum(axis=-1).reshape(products.shape).astype(float)
        )
        if not np.isfinite(energies).all():
            return
        product, energy = products.sum(axis=1), energies.sum(axis=1)
        # A sweep counts by the inverse of its noise, which is what its own b leaves.
        own = _image(product, energy)
        errors = products * (1 + power(own))[:, None] - own[:, None] * energies
        noise = (
            np.maximum(
                power(direct - own[:, None, None, None].astype(np.complex64) * mirrored).sum(
                    axis=(1, 2, 3)
                ),
                _LEAST_IMAGE * energy,
            )
            + 1e-60
        )
        self._sums *= [[_MEMORY], [_MEMORY], [_MEMORY**2]]
        self._sums += [product / noise, energy / noise, power(errors).sum(axis=1) / noise**2]

        product, (energy, scatter) = self._sums[0], self._sums[1:].real
        images = _image(product, energy)
        least = np.maximum(_SIGNIFICANT * scatter / (energy**2 + 1e-60), _LEAST_IMAGE)
        self._images[:] = np.where((power(images) > least) & (np.abs(images) < _LARGEST), images, 0)


def _image(product: np.ndarray, energy: np.ndarray) -> np.ndarray:
    """The b that makes u - b v and v - conj(b) u orthogonal, from v^H u and |u|^2 + |v|^2."""
    return 2 * product / (energy + np.sqrt(np.maximum(energy**2 - 4 * power(product), 0)) + 1e-60)


def _taper(used: np.ndarray) -> tuple[np.ndarray, int]:
    """A window over each long run of used bins, so that no edge spreads a path over the lags.

    Also returns the length of the shortest run that has one.
    """
    bins = np.flatnonzero(np.fft.fftshift(used))
    runs = np.split(bins, np.flatnonzero(np.diff(bins) > 1) + 1)
    runs = [run for run in runs if 3 * len(run) >= len(bins)]
    taper = np.zeros(len(used))
    for run in runs:
        taper[run] = np.kaiser(len(run), np.pi * (_LOBE - 1))
    return np.fft.ifftshift(taper), min(map(len, runs))
