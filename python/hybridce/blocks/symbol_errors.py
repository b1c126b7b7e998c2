"""Scores received QAM symbols against those that were sent."""

import math
from collections.abc import Iterable

import numpy as np

from ..model import checks
from ..model.units import decibels
from ..radio.modulation.qam import bit_errors, qam
from ..radio.samples.stream import Piece
from .base import Block, iq


class symbol_errors(Block):
    """Input 0 has the received symbols, and input 1 the sent ones. The streams take turns.

    The port `metrics` gives `evm_db` and `ber` for each stream, over all symbols so far.
    """

    chunk = 2**12

    def __init__(self, streams: int = 2, order: int = 16) -> None:
        self._streams, self._order = checks.integer("streams", streams, 1, 64), len(qam(order))
        super().__init__("symbol_errors", iq(2), [])
        self.add_message_outputs("metrics")
        self.reset()

    def evm_db(self) -> list[float]:
        """The error's mean power, relative to the constellation's, for each stream."""
        count, power, _ = self._sums
        return [decibels(ratio) for ratio in power / np.where(count, count, np.nan)]

    def ber(self) -> list[float]:
        """The bit error rate of each stream."""
        count, _, errors = self._sums
        return (errors / np.where(count, count, np.nan) / math.log2(self._order)).tolist()

    def reset(self) -> None:
        self._sums = np.zeros((3, self._streams))

    def process(self, piece: Piece) -> Iterable[Piece]:
        received, sent = piece.ports
        stream = (self.nitems_read(0) + np.arange(piece.length)) % self._streams
        terms = None, np.abs(received - sent) ** 2, bit_errors(received, sent, self._order)
        self._sums = self._sums + [np.bincount(stream, term, self._streams) for term in terms]
        self.publish("metrics", {"evm_db": np.array(self.evm_db()), "ber": np.array(self.ber())})
        return ()
