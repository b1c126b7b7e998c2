"""Stepped sweeps. Time is simulated wherever it matters, so the host's load does not."""

import itertools
import subprocess
import sys
import threading
import time
from fractions import Fraction

import numpy as np
import pmt
import pytest
from flowgraphs import messages
from gnuradio import blocks, gr, hybridce
from gnuradio.hybridce.benchmarks.streaming.stepped import describe, stepped_sweeps
from gnuradio.hybridce.flowgraphs.loopback import run_to_end
from gnuradio.hybridce.radio.samples.stream import Piece, Tag
from gnuradio.hybridce.radio.stepped.finder import Finder
from gnuradio.hybridce.radio.stepped.frame import FrameFormat, Header
from gnuradio.hybridce.radio.stepped.receiver import Receiver
from gnuradio.hybridce.radio.stepped.stepper import Array
from gnuradio.hybridce.radio.stepped.table import Dwell, Table
from hypothesis import given
from hypothesis import strategies as st

RATE, STEP = 200_000, 0.06
PATH = hybridce.Paths(u_rx=0.31, u_tx=-0.2, delay=5)


def small_link(**changes):
    settings = {"tx_array": 4, "rx_array": 3, "tx_beams": "dft", "fft_size": 64, "subcarriers": 52}
    return hybridce.Link(**settings | {"rolloff": None, "sample_rate": RATE} | changes)


def powers(pilots):
    return np.mean(np.abs(pilots) ** 2, axis=-1)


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


