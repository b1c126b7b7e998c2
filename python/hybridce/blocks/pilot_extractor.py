"""From received samples to pilots."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..model.link import Link, checked_link
from ..radio.reception.collector import Collector
from ..radio.samples.stream import Piece, Tags
from .base import IQ_BUFFER, iq, vector
from .per_sweep import PerSweep


class FromSamples(PerSweep):
    """A per-sweep block whose inputs are the Lr streams. Its one item is the pilots."""

    chunk = IQ_BUFFER
    collector: Collector

    def sweeps(self, piece: Piece) -> Iterator[tuple[Sequence[np.ndarray], Tags]]:
        return (([pilots], dict(tags)) for pilots, tags in self.collector.push(piece))

    def bad_sweeps(self) -> int:
        """How many sweeps were cut short, or could not be used."""
        return super().bad_sweeps() + self.collector.cut_short


class pilot_extractor(FromSamples):
    """Drops the cyclic prefix, transforms, and divides by the known pilot symbols.

    Lr streams go in. Out comes y, (M, Lr, K), with the tags of the sweep's first sample.
    """

    def __init__(self, link: Link) -> None:
        super().__init__(
            "pilot_extractor", iq(checked_link(link).rx_chains), vector(link.pilot_size)
        )
        self.collector = Collector(link)

    def convert(self, items: Sequence[np.ndarray], tags: Tags) -> Sequence[np.ndarray]:
        if not np.isfinite(items[0]).all():
            raise ValueError("the samples hold NaN or infinity")
        return items
