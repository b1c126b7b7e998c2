"""Tells a gap in a stream from the rounding of its time tags."""

from fractions import Fraction

from ...model.link import Link
from .clock import SampleClock

# Files keep times to a microsecond, or as one double, which resolves a date to a quarter of that.
_RESOLUTION = 1e-6
# A radio loses whole packets, which are longer than this.
_LEAST_GAP = 64


def lost_samples(link: Link, clock: SampleClock, sample: int, time: Fraction) -> int:
    """How many were lost before the one that has the tag `time`."""
    jump = clock.jump(sample, time)
    return jump if abs(jump) > min(1 + _RESOLUTION * link.sample_rate, _LEAST_GAP) else 0
