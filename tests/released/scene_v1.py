"""The link, paths and flowgraphs behind the files of v1."""

import numpy as np
from gnuradio import blocks, gr, hybridce

PATHS = hybridce.Paths(u_rx=[0.35, -0.5], u_tx=[-0.25, 0.6], delay=[1.4, 4], gain=[1, 0.5j])
ERRORS = {"element_gain_db": 2, "element_phase_deg": 40, "chain_phase_deg": 90, "array_seed": 2}
FAULTS = hybridce.Impairments(
    start_delay=300, carrier_offset=900, clock_offset_ppm=3, phase_noise=0.02, adc_bits=14, **ERRORS
)


def small_link(**more):
    settings = {"tx_array": 4, "rx_array": hybridce.AntennaArray(8, 0.45), "rx_chains": 2}
    band = {"fft_size": 16, "subcarriers": 12, "delay_taps": 8, "rolloff": 0.6, "sample_rate": 1e6}
    return hybridce.Link(frames=24, phase_bits=3, seed=5, **settings, **band, **more)


def samples():
    """Sent and received samples, by name."""
    cases = {
        "plain": (small_link(), None),
        "preamble": (small_link(preamble=True, guard_time=4e-6), FAULTS),
        "paper": (hybridce.Link(frames=8), None),
    }
    made = {}
    for name, (link, faults) in cases.items():
        graph, source = gr.top_block(), hybridce.training_sequencer(link, 1)
        channel = hybridce.hybrid_channel(link, 3, 20, 7, doppler=10, impairments=faults)
        for port in range(link.tx_chains):
            graph.connect((source, port), (channel, port))
        ends = {"sent": (source, link.tx_chains), "received": (channel, link.rx_chains)}
        sinks = {end: [blocks.vector_sink_c() for _ in range(ends[end][1])] for end in ends}
        for end, (block, _) in ends.items():
            for port, sink in enumerate(sinks[end]):
                graph.connect((block, port), sink)
        graph.run()
        for end in ends:
            made[f"{name}_{end}"] = np.array([sink.data() for sink in sinks[end]], np.complex64)
        made[f"{name}_received"] = made[f"{name}_received"][:, -1000:]
    return made