def stream(form, steps, gain=lambda step: 1, lost=(), noise=0.01):
    """What a receiver hears of steps on the grid. Step n starts at (n + 1/2) STEP."""
    size = round(STEP * RATE)
    samples = np.random.default_rng(1).normal(0, noise, ((steps + 2) * size, 2)) @ [1, 1j]
    for step in set(range(steps)) - set(lost):
        earlier = [step - other for other in lost if other < step]
        header = Header(step, len(earlier), sum(2 ** (age - 1) for age in earlier if age <= 18))
        samples[step * size + size // 2 :][: form.length] += gain(step) * form.samples(header)[0]
    return samples.astype(np.complex64)[None]


def sorted_frames(form, *pieces):
    """One letter for each transmit beam: found, weak or missing."""
    finder = Finder(form)
    for piece in pieces:
        finder.push(piece)
    pilots, _ = Table(form, finder.heard).sweep([Dwell(0, form.beams * STEP)])
    return "".join("m" if np.isnan(p) else "fw"[int(p < 0.1)] for p in powers(pilots)[:, 0])


@given(
    header=st.builds(Header, *(st.integers(0, 2**bits - 1) for bits in (24, 12, 18))),
    grid=st.sampled_from([(64, 52), (16, None), (256, 60), (128, tuple(range(5, 60)))]),
    offset=st.floats(-0.12, 0.12),
    start=st.integers(0, 3000),
    echo=st.tuples(st.integers(1, 14), st.floats(0, 1.5)),
    scale=st.sampled_from([1e-6, 1, 3e4]),
    chunk=st.integers(500, 30000),
)
def test_a_frame_is_read_alone(header, grid, offset, start, echo, scale, chunk):
    link = small_link(fft_size=grid[0], subcarriers=grid[1])
    form, taps = FrameFormat(link, 1), np.zeros(16, complex)
    taps[[0, echo[0]]] = 1, 1j * echo[1]
    sent = form.samples(header)[0]
    assert np.abs(sent).max() < 0.801
    samples = np.convolve(np.r_[np.zeros(start), sent, np.zeros(12 * form.period)], taps)
    offset *= len(link.subcarriers) / link.fft_size
    samples *= np.exp(2j * np.pi * offset * np.arange(samples.size))
    samples += 0.3 + np.random.default_rng(start).normal(0, 0.003, (samples.size, 2)) @ [1, 1j]
    finder = Finder(form)
    for first in range(0, samples.size, chunk):
        finder.push(Piece((scale * samples[None, first : first + chunk]).astype(np.complex64)))
    (frame,) = finder.heard.frames
    assert frame.header == header
    assert -1.5 < frame.time * RATE - start < echo[0] + 1.5
    assert frame.carrier_offset / RATE == pytest.approx(offset, abs=1e-4)
    wanted = np.abs(np.fft.fft(taps, link.fft_size))[link.subcarriers]
    assert np.abs(frame.pilots[0]) / scale == pytest.approx(wanted, abs=0.08)


def test_frames_are_found_below_the_noise_and_never_in_it():
    form = FrameFormat(small_link(), STEP)
    for gain, steps in ((10 ** (-6 / 20), range(20)), (0, [])):
        finder = Finder(form)
        noise = form.waveform.level * np.sqrt(0.5)
        finder.push(Piece(stream(form, 20, lambda step, gain=gain: gain, noise=noise)))
        assert [frame.header.step for frame in finder.heard.frames] == list(steps)


@pytest.mark.parametrize(
    ("heard", "lost", "wanted"),
    [
        ({1, 24}, (), "wf" + "w" * 22),
        ({1, 24}, (0, 9, 23), "mf" + "w" * 7 + "m" + "w" * 13 + "m"),
        # The header tells that an older step was lost, but not which.
        ({1, 24}, (3,), "wfmmmm" + "w" * 18),
    ],
)
def test_headers_tell_weak_frames_from_those_that_were_not_sent(heard, lost, wanted):
    form = FrameFormat(small_link(tx_array=24, rx_array=1), STEP)
    assert sorted_frames(form, Piece(stream(form, 25, heard.__contains__, lost))) == wanted


def test_steps_before_the_transmitter_started_are_missing():
    form = FrameFormat(small_link(rx_array=1), STEP)
    samples = np.roll(stream(form, 3), round(2 * STEP * RATE))
    samples[:, : round(2 * STEP * RATE)] = 0
    assert sorted_frames(form, Piece(samples)) == "ffmm"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("fault", ["nan", "huge", "overflow", "jammed header"])
def test_a_strong_frame_that_was_hit_is_missing_and_not_weak(fault):
    form = FrameFormat(small_link(rx_array=1), STEP)
    samples, start = stream(form, 5), round(2.5 * STEP * RATE)
    pieces = [Piece(samples)]
    if fault == "overflow":
        tag = Tag(0, "rx_time", Fraction(start + 3000, RATE))
        pieces = [Piece(samples[:, : start - 50]), Piece(samples[:, start + 3000 :], [tag])]
    elif fault == "jammed header":
        samples[0, start + 2000 : start + 3000] = 30
    else:
        samples[0, start + 700] = np.nan if fault == "nan" else 3e38
    assert sorted_frames(form, *pieces) == "ffmf"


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


@pytest.mark.parametrize("jump", [-500, 10**9])
def test_a_receiver_with_one_beam_follows_a_clock_that_is_set(jump):
    form = FrameFormat(small_link(rx_array=1), STEP)
    receiver, samples = Receiver(form, Array(None, 0, 1), None, print), stream(form, 6)
    pieces = [Piece(samples, [Tag(0, "rx_time", Fraction(at))]) for at in (600, 600 + jump)]
    sweeps = [tags for piece in pieces for _, tags in receiver.push(piece)]
    assert len(sweeps) <= 3
    assert (sweeps[-1]["rx_time"], sweeps[-1]["frames_found"]) == (600 + jump, 4)


def test_times_follow_the_rate_that_the_radio_reports():
    form = FrameFormat(small_link(), STEP)
    finder, samples, start = Finder(form), stream(form, 3), Tag(0, "rx_time", Fraction(0))
    finder.push(Piece(samples, [start, Tag(0, "rx_rate", RATE + 15.0)]))
    assert finder.heard.frames[2].time == pytest.approx(2.5 * STEP * RATE / (RATE + 15), abs=1e-7)
    with pytest.raises(ValueError, match="the radio runs at 201000 samples"):
        Finder(form).push(Piece(samples, [start, Tag(0, "rx_rate", 201e3)]))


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


def test_two_processes_find_the_best_pair():
    result = stepped_sweeps(4, beams=4)
    assert result["within_1_db"] == 4
    assert "4 of 4 sweeps" in "".join(describe(result))
