"""The stepped blocks. Time is simulated, so the host's load does not matter."""

import itertools
import sys
import threading

import numpy as np
import pmt
import pytest
from flowgraphs import messages
from gnuradio import blocks, gr, hybridce
from gnuradio.hybridce.flowgraphs.loopback import run_to_end
from gnuradio.hybridce.radio.stepped.frame import FrameFormat
from stepped_link import STEP, powers, small_link, stream

PATH = hybridce.Paths(u_rx=0.31, u_tx=-0.2, delay=5)


def true_powers(link):
    """|w^H a_rx|^2 |a_tx^H f|^2 for PATH, whose pulse is one tap."""
    rx, tx = (
        np.exp(1j * np.pi * u * np.arange(array.size))
        for u, array in ((PATH.u_rx, link.rx_array), (PATH.u_tx, link.tx_array))
    )
    book = link.codebook
    return np.abs((rx @ book.combiners.conj()) * (book.sent @ tx.conj())[:, None]) ** 2


class Run:
    """`tx` and `rx` take the simulated call and the clock, and return the driver to use."""

    def __init__(self, link, tx=None, rx=None, snr_db=40, sweeps=1, faults=None, **options):
        faults = hybridce.Impairments(**faults or {})
        channel = hybridce.stepped_channel(
            link, PATH, snr_db, call_time=(0.001, 0.02), impairments=faults
        )
        tx, rx = (wrap or (lambda call, clock: call) for wrap in (tx, rx))
        options["step_time"] = STEP
        self.tx = hybridce.stepped_transmitter(
            link, tx(channel.set_tx_beam, channel.tx_clock), channel.tx_clock, **options
        )
        self.rx = hybridce.stepped_receiver(
            link,
            rx(channel.set_rx_beam, channel.rx_clock),
            channel.rx_clock,
            sweeps=sweeps,
            **options,
        )
        graph, sink = gr.top_block(), blocks.vector_sink_c(link.pilot_size)
        for chain in range(link.tx_chains):
            graph.connect((self.tx, chain), (channel, chain))
        for chain in range(link.rx_chains):
            graph.connect((channel, chain), (self.rx, chain))
        graph.connect(self.rx, sink)
        stores = blocks.message_debug(), blocks.message_debug()
        graph.msg_connect(self.rx, "sync", stores[0], "store")
        for end in (self.tx, self.rx):
            graph.msg_connect(end, "faults", stores[1], "store")
        run_to_end(graph)
        self.syncs, self.faults = map(messages, stores)
        self.pilots = np.reshape(sink.data(), (sweeps, *link.pilot_shape))
        self.missing = np.isnan(self.pilots).all(axis=(2, 3))
        self.errors = np.abs(np.sqrt(powers(self.pilots)) - np.sqrt(true_powers(link)))


def failing(beam, action, times=None):
    def wrap(call, clock):
        count = itertools.count()

        def set_beam(index):
            if index == beam and (times is None or next(count) < times):
                action(call, clock)
            else:
                call(index)

        return set_beam

    return wrap


def unplugged(call, clock):
    raise OSError("unplugged")


def no_driver(call, clock):
    return None


@pytest.mark.parametrize(
    ("changes", "drivers"),
    [
        ({}, {}),
        ({"rx_array": 4, "rx_chains": 2, "tx_chains": 2}, {}),
        ({"tx_array": 1}, {"tx": no_driver}),
        ({"rx_array": 1}, {"rx": no_driver}),
    ],
)
def test_each_pair_is_measured_through_its_own_settled_beams(changes, drivers):
    faults = {"carrier_offset": -9e3, "clock_offset_ppm": 50, "settling_time": 0.008}
    link = small_link(**changes)
    run = Run(link, **drivers, sweeps=2, faults=faults, settle_time=0.008)
    assert not run.missing.any() and run.faults == []
    assert run.errors.max() < 0.03 * np.sqrt(true_powers(link).max())
    assert run.syncs[1]["carrier_offset"] == pytest.approx(-9e3, abs=20)


def test_the_simulation_punishes_a_settle_time_that_is_too_short():
    assert np.nanmax(Run(small_link(), faults={"settling_time": 0.055}).errors) > 0.5


def test_each_driver_gets_its_own_beams():
    seen = [], []

    def noting(calls):
        return lambda call, clock: lambda beam: (calls.append(beam), call(beam))

    Run(small_link(), *map(noting, seen))
    assert (seen[0][:6], seen[1][:4]) == ([0, 1, 2, 3, 0, 1], [0, 1, 2, 0])


