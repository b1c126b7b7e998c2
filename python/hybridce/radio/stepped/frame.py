"""A frame that is found alone, and that says which step of the transmitter it belongs to.

    4 rising chirps | 2 falling chirps | 12 header symbols | the link's OFDM symbol

A header symbol is the falling chirp, shifted cyclically to one of 64 places. Each symbol has a
cyclic prefix and suffix, since the receiver times it by the strongest path and not the first.
"""

import math
import zlib
from typing import NamedTuple

import numpy as np

from ...model import checks
from ...model.antennas.codebook import distinct_beams
from ...model.link import Link
from ..modulation.waveform import PEAK, Waveform

_VERSION = 1
RISING, FALLING = 4, 2
SHIFTS = 64
RECENT_STEPS = 18
LOST_MODULUS = 2**12
_BITS, _STEP_BITS, _CHECK_BITS, _SYMBOLS = 6, 24, 18, 12
# Bins that a chirp fills at the least: 23 dB of gain, and three delay cells from shift to shift.
_CHIRP_BINS = 200
_LONGEST_CHIRP = 2**15


class Header(NamedTuple):
    step: int  # counts from 0, and the beam is step modulo their number
    lost: int  # how many earlier steps had no valid frame, modulo LOST_MODULUS
    recent: int  # bit i is set if the step i + 1 before this one was lost


class FrameFormat:
    """What both hosts must agree on. Lengths are in samples."""

    def __init__(self, link: Link, step_time: float) -> None:
        self.link, self.waveform = link, Waveform(link)
        self.step_time = checks.number("step_time", step_time, 0, 3600)
        self.tx, self.rx = distinct_beams(link.codebook)
        self.beams = len(self.tx.beams)
        # The count of steps starts again after a whole number of rounds.
        self.steps = 2**_STEP_BITS // self.beams * self.beams
        width = (np.ptp(link.subcarriers) + 1) / link.fft_size
        self.period = 2 ** math.ceil(math.log2(max(_CHIRP_BINS / width, 4 * link.delay_taps)))
        checks.at_most("the chirp for so narrow a band, in samples,", self.period, _LONGEST_CHIRP)
        self.guard = link.delay_taps
        self.rising, self.taper = self._rising_spectrum()
        self.falling = self.rising.conj()
        first = (RISING + FALLING) * self.period + self.guard
        starts = first + (self.period + 2 * self.guard) * np.arange(_SYMBOLS + 1)
        self.symbol_starts, self.pilot_start = starts[:-1], int(starts[-1])
        self.length = self.pilot_start + link.fft_size + self.guard
        self.duration = self.length / link.sample_rate
        if self.step_time < 2 * self.duration:
            raise ValueError(
                f"step_time is {self.step_time:g} s, but must be at least {2 * self.duration:.3g} "
                "s, which is two frames at this sample rate"
            )
        # The check covers the format's version, and what must be the same at both ends.
        self._key = f"{_VERSION} {self.beams} {link.fft_size} {round(self.step_time * 1e6)} "
        self._symbols = link.codebook.symbols[np.unique(self.tx.of_frame, return_index=True)[1]]

    def samples(self, header: Header) -> np.ndarray:
        """(Lt, length)"""
        level = self.waveform.level
        rising, falling = np.fft.ifft([self.rising, self.falling], norm="ortho")
        scale = min(level, PEAK / np.abs([rising, falling]).max() / np.abs(self._symbols).max())
        shifts = np.array(self._encode(header)) * (self.period // SHIFTS)
        symbols = [self._guarded(np.roll(falling, shift)) for shift in shifts]
        chirps = np.concatenate([np.tile(rising, RISING), np.tile(falling, FALLING), *symbols])
        pilots = self._guarded(np.fft.ifft(self.waveform.spectrum, norm="ortho"))
        frame = np.r_[scale * chirps, level * pilots]
        return np.outer(self._symbols[header.step % self.beams], frame).astype(np.complex64)

    def decode(self, symbols: list[int]) -> Header | None:
        """None if the check fails, as it does for another number of beams or another step time."""
        word = sum(symbol << _BITS * index for index, symbol in enumerate(symbols))
        rest, recent = divmod(word >> _CHECK_BITS, 2**RECENT_STEPS)
        header = Header(rest // LOST_MODULUS, rest % LOST_MODULUS, recent)
        return header if self._encode(header) == symbols else None

    def _encode(self, header: Header) -> list[int]:
        word = (header.step * LOST_MODULUS + header.lost) << RECENT_STEPS | header.recent
        word = word << _CHECK_BITS | zlib.crc32(f"{self._key}{word}".encode()) % 2**_CHECK_BITS
        return [(word >> _BITS * index) % SHIFTS for index in range(_SYMBOLS)]

    def _guarded(self, symbol: np.ndarray) -> np.ndarray:
        return symbol[np.arange(-self.guard, symbol.size + self.guard) % symbol.size]

    def _rising_spectrum(self) -> tuple[np.ndarray, np.ndarray]:
        """It fills the pilots' band. The second array is a taper over that band."""
        carriers, scale = self.link.subcarriers, self.period / self.link.fft_size
        low, high = round((carriers.min() - 0.5) * scale), round((carriers.max() + 0.5) * scale)
        index, spectrum = np.arange(high - low), np.zeros(self.period, complex)
        spectrum[low + index] = np.exp(-1j * np.pi * index**2 / index.size)
        spectrum[0] = 0
        taper = np.zeros(self.period, np.float32)
        taper[low + index] = np.sin(np.pi * (index + 0.5) / index.size)
        return spectrum.astype(np.complex64), taper
