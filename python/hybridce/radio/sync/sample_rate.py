"""Measures from a preamble how far the sample rate is off, and undoes that."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ... import kernel
from ...model.link import Link
from ..modulation.waveform import Waveform
from ..samples.phasors import phasors, power
from .preamble import Alignment

# The largest error that is corrected. A receiver waits for this much more than a sweep's samples.
MAX_ERROR = 0.03
# Standard deviations by which an error must stand out.
_SIGNIFICANT = 6
# More than any crystal is off. From about twice this, the chirps take it for a carrier offset.
_GROSS = 2e-4


class RateError(NamedTuple):
    """By how much there are more samples than were sent."""

    share: float
    deviation: float


class RateMeter:
    def __init__(self, link: Link) -> None:
        waveform, self._layout = Waveform(link), link.layout
        self._starts = waveform.chirp_starts
        self._bins = np.flatnonzero(waveform.chirp_spectra[0])
        self._filters = waveform.chirp_spectra[:, self._bins].conj().astype(np.complex64)
        # The estimators follow a delay that drifts through less of the window than this.
        self.harmless = min(link.delay_taps / 4 / link.sweep_length, _GROSS)

    def measure(self, samples: np.ndarray, found: Alignment) -> RateError:
        """From one period to the next, and if that shows nothing, from one chirp to the other."""
        layout, period = self._layout, self._layout.chirp
        index = found.start + self._starts[..., None] + np.arange(period)
        blocks = samples[:, index] * phasors(-found.carrier_offset, period)
        spectra = fft.fft(blocks, overwrite_x=True)[..., self._bins]
        products = np.sum(spectra[:, :, 1] * spectra[:, :, 0].conj(), axis=(0, 1))
        coarse = self._delay(products, period)
        if abs(coarse.share) > max(_SIGNIFICANT * coarse.deviation, _GROSS / 2):
            return coarse
        turn = np.exp(-2j * np.pi * found.carrier_offset * period)
        rising, falling = np.split(spectra[:, :, 0] + spectra[:, :, 1] * turn, 2, axis=1)
        products = (
            falling[:, layout.repeats] * self._filters[1] * np.conj(rising * self._filters[0])
        )
        errors = map(self._delay, products.sum(axis=0), layout.repeat_distances)
        shares, deviations = np.transpose(list(errors))
        weights = deviations**-2.0
        return RateError(float(shares @ weights / weights.sum()), float(weights.sum() ** -0.5))

    def matters(self, error: RateError) -> bool:
        return abs(error.share) > max(_SIGNIFICANT * error.deviation, self.harmless)

    def _delay(self, products: np.ndarray, distance: int) -> RateError:
        """The delay between two periods, from their cross spectrum, over their distance."""
        period = self._layout.chirp
        spectrum, slopes = np.zeros(4 * period, complex), np.fft.fftfreq(period, 1.0)[self._bins]
        spectrum[np.round(slopes * period).astype(int)] = products
        lags = np.fft.fftfreq(4 * period, 1 / period)
        near = np.abs(lags) <= MAX_ERROR * period + 1
        lag = lags[near][power(fft.ifft(spectrum))[near].argmax()]
        # The rest is the slope of the phase over the band, by weighted least squares.
        turned = products * np.exp(2j * np.pi * slopes * lag)
        turned *= np.exp(-1j * np.angle(turned.sum()))
        if not turned.real.sum() > 0:
            return RateError(0.0, 1.0)
        weights = np.abs(turned)
        slopes = 2 * np.pi * (slopes - np.average(slopes, weights=weights))
        curvature = max(turned.real @ slopes**2, 1e-3 * weights @ slopes**2, 1e-60)
        rest = -(turned.imag @ slopes) / curvature
        scatter = np.linalg.norm((turned.imag + rest * turned.real * slopes) * slopes) / curvature
        # A peak that noise could have made tells nothing, however steep it is.
        if turned.real.sum() < 4 * np.linalg.norm(turned):
            return RateError(0.0, 1.0)
        return RateError((lag + rest) / distance, max(float(scatter), 1e-4) / distance)


def resample(samples: np.ndarray, ratio: float, count: int) -> np.ndarray:
    """The values at the times n ratio. Those beyond the samples (Lr, any) are zero."""
    native = kernel.native()
    reach = native.RESAMPLER_REACH
    missing = max(int(count * ratio) - samples.shape[1], 0)
    padded = np.pad(samples, ((0, 0), (reach, reach + missing + 1)))
    return native.resample(padded, reach + ratio * np.arange(count))
