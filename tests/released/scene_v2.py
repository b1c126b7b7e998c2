"""The links and waveforms behind the files of v2."""

import numpy as np
from gnuradio import blocks, gr, hybridce
from gnuradio.hybridce.flowgraphs.loopback import run_to_end

ANALOG = {"coupling": 0.1, "beam_gain_db": 1, "filter_ripple_db": 1, "element_phase_deg": 30}
AZIMUTHS = np.arange(-90.0, 91, 3)
PATH = hybridce.Paths(u_rx=0.35, u_tx=-0.25, delay=3)


def patterns():
    angles = np.deg2rad(AZIMUTHS)
    waves = np.exp(0.9j * np.pi * np.outer(np.arange(6), np.sin(angles)))
    return hybridce.Patterns(waves * (1.2 + np.cos(angles)), AZIMUTHS)


def steered_link(**more):
    beams = {"tx_array": 4, "tx_beams": "-45:45:5", "rx_beams": "-45:45:7"}
    band = {"fft_size": 32, "subcarriers": 26, "delay_taps": 8, "rolloff": None}
    return hybridce.Link(rx_patterns=patterns(), sample_rate=2e5, **beams, **band, **more)


def wide_link(**more):
    return steered_link(preamble=True, preamble_beams="wide", guard_time=2e-5, **more)


def samples():
    """What each transmitter sends, by name."""
    varied = hybridce.Link(
        tx_array=8, tx_beams="-40:40:9", rx_array=1, preamble=True, preamble_beams="varied"
    )
    made = {}
    for name, link in (("wide", wide_link()), ("varied", varied)):
        graph, sink = gr.top_block(), blocks.vector_sink_c()
        graph.connect(hybridce.training_sequencer(link, 1), sink)
        graph.run()
        made[name] = np.array(sink.data(), np.complex64)
    return made | {"stepped": _stepped()}


def _stepped():
    """The first three frames."""
    link = steered_link()
    air = hybridce.stepped_channel(link, PATH, 20, call_time=(0.001, 0.002))
    sender = hybridce.stepped_transmitter(link, air.set_tx_beam, air.tx_clock, step_time=0.06)
    receiver = hybridce.stepped_receiver(
        link, air.set_rx_beam, air.rx_clock, step_time=0.06, sweeps=1
    )
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(sender, air, receiver, blocks.null_sink(8 * link.pilot_size))
    graph.connect(sender, sink)
    run_to_end(graph)
    starts = [tag.offset for tag in sink.tags() if str(tag.key) == "tx_sob"]
    return np.array(sink.data()[: starts[3]], np.complex64)
