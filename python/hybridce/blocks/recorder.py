"""Writes received samples to disk."""

from collections.abc import Iterable

import pmt

from ..files.access import PathLike
from ..files.recorder import Recorder
from ..model.link import Link, checked_link
from ..radio.samples.stream import Piece, Tag
from .base import Block, iq


class recorder(Block):
    """Writes Lr streams to STEM.sigmf-data, and the link to STEM.sigmf-meta.

    A jump in the `rx_time` tags, or a new `rx_freq`, starts a new capture. `hybridce replay` reads
    the recording.
    """

    def __init__(self, link: Link, stem: PathLike, overwrite: bool = False) -> None:
        self._recorder = Recorder(stem, checked_link(link), overwrite)
        super().__init__("recorder", iq(link.rx_chains), [])

    def process(self, piece: Piece) -> Iterable[Piece]:
        times = [tag for tag in piece.tags if tag.key == "rx_time"]
        tunings = [
            Tag(at, key, pmt.to_double(value))
            for at, key, value in piece.tags
            if key == "rx_freq" and _is_frequency(value)
        ]
        self._recorder.write(Piece(piece.ports, sorted(times + tunings, key=lambda t: t.offset)))
        return ()

    def stop(self) -> bool:
        with self.guarded():
            self._recorder.close()
        return True


def _is_frequency(value: object) -> bool:
    """Within the bounds of SigMF's schema."""
    return (pmt.is_real(value) or pmt.is_integer(value)) and abs(pmt.to_double(value)) <= 1e12