def test_weak_frames_hold_noise_and_the_sweep_gives_an_estimate():
    link = small_link(tx_array=8, rx_array=4)
    run = Run(link, snr_db=-8)
    (sync,) = run.syncs
    assert sync["frames_weak"] > 15 and sync["frames_found"] > 1
    assert sync["noise_var"] == pytest.approx(10**0.8, rel=0.1)
    weakest = true_powers(link)[:, 0] < 0.1
    assert np.nanmean(powers(run.pilots[0, weakest])) == pytest.approx(10**0.8, rel=0.15)
    found = hybridce.Estimator(link, coherence="none").estimate(run.pilots[0], sync["noise_var"])
    assert (found.paths.u_rx[0], found.paths.u_tx[0]) == pytest.approx((0.31, -0.2), abs=0.05)


@pytest.mark.parametrize(("end", "frames"), [("tx", [1, 5, 9]), ("rx", [4, 5, 6, 7])])
@pytest.mark.parametrize("kind", ["raised", "hung"])
def test_a_faulty_driver_costs_its_own_frames_and_is_reported(end, frames, kind):
    release = threading.Event()
    action = unplugged if kind == "raised" else lambda call, clock: release.wait()
    run = Run(small_link(), **{end: failing(1, action)}, sweeps=2, timeout=0.025)
    release.set()
    assert [np.flatnonzero(sweep).tolist() for sweep in run.missing] == [frames] * 2
    assert np.nanmax(run.errors) < 0.1
    assert {(fault["kind"], fault["beam"]) for fault in run.faults} == {(kind, 1)}
    assert ("OSError: unplugged" in run.faults[0]["text"]) == (kind == "raised")
    assert getattr(run, end).counts()[kind] >= 2


def test_a_slow_call_loses_its_frame():
    def slow(call, clock):
        clock.wait(clock() + 0.035, bool)
        call(2)

    run = Run(small_link(), tx=failing(2, slow))
    assert np.flatnonzero(run.missing).tolist() == [2, 6, 10]
    assert np.nanmax(run.errors) < 0.1
    assert {(fault["kind"], fault["beam"]) for fault in run.faults} == {("late", 2)}


@pytest.mark.parametrize(("end", "delay"), [("tx", 0.16), ("rx", 0.15)])
def test_a_call_that_was_given_up_and_then_acts_falsifies_no_frame(end, delay):
    def belated(call, clock):
        clock.wait(clock() + delay, bool)
        call(1)

    run = Run(small_link(), **{end: failing(1, belated, times=1)}, sweeps=2, timeout=0.025)
    assert run.missing[0].any() and not run.missing[1].any()
    assert np.nanmax(run.errors) < 0.1


def test_a_sweep_without_frames_says_why():
    run = Run(small_link(), tx=lambda call, clock: lambda beam: sys.exit())
    assert run.syncs[0]["bad_sweep"] == "no frame was found"

    link, graph, store = small_link(rx_array=1), gr.top_block(), blocks.message_debug()
    source = blocks.vector_source_c(stream(FrameFormat(link, STEP), 14)[0])
    receiver = hybridce.stepped_receiver(link, step_time=0.07, sweeps=1)
    graph.connect(source, receiver, blocks.null_sink(8 * link.pilot_size))
    graph.msg_connect(receiver, "sync", store, "store")
    run_to_end(graph)
    assert "the same link and step_time" in messages(store)[0]["bad_sweep"]


@pytest.mark.parametrize(("seconds", "cause"), [(None, "no rx_time"), (5, "radio's own time")])
def test_a_receiver_that_steps_needs_the_time_of_its_samples(seconds, cause):
    link, graph, tags = small_link(), gr.top_block(), []
    if seconds:
        stamp = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(0))
        tags = [gr.tag_utils.python_to_tag((0, pmt.intern("rx_time"), stamp, pmt.PMT_F))]
    receiver = hybridce.stepped_receiver(link, int, lambda: 1.7e9)
    source = blocks.vector_source_c([0] * 100, tags=tags)
    graph.connect(source, receiver, blocks.null_sink(8 * link.pilot_size))
    with pytest.raises(ValueError, match=cause):
        run_to_end(graph)


@pytest.mark.parametrize("end", ["stepped_transmitter", "stepped_receiver"])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"set_beam": None}, "needs set_beam"),
        ({"set_beam": 3}, "set_beam must be a function"),
        ({"clock": None}, "radio's own time"),
        ({"step_time": 0.03}, "two frames"),
        ({"settle_time": -1}, "settle_time"),
        ({"timeout": np.nan}, "timeout"),
    ],
)
def test_bad_arguments_are_named(end, change, cause):
    with pytest.raises(ValueError, match=cause):
        getattr(hybridce, end)(small_link(), **{"set_beam": int, "clock": float} | change)
