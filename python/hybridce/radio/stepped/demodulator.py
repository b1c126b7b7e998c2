"""Reads one frame whose rising chirps were detected.

A carrier offset of whole bins moves the responses to the two chirps in opposite directions, so
they agree only at the true one. The phase from one period to the next gives the rest.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ..samples.phasors import phasors, power
from .frame import RISING, SHIFTS, FrameFormat, Header

# Carrier offsets are sought up to this share of the occupied band, either way.
MAX_OFFSET = 1 / 8
# A lag counts as a path at this many times the median power. Noise does so once in 250.
_PATH = 8
# The delay window may hold this share less than the best one, so that it can be centred.
_EXPENDABLE = 0.02


class Reading(NamedTuple):
    start: int
    header: Header
    pilots: np.ndarray  # (Lr, K)
    carrier_offset: float  # cycles a sample


class Demodulator:
    def __init__(self, form: FrameFormat) -> None:
        self._form, self._period = form, form.period
        reach = round(MAX_OFFSET * np.count_nonzero(form.rising)) + 1
        self._offsets = np.arange(-reach, reach + 1)
        self._shifted = (np.arange(form.period) + self._offsets[:, None]) % form.period
        self._near = np.arange(-form.guard, form.guard + 1)

    def read(self, samples: np.ndarray, guess: int) -> Reading | None:
        """`guess` is a peak of the rising chirp's correlation, at most a period from the first.

        `samples` reach from two periods before it to a frame and two periods after it.
        """
        # DC is measured in the silence behind the frame, which a carrier offset cannot bias.
        samples = samples - samples[:, -3 * self._period // 4 :].mean(axis=1, keepdims=True)
        rivals = [self._align(samples, guess + turn * self._period) for turn in (-1, 0, 1)]
        for _, start, offset in sorted(rivals, reverse=True)[:2]:
            frame = samples[:, max(start, 0) : start + self._form.length]
            if frame.shape[1] == self._form.length and (
                reading := self._demodulate(frame * phasors(-offset, frame.shape[1]), start, offset)
            ):
                return reading
        return None

    def _align(self, samples: np.ndarray, guess: int) -> tuple[float, int, float]:
        """How well the chirps agree, the start of the strongest path, and the carrier offset."""
        form, period = self._form, self._period
        # Half a period in, the windows stay within their chirps whatever the offset.
        span = samples[:, guess + period // 2 :][:, : (RISING + 1) * period]
        shape = len(samples), RISING + 1, period
        peaks = fft.ifft(fft.fft(span.reshape(shape)[:, : RISING - 1]) * form.rising.conj())
        weights = power(peaks).sum(axis=(0, 1), dtype=float)
        turns = (peaks[:, 1:] * peaks[:, :-1].conj()).sum(axis=(0, 1))
        fraction = float(np.angle(turns @ weights**2)) / (2 * np.pi)
        spectra = fft.fft((span * phasors(-fraction / period, span.shape[1])).reshape(shape))
        rising = _paths(
            fft.ifft(spectra[:, : RISING - 1].mean(axis=1)[:, self._shifted] * form.rising.conj())
        )
        falling = fft.ifft(spectra[:, RISING][:, self._shifted] * form.falling.conj())
        agreement = np.abs(np.sum(falling * rising.conj(), axis=(0, 2)))
        best = agreement.argmax()
        lag = int(power(rising[:, best]).sum(axis=0).argmax()) - period // 2
        return float(agreement[best]), guess + lag, float(self._offsets[best] + fraction) / period

    def _demodulate(self, frame: np.ndarray, start: int, offset: float) -> Reading | None:
        form, period = self._form, self._period
        periods = frame[:, period : (RISING - 1) * period].reshape(len(frame), -1, period)
        spectrum = fft.fft(periods.mean(axis=1)) * form.rising.conj()
        response = np.zeros_like(spectrum)
        response[:, self._near] = _paths(fft.ifft(spectrum))[:, self._near]
        symbols = fft.fft(frame[:, form.symbol_starts[:, None] + np.arange(period)])
        matched = fft.ifft(symbols * (fft.fft(response) * form.falling).conj()[:, None]).sum(axis=0)
        shifts = np.round(power(matched).argmax(axis=1) * SHIFTS / period).astype(int) % SHIFTS
        if (header := form.decode(shifts.tolist())) is None:
            return None
        profile = power(_paths(fft.ifft(spectrum * form.taper))).sum(axis=0)[self._near]
        held = np.convolve(profile, np.ones(form.guard), "valid")
        good = self._near[np.flatnonzero(held >= (1 - _EXPENDABLE) * held.max())]
        first = form.pilot_start + good[len(good) // 2]
        pilots = form.waveform.demodulate(frame[:, first : first + form.link.fft_size])
        return Reading(start, header, pilots, offset)


def _paths(responses: np.ndarray) -> np.ndarray:
    """Impulse responses (Lr, ..., lags), with zeros where there is only noise."""
    profile = power(responses).sum(axis=0)
    floor = np.median(profile[..., ::4], axis=-1, keepdims=True)
    return responses * (profile >= np.minimum(_PATH * floor, profile.max(axis=-1, keepdims=True)))
