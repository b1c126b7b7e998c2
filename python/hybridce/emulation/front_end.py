"""What a receiving radio does to the signal between the array and the host."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from .. import kernel
from ..model.link import Link
from ..radio.modulation.waveform import Waveform
from ..radio.samples.clock import duration
from ..radio.samples.stream import Piece, Tag
from .impairments import Impairments


class FrontEnd:
    """The stages below, in the order in which the signal meets them."""

    def __init__(self, link: Link, faults: Impairments, seed: int) -> None:
        # Of the receiver's clock, against the transmitter's.
        self.speed = 1 + faults.clock_offset_ppm * 1e-6
        self._faults, self._oscillator = faults, Oscillator(link, faults, seed)
        self._sampler = SampleClockOffset(link.rx_chains, faults.clock_offset_ppm)
        self._spurs, self._overflows = Spurs(link, faults), Overflows(link, faults, seed)

    def apply(self, piece: Piece, origin: Fraction) -> Iterator[Piece]:
        """`origin` is the time of the stream's first sample."""
        turned = self._oscillator.apply(np.asarray(piece.ports))
        samples, tags = self._sampler.apply(Piece(turned, piece.tags))
        if len(samples[0]):
            disturbed = self._spurs.apply(np.asarray(samples))
            yield from self._overflows.apply(Piece(convert(disturbed, self._faults), tags), origin)


class Oscillator:
    """Carrier frequency offset (CFO), and phase noise as a Wiener process."""

    def __init__(self, link: Link, faults: Impairments, seed: int) -> None:
        self._cycles = faults.carrier_offset / link.sample_rate
        self._step = faults.phase_noise / math.sqrt(link.layout.frame)
        self._rng = np.random.default_rng([seed, 7])
        self._last, self._phase_noise = -1, 0.0

    def phasors(self, times: np.ndarray) -> np.ndarray:
        """At rising times in samples, which go on from those of the last call."""
        times = np.r_[self._last, times]
        steps = self._step * np.sqrt(np.diff(times)) * self._rng.standard_normal(times.size - 1)
        phase_noise = np.cumsum(np.r_[self._phase_noise, steps])
        self._last, self._phase_noise = times[-1], phase_noise[-1]
        return np.exp(1j * (2 * np.pi * (self._cycles * times[1:] % 1) + phase_noise[1:]))

    def apply(self, samples: np.ndarray) -> np.ndarray:
        if not (self._cycles or self._step):
            return samples
        times = self._last + 1 + np.arange(samples.shape[1])
        return samples * self.phasors(times).astype(np.complex64)


class SampleClockOffset:
    """Sampling frequency offset (SFO): output n is the input at the time n / (1 + ppm / 10^6)."""

    def __init__(self, chains: int, ppm: float) -> None:
        self._step, self._native = 1 / (1 + ppm * 1e-6), kernel.native()
        self._reach = self._native.RESAMPLER_REACH
        self._held = np.zeros((chains, self._reach), np.complex64)
        self._first, self._count = -self._reach, 0
        self._tags: list[Tag] = []

    def apply(self, piece: Piece) -> Piece:
        if self._step == 1:
            return piece
        start = self._first + self._held.shape[1]
        self._tags += [Tag(round((start + at) / self._step), *rest) for at, *rest in piece.tags]
        held = np.concatenate([self._held, piece.ports], axis=1)
        # One sample to spare, so that rounding cannot reach past the end.
        stop = max(math.floor((start + piece.length - self._reach - 1) / self._step), self._count)
        times = np.arange(self._count, stop) * self._step
        samples = self._native.resample(held, times - self._first)
        tags = [Tag(at - self._count, *rest) for at, *rest in self._tags if at < stop]
        keep = math.floor(stop * self._step) - self._reach
        self._held, self._first = held[:, keep - self._first :], keep
        self._count, self._tags = stop, self._tags[len(tags) :]
        return Piece(samples, tags)


class Spurs:
    """Tones that arise in the receiver, so neither beams nor the CFO change them."""

    def __init__(self, link: Link, faults: Impairments) -> None:
        hertz, levels = np.reshape(faults.spurs, (-1, 2)).T
        self._cycles, self._count = hertz / link.sample_rate, 0
        if np.any(np.abs(self._cycles) > 0.5):
            raise ValueError(
                f"a spur lies {np.abs(hertz).max():g} Hz from the carrier, beyond half the sample "
                f"rate of {link.sample_rate:g}"
            )
        # Pilots of unit power give samples of this amplitude.
        signal = Waveform(link).level * math.sqrt(len(link.subcarriers) / link.fft_size)
        phases = np.random.default_rng([faults.chain_seed, 17]).random((hertz.size, link.rx_chains))
        self._amplitudes = signal * 10 ** (levels / 20) * np.exp(2j * np.pi * phases.T)

    def at(self, times: np.ndarray) -> np.ndarray:
        """Their sum on each chain, (Lr, *times.shape), at times in samples."""
        tones = np.exp(2j * np.pi * (np.multiply.outer(self._cycles, times) % 1))
        return np.einsum("lt,t...->l...", self._amplitudes, tones).astype(np.complex64)

    def apply(self, samples: np.ndarray) -> np.ndarray:
        if not self._cycles.size:
            return samples
        start, self._count = self._count, self._count + samples.shape[1]
        return samples + self.at(np.arange(start, self._count))


def convert(samples: np.ndarray, faults: Impairments) -> np.ndarray:
    """IQ imbalance, DC offset and the ADC."""
    if faults.iq_gain_db or faults.iq_phase_deg:
        skewed = (samples * complex(np.exp(-1j * np.deg2rad(faults.iq_phase_deg)))).imag
        samples = samples.real + 1j * 10 ** (faults.iq_gain_db / 20) * skewed
    if faults.dc_offset:
        samples = samples + np.complex64(faults.dc_offset)
    if faults.adc_bits:
        levels = 2 ** (faults.adc_bits - 1)
        step = np.float32(faults.adc_full_scale / levels)
        parts = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        samples = (np.round(parts / step).clip(-levels, levels - 1) * step).view(np.complex64)
    return samples


class Overflows:
    """Drops samples, and tags the time at the start and after each gap, as a USRP Source does."""

    def __init__(self, link: Link, faults: Impairments, seed: int) -> None:
        self._link, self._length = link, faults.overflow_length
        self._spacing = link.sample_rate / faults.overflow_rate if faults.overflow_rate else None
        self._rng = np.random.default_rng([seed, 8])
        self._count = 0
        self._resume_at(0)

    def apply(self, piece: Piece, origin: Fraction) -> Iterator[Piece]:
        start, self._count = self._count, self._count + piece.length
        while self._from < self._count:
            part = piece.cut(max(self._from - start, 0), min(self._until, self._count) - start)
            if self._from >= start:
                time = Tag(0, "rx_time", origin + duration(self._link, self._from))
                part = Piece(part.ports, [time, *part.tags])
            yield part
            if self._until > self._count:
                return
            self._resume_at(self._until + self._length)

    def _resume_at(self, sample: int) -> None:
        run = self._rng.exponential(self._spacing) if self._spacing else 2**62
        self._from, self._until = sample, sample + 1 + int(min(run, 2**62))
