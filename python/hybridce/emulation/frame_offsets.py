"""Radios that keep neither phase nor timing from one frame to the next."""

import math

import numpy as np

from ..model.link import Link
from ..model.signal.ofdm import delay_response
from .impairments import Impairments

# Weaker modes of the taps would need large gains outside the band. Found by trial, on 52 of 64
# subcarriers.
_WEAKEST_MODE = 1e-2


class FrameOffsets:
    """Draws a phase and a delay for each frame."""

    def __init__(self, link: Link, faults: Impairments, seed: int) -> None:
        self._link, self._rng = link, np.random.default_rng([seed, 10])
        self._phase, self._delay = np.deg2rad(faults.frame_phase_deg), faults.frame_delay

    def draw(self) -> tuple[np.ndarray, np.ndarray]:
        """The phasors (M), and what the delays do to the subcarriers (M, K), of the next sweep."""
        phases, delays = self._rng.random((2, self._link.frames))
        delay_phasors = delay_response(
            self._link.subcarriers, self._link.fft_size, self._delay * delays
        )
        return np.exp(1j * self._phase * (2 * phases - 1)), delay_phasors.T


class OffsetTaps:
    """Puts those offsets into the taps of a channel, for a simulation on samples.

    A delay is a filter that is fitted over the pilots' band. Sampling the pulse later would change
    its aliasing, and so the power of the frame, which a radio's filters prevent.
    """

    def __init__(self, link: Link, faults: Impairments, seed: int) -> None:
        if faults.frame_delay > link.cyclic_prefix:
            raise ValueError(
                f"frame_delay is {faults.frame_delay:g} samples, beyond the cyclic prefix of "
                f"{link.cyclic_prefix}"
            )
        self.taps = min(link.delay_taps + math.ceil(faults.frame_delay), link.fft_size)
        self._offsets: FrameOffsets | None = None
        if faults.frame_phase_deg or faults.frame_delay:
            self._offsets = FrameOffsets(link, faults, seed)
            self._to_band = delay_response(link.subcarriers, link.fft_size, np.arange(self.taps))
            self._to_taps = np.linalg.pinv(self._to_band, _WEAKEST_MODE)

    def start_sweep(self) -> None:
        if self._offsets:
            self._phasors, self._delay_phasors = self._offsets.draw()

    def apply(self, pulses: np.ndarray, beams: int) -> np.ndarray:
        """From (delay_taps, paths) to (beams, taps, paths), or unchanged if there are no offsets.

        Beams beyond the codebook's carry data, and have none.
        """
        if self._offsets is None:
            return pulses
        pulses = np.pad(pulses, ((0, self.taps - len(pulses)), (0, 0)))
        result, spectra = np.repeat(pulses[None], beams, axis=0), self._to_band @ pulses
        for frame, phasor, delay_phasor in zip(
            result, self._phasors, self._delay_phasors, strict=False
        ):
            frame[:] = phasor * (pulses + self._to_taps @ ((delay_phasor[:, None] - 1) * spectra))
        return result
