"""A small testbed for the tests of synchronisation, beam control and recordings."""

import numpy as np
from flowgraphs import Graph, messages, tags, vectors
from gnuradio import hybridce
from gnuradio.hybridce.emulation.emulator import Emulator
from gnuradio.hybridce.flowgraphs.loopback import running
from gnuradio.hybridce.model.channel.scene import Scene
from gnuradio.hybridce.radio.modulation.transmitter import transmit
from gnuradio.hybridce.radio.samples.stream import Piece

PATHS = hybridce.Paths([0.31, -0.52], [-0.2, 0.44], [2, 5], [1, 0.6j])


def radio_link(**changes):
    sizes = {"tx_array": 8, "rx_array": 16, "rx_chains": 2, "frames": 30, "rolloff": None}
    band = {"fft_size": 64, "subcarriers": 52, "sample_rate": 20e6, "preamble": True}
    return hybridce.Link(**sizes | band | changes)


def emulator(link, paths=PATHS, noise_var=0.0, gpios=(None, None), seed=0, **faults):
    faults = hybridce.Impairments(**faults)
    made = Emulator(link, Scene(link, paths, seed), faults, gpios, seed, lambda *_: None)
    made.air.noise_var = noise_var
    return made


def receive(link, sweeps, *arguments, **options):
    """Pieces of received samples, with no tag but the radio's own."""
    channel = emulator(link, *arguments, **options)
    for sent in transmit(link, sweeps, False, None):
        for ports, found in channel.push(sent):
            yield Piece(ports, [tag for tag in found if tag.key == "rx_time"])


def samples(*arguments, **options):
    return np.hstack([piece.ports for piece in receive(*arguments, **options)])


def simulated(link, paths, sweeps, faults=None, seed=0, snr_db=None):
    """The pilots and the true channels, from `simulate`."""
    measurement, truth = hybridce.simulate(link, paths, snr_db, sweeps, seed, impairments=faults)
    return measurement.pilots, truth.channel


def emulated(link, paths, sweeps, faults=None, seed=0, snr_db=None):
    """The same from samples, in a flowgraph whose pieces are shorter than a sweep."""
    graph, channel = Graph(), hybridce.hybrid_channel(link, paths, snr_db, seed, impairments=faults)
    graph.chain(hybridce.training_sequencer(link, sweeps), channel, link.tx_chains)
    extractor = graph.chain(channel, hybridce.pilot_extractor(link), link.rx_chains)
    pilots = graph.sink(extractor, 0, link.pilot_size)
    truth = graph.sink(channel, link.rx_chains, link.channel_size)
    graph.run(1000)
    return vectors(pilots, link.pilot_shape), vectors(truth, link.channel_shape)


class Testbed(Graph):
    """Sequencer, channel, sync, estimator and score."""

    __test__ = False

    def __init__(self, link, sweeps, snr_db=10, bursts=False, await_beams=False, **options):
        super().__init__()
        self.link = link
        self.channel = hybridce.hybrid_channel(link, PATHS, snr_db, **options)
        self.sync = hybridce.sweep_sync(link, await_beams=await_beams)
        self.estimator, self.score = hybridce.channel_estimator(link), hybridce.nmse(link, "phase")
        self.chain(hybridce.training_sequencer(link, sweeps, bursts), self.channel, link.tx_chains)
        self.chain(self.channel, self.sync, link.rx_chains)
        self.connect(self.chain(self.sync, self.estimator, link.rx_chains), self.score)
        self.connect((self.channel, link.rx_chains), (self.score, 1))
        self.output = self.sink(self.estimator, 0, link.channel_size)

    def estimates(self):
        return vectors(self.output, self.link.channel_shape)

    def values(self, key):
        return [value for _, value in tags(self.output, key)]


def steer(graph, end, gpio, **options):
    clock = getattr(graph.channel, f"{end}_clock")
    control = hybridce.beam_control(graph.link, gpio, clock=clock, queue_depth=200, **options)
    graph.msg_connect(control, "command", graph.channel, f"{end}_command")
    return control


def run_until_scored(graph, count):
    """The mean NMSE in dB of the first `count` sweeps that were scored, and the channel's counts.

    How many more follow depends on the threads, and the last ones may lose their beam commands.
    """
    store = graph.store(graph.score, "metrics")
    with running(graph) as wait_until:
        wait_until(lambda: store.num_messages() >= count)
        counts = graph.channel.counts()
    return messages(store)[count - 1]["mean_nmse_db"], counts
