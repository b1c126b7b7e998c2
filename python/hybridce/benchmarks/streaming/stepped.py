"""Stepped sweeps between two processes, which share nothing but samples on a loopback socket.

Run as a module, this is the transmitter's process.
"""

import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields

import numpy as np
import pmt
from gnuradio import blocks, gr

from ...blocks.pilot_estimator import pilot_estimator
from ...blocks.stepped_channel import SimulatedReceiver, SimulatedTransmitter
from ...blocks.stepped_receiver import stepped_receiver
from ...blocks.stepped_transmitter import stepped_transmitter
from ...emulation.air import noise_variance
from ...emulation.impairments import Impairments
from ...evaluation.metrics import beam_powers
from ...flowgraphs.loopback import run_to_end
from ...model.channel.paths import Paths
from ...model.channel.scene import Scene
from ...model.link import Link
from ...model.units import decibels
from ...radio.samples.stream import Tags
from ..gauges import Figures

_SNR_DB, _PATHS = 0, 3
# The sample rate is low, and the calls short, because every sample of the pauses is simulated.
_RATE, _STEP_TIME, _CALL_TIME, _SETTLE_TIME = 250e3, 0.05, (0.001, 0.02), 0.002
_FAULTS = Impairments(
    start_delay=3210,
    carrier_offset=0.03 * _RATE,
    clock_offset_ppm=20,
    dc_offset=0.2,
    settling_time=_SETTLE_TIME,
)
# Real seconds for the other process to start.
_START_UP = 100


def stepped_sweeps(sweeps: int, beams: int = 16, seed: int = 0) -> Figures:
    """How near the best pair of DFT beams the estimator's choice is."""
    link, graph = _link(beams), gr.top_block("stepped receiver")
    air = SimulatedReceiver(link, Scene(link, _PATHS, seed), _FAULTS, _CALL_TIME, seed)
    radio = air.radio
    radio.noise_var = noise_variance(_SNR_DB)
    receiver = stepped_receiver(
        link, radio.set_beam, radio.array.clock, _STEP_TIME, _SETTLE_TIME, sweeps=sweeps
    )
    estimator = pilot_estimator(link, coherence="none", predict=link.codebook)
    ports = (air, "paths"), (receiver, "sync"), (estimator, "metrics")
    stores = [blocks.message_debug() for _ in ports]
    for (block, port), store in zip(ports, stores, strict=True):
        graph.msg_connect(block, port, store, "store")
    with _other_process(beams, seed) as connection:
        size = gr.sizeof_gr_complex
        source = blocks.file_descriptor_source(size * beams, os.dup(connection.fileno()))
        source.set_min_output_buffer(2**15)
        graph.connect(source, air, receiver, estimator, blocks.null_sink(size * link.channel_size))
        run_to_end(graph)
    truths, syncs, metrics = (
        [pmt.to_python(store.get_message(index)) for index in range(store.num_messages())]
        for store in stores
    )
    if len(metrics) < sweeps:
        raise OSError(f"the transmitter's process ended after {len(metrics)} of {sweeps} sweeps")
    losses = np.array([_loss_db(link, *pair) for pair in zip(truths, metrics, strict=False)])
    counts = ("frames_found", "frames_weak", "frames_missing")
    return {
        "sweeps": sweeps,
        "beams": beams,
        "snr_db": _SNR_DB,
        "within_1_db": int(np.sum(losses <= 1)),
        "worst_loss_db": float(losses.max()),
        "poor_fits": sum(sweep.get("poor_fit", False) for sweep in metrics),
        **{name: float(np.mean([sync[name] for sync in syncs])) for name in counts},
    }


def _link(beams: int) -> Link:
    return Link(
        tx_array=beams,
        rx_array=beams,
        tx_beams="dft",
        fft_size=64,
        subcarriers=52,
        rolloff=None,
        sample_rate=_RATE,
    )


def _loss_db(link: Link, truth: Tags, metrics: Tags) -> float:
    """A sweep that chose nothing counts as having chosen the worst."""
    powers = beam_powers(link, Paths(**{field.name: truth[field.name] for field in fields(Paths)}))
    return decibels(powers.max() / powers[metrics.get("best_beam", powers.argmin())])


@contextmanager
def _other_process(beams: int, seed: int) -> Iterator[socket.socket]:
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(_START_UP)
        arguments = map(str, (server.getsockname()[1], beams, seed))
        command = [sys.executable, "-m", __name__, *arguments]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            try:
                connection = server.accept()[0]
                connection.setblocking(True)
                yield connection
            finally:
                process.kill()
        connection.close()


def _transmit(port: int, beams: int, seed: int) -> None:
    link, graph = _link(beams), gr.top_block("stepped transmitter")
    radio = SimulatedTransmitter(link, _FAULTS, _CALL_TIME, seed)
    array = radio.array
    transmitter = stepped_transmitter(link, array.set_beam, array.clock, _STEP_TIME, _SETTLE_TIME)
    descriptor = socket.create_connection(("127.0.0.1", port)).detach()
    sink = blocks.file_descriptor_sink(gr.sizeof_gr_complex * beams, descriptor)
    graph.connect(transmitter, radio, sink)
    run_to_end(graph)


if __name__ == "__main__":
    _transmit(*map(int, sys.argv[1:]))
