"""From a stream of samples to pilots, without a flowgraph."""

from collections.abc import Iterable, Iterator

from ...model.link import Link
from ..samples.stream import Piece
from ..sync.synchronizer import Synchronizer
from .collector import Collector, Sweep
from .probe import Probe


class Receiver:
    """What sweep_sync and pilot_extractor do. A link without a preamble needs only the second."""

    def __init__(self, link: Link) -> None:
        self._synchronizer = Synchronizer(link) if link.preamble else None
        self._collector = Collector(link)
        self._probe = Probe(link) if link.preamble else None

    @property
    def cut_short(self) -> int:
        return self._collector.cut_short + (
            self._synchronizer.cut_short if self._synchronizer else 0
        )

    def sweeps(self, pieces: Iterable[Piece]) -> Iterator[Sweep]:
        for piece in self._aligned(pieces):
            self._probe = None
            yield from self._collector.push(piece)

    def explain(self) -> str:
        """The fault for which no sweep was found, or "" if none is known."""
        return self._probe.explain() if self._probe else ""

    def _aligned(self, pieces: Iterable[Piece]) -> Iterator[Piece]:
        if self._synchronizer is None:
            yield from pieces
            return
        for piece in pieces:
            if self._probe:
                self._probe.push(piece)
            yield from self._synchronizer.push(piece)
        yield from self._synchronizer.flush()
