"""The stream of training sweeps, with its tags."""

import itertools
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ...model.link import Link
from ..samples.clock import Clock, duration, next_multiple
from ..samples.stream import Piece, Tag, silence
from .waveform import Waveform

# Seconds from the start of a flowgraph to its first burst.
_START_UP = Fraction(1, 2)


def transmit(link: Link, sweeps: int, bursts: bool, clock: Clock | None) -> Iterator[Piece]:
    """`sweeps` sweeps, or endless ones if that is 0. Between them is silence, or nothing."""
    samples = Waveform(link).samples()
    beams = [Tag(int(at), "beam", int(beam)) for at, beam in np.transpose(link.layout.switches())]
    period = duration(link, link.period_length)
    first = period if clock is None else next_multiple(period, Fraction(clock()) + _START_UP)
    for number in range(sweeps) if sweeps else itertools.count():
        tags = [Tag(0, "sweep", number), *beams]
        if bursts:
            timing = [Tag(0, "tx_sob", True), Tag(0, "tx_time", first + number * period)]
            yield Piece(samples, [*timing, *tags, Tag(link.sweep_length - 1, "tx_eob", True)])
        else:
            yield Piece(samples, tags)
            yield from silence(link.tx_chains, link.period_length - link.sweep_length)
