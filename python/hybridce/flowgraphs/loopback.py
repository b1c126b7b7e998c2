"""The demo's flowgraph: one simulated link, and an estimator for each method."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import pmt
from gnuradio import blocks, gr

from ..blocks.base import Block, Composite, connect_all
from ..blocks.channel_estimator import channel_estimator
from ..blocks.hybrid_channel import hybrid_channel
from ..blocks.nmse import nmse
from ..blocks.pilot_extractor import pilot_extractor
from ..blocks.sweep_sync import sweep_sync
from ..blocks.training_sequencer import training_sequencer
from ..files.access import PathLike
from ..model.link import Link
from ..radio.samples.stream import Tags
from .data_link import DataLink


class LastMessage(Block):
    def __init__(self) -> None:
        super().__init__("last_message", [], [])
        self._message = pmt.make_dict()
        self.add_message_input("in", self.keep)

    def keep(self, message: pmt.pmt_base) -> None:
        self._message = message

    def value(self) -> Tags:
        return pmt.to_python(self._message)


class Loopback(gr.top_block):
    def __init__(
        self,
        link: Link,
        sweeps: int,
        channel: hybrid_channel,
        estimators: dict[str, channel_estimator],
        synchronize: bool,
        record: PathLike | None,
        data: DataLink | None,
    ) -> None:
        super().__init__("hybridce demo")
        self._link = link
        self.scores = {
            method: nmse(link, "phase" if synchronize else "none") for method in estimators
        }
        self.true_paths = self._watch(channel)
        self.clusters = {name: self._watch(block, "clusters") for name, block in estimators.items()}
        self._channels = {name: blocks.probe_signal_vc(link.channel_size) for name in estimators}
        self.found_paths = {method: self._watch(block) for method, block in estimators.items()}
        extractor, self._pilots = pilot_extractor(link), blocks.probe_signal_vc(link.pilot_size)
        connect_all(
            self,
            data.sequencer if data else training_sequencer(link, sweeps),
            channel,
            link.tx_chains,
        )
        if data:
            data.connect(self, channel, [*estimators.values()][-1])
        if record:
            from ..blocks.recorder import recorder

            connect_all(self, channel, recorder(link, record, overwrite=True), link.rx_chains)
        self.sync = sweep_sync(link) if synchronize else None
        if self.sync:
            connect_all(self, channel, self.sync, link.rx_chains)
        for receiver in (extractor, *estimators.values()):
            connect_all(self, self.sync or channel, receiver, link.rx_chains)
        self.connect(extractor, self._pilots)
        for method, estimator in estimators.items():
            self.connect(estimator, self.scores[method])
            self.connect(estimator, self._channels[method])
            self.connect((channel, link.rx_chains), (self.scores[method], 1))

    def last_pilots(self) -> np.ndarray:
        return np.reshape(self._pilots.level(), self._link.pilot_shape)

    def last_channel(self, method: str) -> np.ndarray:
        return np.reshape(self._channels[method].level(), self._link.channel_shape)

    def _watch(self, block: Block | Composite, port: str = "paths") -> LastMessage:
        last = LastMessage()
        self.msg_connect(block, port, last, "in")
        return last


@contextmanager
def running(graph: gr.top_block) -> Iterator[Callable[[Callable[[], object]], None]]:
    """Runs a flowgraph, and gives a function that waits for a condition.

    Ctrl-C, and the failure of a block, reach the caller as exceptions.
    """

    def wait_until(condition: Callable[[], object]) -> None:
        while not condition():
            raise_failures(graph)
            time.sleep(0.02)

    graph.handle_sigint = False
    graph.start()
    try:
        yield wait_until
    finally:
        graph.stop()
        graph.wait()
    raise_failures(graph)


def run_to_end(graph: gr.top_block) -> None:
    with running(graph):
        graph.wait()


def raise_failures(graph: gr.top_block) -> None:
    for block in vars(graph).get("_hybridce_blocks", {}).values():
        raise_failures(block)
        if vars(block).get("failure"):
            raise block.failure
