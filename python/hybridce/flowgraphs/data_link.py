"""The data phase of the demo's flowgraph."""

from statistics import fmean
from typing import TypedDict

import numpy as np
from gnuradio import analog, digital, gr

from ..blocks.base import Block, Composite, connect_all, vector
from ..blocks.beamformer import beamformer
from ..blocks.data_receiver import data_receiver
from ..blocks.data_sequencer import data_sequencer
from ..blocks.nmse import Paired
from ..blocks.symbol_errors import symbol_errors
from ..model.link import Link
from ..radio.beams.beamforming import design_beams
from ..radio.modulation.qam import bit_error_rate, qam
from ..radio.samples.stream import Tags


class DataResults(TypedDict):
    spectral_efficiency: float
    spectral_efficiency_ideal: float
    ber: float
    ber_predicted: float
    ber_by_stream: list[float]
    evm_db_by_stream: list[float]


class _Rates(Paired):
    """Tries the beams of each estimate on the true channel, beside those of the true channel."""

    def __init__(self, link: Link, streams: int, order: int, noise_var: float) -> None:
        super().__init__("rates", [*vector(link.channel_size)] * 2, [])
        self._settings = link, streams, order, noise_var
        self.rows: list[tuple[float, float, float]] = []

    def score(self, estimate: np.ndarray, truth: np.ndarray, tags: Tags) -> None:
        link, streams, order, noise_var = self._settings
        estimate, truth = estimate.reshape(link.channel_shape), truth.reshape(link.channel_shape)
        used = design_beams(link, estimate, tags.get("noise_var", 1.0), streams)
        ideal = design_beams(link, truth, noise_var, streams)
        rates = [beams.spectral_efficiency(truth, noise_var) for beams in (used, ideal)]
        self.rows.append((rates[0], rates[1], float(bit_error_rate(used.sinr, order).mean())))


class DataLink:
    def __init__(self, link: Link, sweeps: int, streams: int, order: int, noise_var: float) -> None:
        self._link, self._order = link, order
        self.sequencer, self._receiver = data_sequencer(link, sweeps=sweeps), data_receiver(link)
        self._designer, self._errors = beamformer(link, streams), symbol_errors(streams, order)
        self._rates = _Rates(link, streams, order, noise_var)

    def connect(self, graph: gr.top_block, channel: Composite, estimator: Block) -> None:
        # Two sources with one seed, since a shared one would have to buffer a whole burst.
        for sink in (self.sequencer, (self._errors, 1)):
            mapper = digital.chunks_to_symbols_sc(qam(self._order).tolist())
            graph.connect(analog.random_uniform_source_s(0, self._order, 1), mapper, sink)
        connect_all(graph, channel, self._receiver, self._link.rx_chains)
        graph.connect(self._receiver, self._errors)
        graph.connect(estimator, self._designer)
        graph.connect(estimator, self._rates)
        graph.connect((channel, self._link.rx_chains), (self._rates, 1))
        for block in (self.sequencer, self._receiver):
            graph.msg_connect(self._designer, "beams", block, "beams")

    def results(self) -> DataResults:
        rate, ideal, predicted = map(fmean, zip(*self._rates.rows, strict=True))
        return {
            "spectral_efficiency": rate,
            "spectral_efficiency_ideal": ideal,
            "ber": fmean(self._errors.ber()),
            "ber_predicted": predicted,
            "ber_by_stream": self._errors.ber(),
            "evm_db_by_stream": self._errors.evm_db(),
        }
