"""Times on a radio's clock. They are fractions, since a float cannot hold a date to the sample."""

import math
import threading
import time as host_time
from collections.abc import Callable
from fractions import Fraction

from ...model.link import Link

# Reads a radio's time in seconds.
Clock = Callable[[], float]


def duration(link: Link, samples: float) -> Fraction:
    return Fraction(samples) / Fraction(link.sample_rate)


def to_samples(link: Link, time: Fraction) -> int:
    return round(time * Fraction(link.sample_rate))


def next_multiple(period: Fraction, earliest: Fraction) -> Fraction:
    """Sweeps start at whole periods of the clock, so radios that share it need no other signal."""
    return math.ceil(earliest / period) * period


def split(time: Fraction) -> tuple[int, float]:
    """Whole and fractional seconds, as UHD counts."""
    whole = math.floor(time)
    return whole, float(time - whole)


class SampleClock:
    """Follows `rx_time` tags along a stream."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._origin: Fraction | None = None

    def time(self, sample: int) -> Fraction:
        return (self._origin or 0) + duration(self._link, sample)

    def jump(self, sample: int, time: Fraction) -> int:
        """How many samples were lost before the tagged one. A retune gives a tag, but no loss."""
        known = self._origin is not None or sample > 0
        return to_samples(self._link, time - self.time(sample)) if known else 0

    def set(self, sample: int, time: Fraction) -> None:
        self._origin = time - duration(self._link, sample)


def checked_clock(clock: Clock | None) -> Clock | None:
    if clock is not None and not callable(clock):
        raise ValueError("clock must be a function that returns seconds, such as time.time")
    return clock


class Host:
    """The host's steady clock, as a thread that paces commands uses it. A mock has its own."""

    def now(self) -> Fraction:
        return Fraction(host_time.monotonic())

    def wait(self, seconds: Fraction | float, stopping: threading.Event) -> None:
        stopping.wait(max(float(seconds), 0))

    def leave(self) -> None:
        """The thread will not wait again."""


class RadioClock:
    """A radio's time between readings. A reading takes a while, so it gives two bounds."""

    def __init__(self, read: Callable[[], Fraction | float], host: Host, readings: int) -> None:
        self._read, self._host, self._readings = read, host, readings
        self.refresh()

    def refresh(self) -> None:
        """Keeps the quickest reading, since the thread may be held up in any one."""
        leads = []
        for _ in range(self._readings):
            asked = self._host.now()
            reading = Fraction(self._read())
            self._read_at = self._host.now()
            leads.append((reading - self._read_at, reading - asked))
        self._least, self._most = min(leads, key=lambda lead: lead[1] - lead[0])

    def age(self) -> Fraction:
        return self._host.now() - self._read_at

    def now(self) -> Fraction:
        """The radio has reached this time, so it has carried out all earlier commands."""
        return self._host.now() + self._least

    def arrival(self) -> Fraction:
        """When a command that leaves now gets there. The reading went the same way."""
        return self._host.now() + self._most
