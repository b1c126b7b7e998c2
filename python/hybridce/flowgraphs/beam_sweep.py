"""The flowgraph of `demo --testbed`: a steered sweep, its paths and the beam that it chooses."""

from collections.abc import Iterator
from typing import NamedTuple

import pmt
from gnuradio import blocks, gr

from ..blocks.channel_estimator import channel_estimator
from ..blocks.hybrid_channel import hybrid_channel
from ..blocks.training_sequencer import training_sequencer
from ..model.link import Link
from ..radio.samples.stream import Tags


class Outcome(NamedTuple):
    """The messages of one sweep."""

    true_paths: Tags
    paths: Tags
    metrics: Tags


class BeamSweep(gr.top_block):
    """For a link with one chain at each end."""

    def __init__(
        self, link: Link, sweeps: int, channel: hybrid_channel, estimator: channel_estimator
    ) -> None:
        super().__init__("hybridce testbed")
        unused = blocks.null_sink(gr.sizeof_gr_complex * link.channel_size)
        self.connect(training_sequencer(link, sweeps), channel, estimator, unused)
        ports = (channel, "paths"), (estimator, "paths"), (estimator, "metrics")
        self._stores = [blocks.message_debug() for _ in ports]
        for (block, port), store in zip(ports, self._stores, strict=True):
            self.msg_connect(block, port, store, "store")

    def outcomes(self) -> Iterator[Outcome]:
        for index in range(min(store.num_messages() for store in self._stores)):
            yield Outcome(*(pmt.to_python(store.get_message(index)) for store in self._stores))
