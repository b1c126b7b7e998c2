"""Searches a stream for frames, and notes by the radio's clock what it heard."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from ..samples.phasors import power
from ..samples.stream import Piece
from .demodulator import Demodulator
from .frame import RISING, FrameFormat, Header

# False-alarm probability, at one lag, of the CFAR test that starts an attempt to read a frame.
_FALSE_ALARM = 1e-6
# A detection with this false-alarm probability counts as a frame, even if it cannot be read.
_SURELY_A_FRAME = 1e-12
# Beyond this size of a sample, the powers of a correlation overflow single precision.
_LARGEST_SAMPLE = 1e12
_PROBES_A_STEP = 4
# Largest relative error of the sample rate. It moves the end of a frame by half a sample.
_RATE_TOLERANCE = 1e-4
# Seconds by which time tags may differ by rounding. A float holds a date to a quarter of this.
_TIME_ROUNDING = 1e-6

Span = tuple[float, float]


class Frame(NamedTuple):
    time: float
    header: Header
    pilots: np.ndarray
    carrier_offset: float  # hertz


@dataclass
class Heard:
    """Times are seconds on the receiving radio's clock."""

    frames: list[Frame] = field(default_factory=list)
    # Where samples were lost or invalid.
    spoiled: list[Span] = field(default_factory=list)
    # Where a frame was detected, but an attempt to read it failed.
    unread: list[Span] = field(default_factory=list)
    # Pilots (Lr, K) from windows at regular times. Most hold only noise.
    probes: list[tuple[float, np.ndarray]] = field(default_factory=list)
    # Every frame that starts before this has been noted.
    until: float = -math.inf

    def forget(self, before: float) -> None:
        """It keeps the last earlier frame, which tells what the transmitter had lost by then."""
        earlier = sum(frame.time < before for frame in self.frames)
        del self.frames[: max(earlier - 1, 0)]
        self.spoiled = [span for span in self.spoiled if span[1] >= before]
        self.unread = [span for span in self.unread if span[1] >= before]
        self.probes = [probe for probe in self.probes if probe[0] >= before]


