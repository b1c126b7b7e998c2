"""Sorts what the receiver heard into the pilots of a sweep.

A pair of beams is *found* if its frame was read. It is *weak* if its frame was sent while the
receiver listened, and was not detected. It then gets noise that was heard through the same receive
beam, since a pair that carries no power tells where no path is. Any other pair is *missing*.
"""

import bisect
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...model.sensing import whitener
from ..samples.phasors import power
from ..samples.stream import Tags
from .finder import Frame, Heard, Span
from .frame import LOST_MODULUS, RECENT_STEPS, FrameFormat, Header

# A window with this many times the median power holds interference, and not just noise.
_LOUD = 4


class Dwell(NamedTuple):
    """The seconds in which a receive beam stood still. They are none if its call failed."""

    start: float
    end: float


class Table:
    def __init__(self, form: FrameFormat, heard: Heard) -> None:
        self._form, self._heard = form, heard
        self._times = [frame.time for frame in heard.frames]
        frames = [(time, time + form.duration) for time in self._times]
        self._busy = np.reshape(frames + heard.spoiled + heard.unread, (-1, 2))

    def sweep(self, dwells: list[Dwell]) -> tuple[np.ndarray, Tags]:
        """The pilots (M, Lr, K) and their tags, from one dwell for each receive beam."""
        form = self._form
        pilots = np.full(form.link.pilot_shape, np.nan, np.complex64)
        offsets: list[float] = []
        noise_vars: list[float] = []
        for rx, dwell in enumerate(dwells):
            found, noise = self._found(dwell), self._noise(dwell)
            if noise:
                noise_vars.append(power(whitener(form.rx.beams[rx]) @ np.array(noise)).mean())
            for index in np.flatnonzero(form.rx.of_frame == rx):
                if frame := found.get(tx := int(form.tx.of_frame[index])):
                    pilots[index] = frame.pilots
                    offsets.append(frame.carrier_offset)
                elif noise and self._is_weak(tx, dwell):
                    pilots[index] = noise[tx * len(noise) // form.beams]
        missing = int(np.isnan(pilots[:, 0, 0]).sum())
        tags: Tags = {
            "rx_time": Fraction(dwells[0].start),
            "frames_found": len(offsets),
            "frames_weak": len(pilots) - len(offsets) - missing,
            "frames_missing": missing,
        }
        if not offsets:
            return np.zeros_like(pilots), tags
        tags["carrier_offset"] = float(np.median(offsets))
        if noise_vars:
            tags["noise_var"] = float(np.median(noise_vars))
        return pilots, tags

    def _found(self, dwell: Dwell) -> dict[int, Frame]:
        form = self._form
        first = bisect.bisect_left(self._times, dwell.start)
        last = bisect.bisect_right(self._times, dwell.end - form.duration)
        return {
            frame.header.step % form.beams: frame
            for frame in self._heard.frames[first:last]
            if not self._meets(frame.time, self._heard.spoiled)
            and self._was_sent(frame.time, was_read=True)
        }

    def _noise(self, dwell: Dwell) -> list[np.ndarray]:
        probes, link = self._heard.probes, self._form.link
        window = link.fft_size / link.sample_rate
        first, last = (
            bisect.bisect_left(probes, time, key=lambda probe: probe[0])
            for time in (dwell.start, dwell.end - window)
        )
        quiet = [
            pilots
            for time, pilots in probes[first:last]
            if not np.any(
                (self._busy[:, 0] < time + 2 * window) & (self._busy[:, 1] > time - window)
            )
        ]
        powers = [power(pilots).mean(dtype=float) for pilots in quiet]
        limit = _LOUD * np.median(powers) if quiet else 0
        return [pilots for pilots, level in zip(quiet, powers, strict=True) if level <= limit]

    def _is_weak(self, beam: int, dwell: Dwell) -> bool:
        """Judges that beam's step nearest the middle of the dwell."""
        form = self._form
        if not self._times:
            return False
        middle = (dwell.start + dwell.end - form.duration) / 2
        anchor = self._heard.frames[min(bisect.bisect(self._times, middle), len(self._times) - 1)]
        time = anchor.time + (beam - anchor.header.step % form.beams) * form.step_time
        period = form.beams * form.step_time
        time += round((middle - time) / period) * period
        was_read = bisect.bisect(self._times, time - form.step_time / 2) < bisect.bisect(
            self._times, time + form.step_time / 2
        )
        return (
            dwell.start <= time + form.duration / 2 <= dwell.end
            and not (was_read or self._meets(time, self._heard.spoiled + self._heard.unread))
            and self._was_sent(time, was_read=False)
        )

    def _meets(self, time: float, spans: list[Span]) -> bool:
        end = time + self._form.duration
        return any(first <= end and last >= time for first, last in spans)

    def _was_sent(self, time: float, was_read: bool) -> bool:
        """By the next header that was read. Without one, nothing speaks against it."""
        step_time = self._form.step_time
        index = bisect.bisect(self._times, time + step_time / 2)
        if index == len(self._times):
            return True
        after = self._heard.frames[index]
        age = round((after.time - time) / step_time)
        if age > after.header.step:
            return was_read
        if age <= RECENT_STEPS:
            return not after.header.recent >> (age - 1) & 1
        # Older steps were sent if the recent ones account for all that were lost in between.
        return was_read or any(
            (after.header.lost - before.lost) % LOST_MODULUS == after.header.recent.bit_count()
            for before in self._earlier_headers(index)
        )

    def _earlier_headers(self, index: int) -> Iterator[Header]:
        """The transmitter's start, and the frame before that one unless it restarted since."""
        yield Header(0, 0, 0)
        if index:
            before, after = self._heard.frames[index - 1 : index + 1]
            steps = round((after.time - before.time) / self._form.step_time)
            if after.header.step - before.header.step == steps:
                yield before.header
