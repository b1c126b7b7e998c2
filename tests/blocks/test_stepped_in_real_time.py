"""The stepped blocks on the host's own clock."""

import itertools
import subprocess
import sys
import time

import numpy as np
import pmt
from gnuradio import blocks, gr, hybridce
from gnuradio.hybridce.flowgraphs.loopback import run_to_end
from gnuradio.hybridce.radio.stepped.frame import FrameFormat
from stepped_link import small_link


def test_in_real_time_no_call_meets_a_burst():
    """A busy host only loses frames, so this waits for enough of them."""
    link, calls = small_link(sample_rate=2e6), []
    form, delays = FrameFormat(link, 0.04), itertools.cycle([0.001, 0.02, 0.008, 0.05, 0.002])

    def set_beam(beam):
        began = time.monotonic()
        time.sleep(next(delays))
        calls.append((began, time.monotonic(), beam))

    graph, sink = gr.top_block(), blocks.vector_sink_c()
    source = hybridce.stepped_transmitter(link, set_beam, time.monotonic, 0.04, timeout=100)
    graph.connect(source, blocks.head(8, 8 * form.length), sink)
    run_to_end(graph)
    starts, beams = (
        [pmt.to_python(tag.value) for tag in sink.tags() if str(tag.key) == key]
        for key in ("tx_time", "beam")
    )
    assert len(starts) == 8 and source.counts()["late"] > 0
    for start, beam in zip(map(sum, starts), beams, strict=True):
        _, returned, last = max(call for call in calls if call[0] < start + form.duration)
        assert last == beam and returned < start - 0.001


def test_an_idle_transmitter_keeps_the_scheduler_from_resting_it():
    source = hybridce.stepped_transmitter(small_link(), int, float)
    source.stepper.running = True
    assert source.transfer([], [np.zeros(8, np.complex64)]) == 0
    assert source.nmsgs(pmt.intern("_wake")) == 1


def test_calls_that_hang_in_real_time_block_neither_stopping_nor_the_exit():
    script = """
import threading, time
from gnuradio import blocks, gr, hybridce
link, graph = hybridce.Link(tx_array=4, rx_array=4, tx_beams="dft"), gr.top_block()
called = threading.Barrier(3)
def hang(beam):
    called.wait()
    threading.Event().wait()
ends = hybridce.stepped_transmitter, hybridce.stepped_receiver
tx, rx = (end(link, hang, time.monotonic, step_time=600, timeout=600) for end in ends)
graph.connect(tx, rx, blocks.null_sink(8 * link.pilot_size))
graph.start()
called.wait()
graph.stop()
graph.wait()
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=100).returncode == 0