class Finder:
    def __init__(self, form: FrameFormat) -> None:
        self._form, self._demodulator = form, Demodulator(form)
        self._rate = form.link.sample_rate
        self._stamp = 0, 0.0  # a sample, and its time
        looks = (RISING - 1) * form.link.rx_chains
        self._threshold, self._sure = special.gammainccinv(looks, [_FALSE_ALARM, _SURELY_A_FRAME])
        self._probe_spacing = round(form.step_time * self._rate / _PROBES_A_STEP)
        self._tolerance = max(1.5 / self._rate, _TIME_ROUNDING)
        self._margin = 3 * form.period
        self.heard = Heard()
        self._count = 0
        self._restart()

    def _restart(self) -> None:
        self._held = np.zeros((self._form.link.rx_chains, self._margin), np.complex64)
        self._next = self._next_probe = self._busy_until = self._count

    def push(self, piece: Piece) -> None:
        for part in piece.split_at("rx_time"):
            tags = part.first_tags()
            if (time := tags.get("rx_time")) is not None:
                # Tags that differ by rounding are no gap.
                if abs(time - self._time(self._count)) > self._tolerance and self._count:
                    self._skip_to(float(time))
                self._stamp = self._count, float(time)
                self._set_rate(tags.get("rx_rate", self._rate))
            if not self._count:
                self.heard.spoiled.append((-math.inf, self._time(0)))
            self._held = np.concatenate([self._held, self._valid(np.array(part.ports))], axis=1)
            self._count += part.length
            self._search(self._count)

    def _skip_to(self, time: float) -> None:
        """Reads the frames that were whole before the gap, and starts anew."""
        count, last = self._count, self._time(self._count)
        padding = self._form.length + 2 * RISING * self._form.period
        self._held = np.pad(self._held, ((0, 0), (0, padding)), "mean")
        self._search(count + padding)
        self._restart()
        if time < last:
            # The clock was set back, so what was heard no longer has its place.
            self.heard, last = Heard(), -math.inf
        self.heard.spoiled.append((last, time))

    def _time(self, sample: int) -> float:
        return self._stamp[1] + (sample - self._stamp[0]) / self._rate

    def _set_rate(self, rate: float) -> None:
        """Counted at a wrong rate, times would drift until frames fell to the wrong beam."""
        wanted = self._form.link.sample_rate
        if not abs(rate / wanted - 1) <= _RATE_TOLERANCE:
            raise ValueError(
                f"the radio runs at {rate:.10g} samples a second, but the link's sample_rate is "
                f"{wanted:.10g}: give both ends a rate that their radios have exactly"
            )
        self._rate = rate

    def _valid(self, samples: np.ndarray) -> np.ndarray:
        invalid = ~(np.abs(samples.view(np.float32)) < _LARGEST_SAMPLE).all(axis=0)
        if (index := np.flatnonzero(invalid) // 2).size:
            samples[:, index] = 0
            runs = np.split(self._count + index, np.flatnonzero(np.diff(index) > self._margin) + 1)
            self.heard.spoiled += [(self._time(int(r[0])), self._time(int(r[-1]))) for r in runs]
        return samples

    def _search(self, end: int) -> None:
        """`_held` starts `_margin` samples before `_next`, the first period not yet searched."""
        form, period = self._form, self._form.period
        blocks = (end - self._next - form.length) // period - 2 * RISING
        if blocks <= 0:
            return
        first = self._next - self._margin
        scores = self._scores(self._held[:, self._margin :][:, : (blocks + 2 * RISING) * period])
        peaks = scores.max(axis=1)
        for block in np.flatnonzero(peaks[:blocks] > self._threshold):
            if self._next + block * period >= self._busy_until:
                # The best of these lies wholly within the rising chirps.
                best = block + peaks[block : block + RISING + 1].argmax()
                guess = self._next + best * period + scores[best].argmax() - period
                self._read(int(guess), first, peaks[best] > self._sure)
        self._next += blocks * period
        while self._next_probe < self._next:
            around = self._held[:, self._next_probe - first :][:, : form.length]
            window = around[:, : form.link.fft_size] - around.mean(axis=1, keepdims=True)
            self.heard.probes.append(
                (self._time(self._next_probe), form.waveform.demodulate(window))
            )
            self._next_probe += self._probe_spacing
        self._held = self._held[:, blocks * period :]
        self.heard.until = self._time(self._next - self._margin)

    def _scores(self, samples: np.ndarray) -> np.ndarray:
        """The correlation's power over its mean, summed over chains and RISING - 1 periods."""
        spectra = fft.fft(samples.reshape(len(samples), -1, self._form.period))
        profiles = power(fft.ifft(spectra * self._form.rising.conj(), overwrite_x=True))
        profiles = (profiles / (profiles.mean(axis=2, keepdims=True) + 1e-35)).sum(axis=0)
        count = len(profiles) - RISING + 2
        return np.sum([profiles[shift : shift + count] for shift in range(RISING - 1)], axis=0)

    def _read(self, guess: int, first: int, sure: bool) -> None:
        form, reach = self._form, 2 * self._form.period
        samples = self._held[:, guess - reach - first :][:, : form.length + 2 * reach]
        # The demodulator's thresholds are relative, and single precision has a narrow range.
        scale = np.abs(samples).max()
        if reading := self._demodulator.read(samples / scale, reach):
            start = guess - reach + reading.start
            pilots, offset = reading.pilots * scale, reading.carrier_offset * self._rate
            self.heard.frames.append(Frame(self._time(start), reading.header, pilots, offset))
            self._busy_until = start + form.length
            return
        # A false alarm just before a frame must not hide it.
        self._busy_until = guess + 2 * form.period
        if sure:
            self.heard.unread.append((self._time(guess), self._time(guess + form.length)))
