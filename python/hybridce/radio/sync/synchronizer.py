"""Finds sweeps in an endless stream of samples."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from ...model.link import Link
from ...model.signal.layout import PREAMBLE_BEAMS
from .. import faults
from ..correction.iq_balance import IqBalancer
from ..correction.levels import ChainCheck, Sanitized, clipped_share, is_saturated, sanitize
from ..correction.tone_canceller import Removed, ToneCanceller
from ..modulation.waveform import Waveform
from ..samples.clock import SampleClock, to_samples
from ..samples.phasors import phasors
from ..samples.stream import Piece, Tags, tags_at_start
from ..samples.time_tags import lost_samples
from .aligner import Aligner
from .preamble import Alignment
from .preamble_detector import PreambleDetector
from .sample_rate import MAX_ERROR

# After a sweep, this many more periods are examined even if the detector sees nothing.
_EXPECTED_PERIODS = 3


class Synchronizer:
    """Examines what its `PreambleDetector` flags, and each place where a sweep is due.

    Samples are numbered from the start of the stream. Those before `_valid` lie beyond a gap, and
    read as zeros.
    """

    def __init__(self, link: Link) -> None:
        if not link.preamble:
            raise ValueError("sweeps can be found only on a link with preamble=True")
        self._link, self._layout = link, link.layout
        self.aligner, self._clock = Aligner(link), SampleClock(link)
        self._reader, self._gap = self.aligner.reader, Waveform(link).gap
        self._tones, self._balancer = ToneCanceller(link), IqBalancer(link)
        self._chains, self._detector = ChainCheck(link), PreambleDetector(link)
        # How far before and after a flagged period its sweep can reach.
        self._before = self.aligner.before + self._layout.preamble // 2
        self._after = math.ceil(self.aligner.length * (1 + MAX_ERROR)) - self.aligner.before
        self._buffer = np.zeros((link.rx_chains, 4 * self._before + 2 * self._after), np.complex64)
        self._labels: deque[tuple[int, int]] = deque(maxlen=1024)
        self._last: tuple[int, Fraction] | None = None
        self._interval, self._overdue = float(link.period_length), 0.0
        self._inversion_tried = self.cut_short = 0
        self._restart(0)

    def push(self, piece: Piece) -> Iterator[Piece]:
        """The sweeps that `piece` completes, corrected and tagged."""
        for part in piece.split_at("rx_time"):
            time = part.first_tags().get("rx_time")
            if time is not None:
                if lost_samples(self._link, self._clock, self._end, time):
                    yield from self.flush()
                self._clock.set(self._end, time)
            self._labels += [
                (self._end + at, value) for at, key, value in part.tags if key == "sweep"
            ]
            origin, stop = self._end, self._end + part.length
            while self._end < stop:
                if not self._flagged and self._next - self._before >= origin:
                    self._scan_in_place(
                        [port[self._test_start() - origin :] for port in part.ports], stop
                    )
                # Enough to complete a sweep, or to leave the buffer behind.
                wanted = self._next + self._after if self._flagged else self._end + 2 * self._before
                end = min(max(wanted, self._end + 1), stop)
                self._append([port[self._end - origin : end - origin] for port in part.ports])
                yield from self._search(self._end - self._after)

    def flush(self) -> Iterator[Piece]:
        """The last sweeps before a gap, or before the end of the stream."""
        yield from self._search(self._end)
        self._restart(self._end)

    def _restart(self, sample: int) -> None:
        self._valid = self._end = self._next = sample
        self._first = sample - self._before
        self._buffer[:, : self._before] = 0
        self._flagged = self._detector.one_chain = False
        self._due: int | None = None

    def _test_start(self) -> int:
        """The first sample that the detector's next test reads."""
        return self._next - (PREAMBLE_BEAMS - 1) * self._layout.slot

    def _scan(self, ports: Sequence[np.ndarray]) -> None:
        slot, inverted = self._layout.slot, self.aligner.inverted
        if self._due is not None:
            ahead = max(-((self._next - self._due) // slot), 0)
            reach = (ahead + PREAMBLE_BEAMS - 1) * slot + self._layout.chirp
            ports = [port[:reach] for port in ports]
        passed, self._flagged = self._detector.scan(
            ports, self._test_start(), 2 * np.count_nonzero(inverted) > inverted.size
        )
        if self._due is not None and passed + self._flagged > ahead:
            passed, self._flagged, self._detector.one_chain = ahead, True, False
            later = self._due + round(self._interval)
            self._due = later if later < self._overdue else None
        self._next += passed * slot

    def _scan_in_place(self, ports: Sequence[np.ndarray], stop: int) -> None:
        """Scans samples where they lie. Most hold no sweep, and are then never copied."""
        self._scan(ports)
        if (needed := min(self._next, stop) - self._before) > self._end:
            self._first = self._end = needed

    def _append(self, ports: list[np.ndarray]) -> None:
        count = len(ports[0])
        if self._end + count - self._first > self._buffer.shape[1]:
            first = max(min(self._next, self._end) - self._before, self._first)
            self._buffer[:, : self._end - first] = self._view(first, self._end)
            self._first = first
        for row, port in zip(self._view(self._end, self._end + count), ports, strict=True):
            row[:] = port
        self._end += count

    def _view(self, start: int, stop: int) -> np.ndarray:
        return self._buffer[:, start - self._first : stop - self._first]

    def _search(self, ripe: int) -> Iterator[Piece]:
        """Examines flagged periods that start before `ripe`."""
        while self._flagged or self._next + self._layout.chirp <= self._end:
            if not self._flagged:
                self._scan(list(self._view(self._test_start(), self._end)))
            elif self._next <= ripe:
                self._flagged = False
                yield from self._examine(self._next)
            else:
                return

    def _examine(self, flagged: int) -> Iterator[Piece]:
        layout, origin = self._layout, flagged - self.aligner.before
        self._next = flagged + layout.slot
        sanitized, valid = self._stretch(origin)
        expected = self._expected(origin)
        aligned = self.aligner.align(sanitized.samples, valid, expected)
        if aligned is None and self._due is None and flagged >= self._inversion_tried:
            # Inverted, the falling chirp rises, so the sweep began half a preamble earlier.
            self._inversion_tried = flagged + 2 * layout.slot
            origin, expected = origin - layout.preamble // 2, None
            sanitized, valid = self._stretch(origin)
            if self.aligner.try_inverted(sanitized.samples, valid):
                aligned = self.aligner.align(sanitized.samples, valid, None)
        if aligned is None:
            return
        samples, found, ratio = aligned
        start, frames, end = (
            origin + round((found.start + at) * ratio)
            for at in (0, layout.preamble, layout.frames_end)
        )
        self._next = max(self._next, min(end, self._end))
        invalid, outliers = (
            np.any((origin + times >= start) & (origin + times < end))
            for times in (sanitized.invalid, sanitized.outliers)
        )
        if invalid or frames < self._valid or end > self._end:
            self.cut_short += 1
            self._due, self._detector.one_chain = None, False
            return
        sweep, found, removed = self._cleaned(samples, found, expected if ratio == 1 else None)
        clipped = clipped_share(
            sanitized.samples[:, start - origin : end - origin], sweep[:, self._gap]
        )
        # Clipping makes an image of its own, which is not the mixer's.
        self._balancer.correct(sweep, found.carrier_offset, learn=not clipped)
        sweep *= phasors(-found.carrier_offset, sweep.shape[1])
        dead = self._chains.dead(sweep)
        said = [
            faults.clipping(clipped) if clipped else "",
            faults.SATURATED if is_saturated(sweep[:, self._gap], sanitized.peak) else "",
            faults.dead(dead) if dead.any() else "",
            faults.OUTLIERS if outliers else "",
            *self.aligner.faults(),
        ]
        tags = self._place(origin + round(found.start * ratio)) | {
            "noise_var": self._reader.noise_var(sweep) / removed.noise_kept * sanitized.scale**2,
            "carrier_offset": found.carrier_offset * self._link.sample_rate,
            "tones": removed.tones,
            "tone_db": 10 * math.log10(removed.power) if removed.power else -math.inf,
            "image_rejection_db": self._balancer.rejection_db,
            "faults": faults.join(said),
        }
        # Until the next sweep is due, only lost samples or another transmitter can bring one.
        if self._link.sweep_period is not None and not any(said):
            self._detector.use_one_chain_if_clear(sweep)
        if sanitized.scale != 1:
            with np.errstate(over="ignore", invalid="ignore"):
                sweep *= np.float32(sanitized.scale)
        yield Piece(sweep, tags_at_start(tags))

    def _stretch(self, origin: int) -> tuple[Sanitized, slice]:
        """The samples from `origin` that a sweep can reach, and which of them are the stream's."""
        length = self.aligner.before + self._after
        samples = self._view(origin, min(origin + length, self._end))
        if missing := length - samples.shape[1]:
            samples = np.pad(samples, ((0, 0), (0, missing)))
        valid = slice(max(self._valid - origin, 0), length - missing)
        return sanitize(samples, self._link.fft_size), valid

    def _expected(self, origin: int) -> int | None:
        """Where a steady transmitter's next sweep would start, counted from `origin`."""
        if self._last is None:
            return None
        ahead = to_samples(self._link, self._last[1] - self._clock.time(origin))
        return round(ahead % self._interval)

    def _cleaned(
        self, samples: np.ndarray, found: Alignment, expected: int | None
    ) -> tuple[np.ndarray, Alignment, Removed]:
        """The sweep without DC and tones. Those that it had may have biased its alignment."""

        def clean(at: Alignment) -> tuple[np.ndarray, Alignment, Removed]:
            sweep = samples[:, at.start : at.start + self._layout.length].copy()
            return sweep, at, self._tones.clean(sweep, at.carrier_offset)

        sweep, _, removed = clean(found)
        if not removed.tones:
            return sweep, found, removed
        again = self._reader.refine(
            sweep, found._replace(start=0), None if expected is None else expected - found.start
        )
        better = again._replace(start=found.start + again.start)
        if again.start == 0:
            return sweep, better, removed
        fits = 0 <= better.start <= samples.shape[1] - self._layout.length
        return clean(better) if fits else (sweep, found, removed)

    def _place(self, start: int) -> Tags:
        """Notes that a sweep starts here, and when the next is due."""
        time, link = self._clock.time(start), self._link
        steady = link.period_length * self.aligner.ratio
        if self._last is None or link.sweep_period is not None:
            self._interval = steady
        else:
            # A transmitter may pause between sweeps although its link has no period.
            since = to_samples(link, time - self._last[1])
            periods = max(round(since / self._interval), 1)
            if abs(since - periods * self._interval) > link.delay_taps:
                self._interval = max(since, steady)
        self._last = self._number(start, time), time
        self._due = start + round(self._interval) + 2 * self._layout.slot
        self._overdue = self._due + _EXPECTED_PERIODS * self._interval
        return {"sweep": self._last[0], "rx_time": time}

    def _number(self, start: int, time: Fraction) -> int:
        """Counts periods, so that a missed sweep leaves a hole. A simulation's own number wins."""
        for sample, number in self._labels:
            if abs(sample - start) < self._layout.length / 2:
                return number
        if self._last is None:
            return 0
        periods = to_samples(self._link, time - self._last[1]) / self._link.period_length
        return self._last[0] + max(round(periods), 1)
