"""Checks the sizes of samples: outliers, clipping, and chains without a signal."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from ...model.link import Link
from ..modulation.waveform import Waveform
from ..samples.phasors import largest, power

# Each check first looks at one sample in so many. It is prime, so that it meets all of a symbol.
_STRIDE = 7
# A signal stays near its peak for a whole symbol. An outlier is this many times that level.
_OUTLIER = 8
# Beyond this factor from 1, the eighth powers of a sample leave single precision.
_SAFE = 16.0
# No converter gives values beyond this, or a range of more than 120 dB.
_ABSURD, _RANGE = 2.0**32, 1e6
# Number of equal peak values that marks clipping. Noise makes such ties improbable.
_TIES = 8
# Values closer than this differ only by rounding in single precision.
_ROUNDING = 1e-6
# A chain is dead if it has this share of the best one's signal, or of the others' noise.
_DEAD = 0.01
# Beams hear all directions if their mean gain is nowhere below this share of its average.
_EVEN = 0.15


class Sanitized(NamedTuple):
    samples: np.ndarray  # finite, and divided by `scale`
    scale: float
    peak: float  # of I and Q, after that
    invalid: np.ndarray  # the times of NaN and infinity
    outliers: np.ndarray  # the times of the other samples that were set to zero


def sanitize(samples: np.ndarray, symbol: int) -> Sanitized:
    """Makes samples (Lr, n) safe to compute with. They are copied only if they must change."""
    peak, invalid, outliers = largest(samples), np.zeros(0, int), np.zeros(0, int)
    near = np.abs(samples[:, ::_STRIDE].real) > peak / _OUTLIER
    if peak and (not peak < _ABSURD or np.count_nonzero(near) < _TIES / 2):
        sizes = np.maximum(np.abs(samples.real), np.abs(samples.imag))
        broken = ~np.isfinite(sizes)
        sizes[broken] = 0
        limit = _OUTLIER * float(np.sort(sizes.max(axis=0))[-max(symbol // 2, 1)])
        if sizes.max() >= _ABSURD:
            limit = min(limit, _RANGE * float(np.median(sizes[sizes > 0])))
        large = sizes > np.float32(min(limit, float(sizes.max())))
        samples, peak = np.where(broken | large, 0, samples), float(sizes[~large].max())
        invalid, outliers = (np.flatnonzero(mask.any(axis=0)) for mask in (broken, large))
    if not peak or 1 / _SAFE**2 < peak < _SAFE:
        return Sanitized(samples, 1.0, peak, invalid, outliers)
    # A power of two changes no digit.
    scale = 2.0 ** min(max(round(math.log2(peak)), -126), 126)
    return Sanitized(samples * np.float32(1 / scale), scale, peak / scale, invalid, outliers)


def is_saturated(quiet: np.ndarray, peak: float) -> bool:
    """Whether noise alone is about as large as the largest sample, as Gaussian noise never is."""
    return bool(power(quiet[:, ::_STRIDE]).mean() > peak**2)


def clipped_share(samples: np.ndarray, quiet: np.ndarray) -> float:
    """The share of samples, on the worst chain, that pile up at a limit of I and Q or of the
    envelope. `quiet` is noise alone. Without noise, every repeated symbol has the same peak."""
    share, some = 0.0, np.ascontiguousarray(samples[:, ::_STRIDE])
    for size in (lambda x: np.maximum(np.abs(x.real), np.abs(x.imag)), power):
        sizes = size(some)
        ties = sizes >= sizes.max(axis=1, keepdims=True) * np.float32(1 - _ROUNDING)
        for chain in np.flatnonzero(np.count_nonzero(ties, axis=1) > 1):
            if power(quiet[chain]).mean() > _ROUNDING * power(some[chain]).max():
                share = max(share, _pile(size(samples[chain])))
    return share


def _pile(sizes: np.ndarray) -> float:
    """A coarse converter also repeats its largest value, but the one below more often."""
    top = sizes >= sizes.max() * (1 - _ROUNDING)
    rest, count = sizes[~top], np.count_nonzero(top)
    below = np.count_nonzero(rest >= rest.max(initial=0) * (1 - _ROUNDING))
    return count / len(sizes) if count >= max(_TIES, 2 * below) else 0.0


class ChainCheck:
    def __init__(self, link: Link) -> None:
        self._link, self._waveform = link, Waveform(link)
        combiners = link.noisy_combiners
        self._gains = np.sum(np.abs(combiners) ** 2, axis=1)
        # A chain that steers into a sector may rightly hear nothing.
        self._hears_all = np.array([_is_even(link, w) for w in combiners.transpose(2, 0, 1)])

    def dead(self, sweep: np.ndarray) -> np.ndarray:
        """Which chains of a corrected sweep lack the others' noise, or their signal."""
        link, gains = self._link, self._gains.mean(axis=0)
        if link.rx_chains == 1:
            return np.zeros(1, bool)
        frames = sweep[:, link.layout.first_frame : link.layout.frames_end : _STRIDE]
        noise = power(sweep[:, self._waveform.gap][:, ::_STRIDE]).mean(axis=1) / self._gains[0]
        total = power(frames).mean(axis=1) / gains
        silent = (total < _DEAD * noise.max()) & (noise.max() > _ROUNDING * total.max())
        # The transform is worth its time only if the powers differ.
        if not np.any(self._hears_all & (total - noise < (total - noise).max() / 4)):
            return silent
        spectra = np.zeros((*link.pilot_shape[:2], link.fft_size), np.complex64)
        spectra[..., link.subcarriers] = self._waveform.pilots(sweep)
        profiles = power(fft.ifft(spectra)).mean(axis=0)
        signal = (profiles.max(axis=1) - np.median(profiles, axis=1)) / gains
        return silent | (self._hears_all & (signal < _DEAD * signal.max()))


def _is_even(link: Link, beams: np.ndarray) -> bool:
    if link.rx_patterns is not None:
        return False
    shape = link.rx_array.shape
    patterns = fft.fft2(beams.reshape(-1, *shape), [2 * side - 1 for side in shape])
    gains = power(patterns).mean(axis=0)
    return bool(gains.min() > _EVEN * gains.mean())
