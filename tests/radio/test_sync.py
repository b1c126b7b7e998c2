import json
import threading
import time

import numpy as np
import pytest
import reference
from flowgraphs import Graph, tags
from gnuradio import blocks, channels, gr, hybridce
from gnuradio.hybridce.benchmarks.streaming.playback import Playback
from gnuradio.hybridce.blocks import sweep_sync
from gnuradio.hybridce.flowgraphs.loopback import running
from gnuradio.hybridce.radio.reception.receiver import Receiver
from gnuradio.hybridce.radio.samples.stream import Piece
from gnuradio.hybridce.radio.sync.preamble import PreambleReader
from gnuradio.hybridce.radio.sync.preamble_detector import PreambleDetector
from gnuradio.hybridce.radio.sync.synchronizer import Synchronizer
from radios import PATHS, Testbed, radio_link, receive, samples

FAULTS = {"start_delay": 4321, "clock_offset_ppm": 5, "phase_noise": 0.1, "dc_offset": 0.3}


def start(tags):
    return float(tags["rx_time"]) * 20e6


@pytest.mark.parametrize("offset", [-62e3, 900e3])
@pytest.mark.parametrize("bursts", [False, True])
def test_an_impaired_link(offset, bursts):
    faults = hybridce.Impairments(carrier_offset=offset, adc_bits=12, **FAULTS)
    graph = Testbed(radio_link(sweep_period=1e-3), 5, 0, bursts, impairments=faults)
    graph.run()
    assert graph.values("sweep") == [0, 1, 2, 3, 4]
    assert graph.score.nmse_db() < -17
    assert graph.values("carrier_offset") == pytest.approx([offset] * 5, abs=2e3)
    assert graph.values("noise_var") == pytest.approx([1] * 5, rel=0.1)


def test_sweeps_are_found_at_minus_ten_decibels(each_build):
    link = radio_link(tx_array=16, rx_array=64, rx_chains=4)
    pieces = receive(link, 100, 3, 10.0, carrier_offset=50e3, **FAULTS)
    starts = [start(tags) - 4321 for _, tags in Receiver(link).sweeps(pieces)]
    errors = (np.array(starts) + 100) % link.sweep_length - 100
    assert np.sum(np.abs(errors) < 24) >= 99


@pytest.mark.parametrize("delays", [[0, 13], [14, 15], [1, 2]])
def test_the_window_holds_every_path(delays):
    link, paths = radio_link(), hybridce.Paths([0.3, -0.5], [0.1, 0.6], delays, [0.3, 1])
    ((pilots, found),) = Receiver(link).sweeps(receive(link, 1, paths, 0.01, start_delay=999))
    late = start(found) - 999
    assert 0 <= delays[0] - late < delays[1] - late <= 15
    truth = reference.channel(
        link, hybridce.Paths(paths.u_rx, paths.u_tx, paths.delay - late, paths.gain)
    )
    expected = reference.pilots(link, truth)
    common = np.exp(1j * np.angle(np.vdot(pilots, expected)))
    assert reference.nmse_db(pilots * common, expected) < -18


def test_noise_does_not_move_the_window():
    link = radio_link(rx_chains=1, frames=20)
    pieces = receive(link, 200, PATHS, 1.0, start_delay=500)
    starts = [round(start(tags)) % link.sweep_length for _, tags in Receiver(link).sweeps(pieces)]
    assert len(starts) == 200
    assert np.count_nonzero(np.diff(starts)) <= 1


def test_a_window_that_has_become_early_makes_room_for_late_paths():
    link = radio_link()
    sweep = samples(link, 1, hybridce.Paths(0.3, -0.2, 2), 3.0)[:, : link.sweep_length]
    stream = np.hstack([sweep[:, -500:] * 0, sweep, sweep, sweep[:, -9:], sweep, sweep])
    starts = [round(start(tags)) for _, tags in Receiver(link).sweeps([Piece(stream)])]
    assert list(np.diff(starts) - link.sweep_length) == [0, 9, 0]


def test_noise_gives_no_sweep(rng):
    synchronizer, found = Synchronizer(radio_link(rx_chains=4)), []
    for _ in range(25):
        found += synchronizer.push(
            Piece(rng.standard_normal((4, 2 * 10**6), np.float32).view(np.complex64))
        )
    assert not found


@pytest.mark.parametrize("cycles", [0, 0.002, 0.0107, 0.125, 0.405, 0.47])
@pytest.mark.parametrize("noise", [0, 0.1, 3])
def test_a_tone_gives_no_sweep(cycles, noise, rng):
    tone = np.exp(2j * np.pi * cycles * np.arange(10**5)) + noise * reference.noise(rng, 2, 10**5)
    assert not list(Receiver(radio_link()).sweeps([Piece(tone.astype(np.complex64))]))


@pytest.mark.parametrize("preamble", [True, False])
def test_an_overflow_costs_only_the_sweeps_that_it_touches(preamble):
    link = radio_link(preamble=preamble, sweep_period=7e-4)
    pieces = list(receive(link, 60, PATHS, 0.01, overflow_rate=600, overflow_length=96))
    ends = [round(start(p.first_tags())) for p in pieces if "rx_time" in p.first_tags()][1:]
    firsts = np.arange(60) * link.period_length

    def touched(low, high):
        return {n for n, at in enumerate(firsts) for end in ends if at + low < end < at + high + 96}

    numbers = {round(start(tags) / link.period_length) for _, tags in Receiver(link).sweeps(pieces)}
    broken = touched(link.layout.preamble, link.layout.frames_end - 16 * preamble)
    assert len(broken) > 3
    assert not numbers & broken
    assert numbers >= set(range(60)) - touched(0, link.layout.frames_end)


@pytest.mark.parametrize("turn", range(4))
@pytest.mark.parametrize("heard", [[1, 1, 1, 1], [0, 0, 1, 0]])
def test_a_sweep_that_comes_before_it_is_due_is_found(turn, heard, rng):
    link, lost = radio_link(rx_chains=4, sweep_period=2e-3), 9000 + 768 * turn
    stream = samples(link, 4, PATHS, 0.0, start_delay=700) * np.c_[heard]
    stream = (stream + reference.noise(rng, *stream.shape) / 2).astype(np.complex64)
    stream = np.delete(stream, np.arange(lost) + link.period_length + 20_000, axis=1)
    starts = [start(tags) for _, tags in Receiver(link).sweeps([Piece(stream)])]
    assert np.diff(starts) - link.period_length == pytest.approx([0, -lost, 0], abs=8)


def test_a_faint_stream_is_watched_on_all_chains(rng):
    link = radio_link(rx_chains=4)
    detector, sweep = PreambleDetector(link), samples(link, 1)[:, : link.sweep_length]
    noise = reference.noise(rng, *sweep.shape) * np.sqrt(np.mean(np.abs(sweep[:, :3000]) ** 2))
    for level, one_chain in ((1, True), (8, False)):
        noisy = (sweep + level * noise).astype(np.complex64)
        detector.use_one_chain_if_clear(noisy)
        assert detector.one_chain == one_chain
        assert detector.scan(list(noisy), 0, False) == (0, True)


@pytest.mark.parametrize("drift", [-40, 25])
def test_a_drifting_clock_needs_no_full_search_for_each_sweep(drift, monkeypatch):
    link, searches, locate = radio_link(sweep_period=1e-3), [], PreambleReader.locate
    monkeypatch.setattr(PreambleReader, "locate", lambda *a: searches.append(0) or locate(*a))
    periods = np.split(samples(link, 8, PATHS, 0.1, start_delay=500)[:, : 8 * 20_000], 8, axis=1)
    stream = np.hstack([np.hstack([part, part[:, -50:]])[:, : 20_000 + drift] for part in periods])
    starts = [start(tags) for _, tags in Receiver(link).sweeps([Piece(stream)])]
    late = starts - (500 + np.arange(8) * (20_000 + drift))
    assert np.all((PATHS.delay[0] - late >= 0) & (PATHS.delay[1] - late <= 15))
    assert len(searches) == 2


@pytest.mark.parametrize("period", [None, 2e-3])
def test_the_cuts_of_the_stream_change_nothing(period):
    link = radio_link(sweep_period=period)
    stream = samples(link, 3, PATHS, 1.0, **FAULTS)

    def run(size):
        pieces = [Piece(stream[:, at : at + size]) for at in range(0, stream.shape[1], size)]
        return np.array([pilots for pilots, _ in Receiver(link).sweeps(pieces)])

    assert len(run(10**6)) == 3
    np.testing.assert_array_equal(run(101), run(10**6))


def test_nan_costs_one_sweep():
    link = radio_link()
    stream, receiver = samples(link, 3, PATHS, 0.1), Receiver(link)
    stream[0, link.sweep_length + link.layout.first_frame + 50] = np.nan
    assert [tags["sweep"] for _, tags in receiver.sweeps([Piece(stream)])] == [0, 2]
    assert receiver.cut_short == 1


def test_with_the_stock_channel_model():
    link, graph = radio_link(tx_chains=1, rx_chains=1, frames=100), Graph()
    channel, score = hybridce.hybrid_channel(link, PATHS, None), hybridce.nmse(link, "gain")
    stock = channels.channel_model(0.3, frequency_offset=0.002, epsilon=1.000002, taps=[0, 0, 0.5])
    receiver = hybridce.sweep_sync(link), hybridce.channel_estimator(link)
    graph.connect(hybridce.training_sequencer(link, 4), channel, stock, *receiver, score)
    graph.connect((channel, 1), (score, 1))
    graph.run()
    assert score.sweeps() == 4
    assert score.nmse_db() < -17


class Gate(gr.sync_block):
    """A consumer that takes nothing until it is opened."""

    def __init__(self):
        super().__init__("gate", [np.complex64], [np.complex64])
        self.opened = threading.Event()

    def work(self, inputs, outputs):
        self.opened.wait()
        outputs[0][:] = inputs[0]
        return len(outputs[0])


@pytest.mark.parametrize("live", [True, False])
def test_a_slow_estimator_loses_whole_sweeps_only_if_the_source_is_live(live):
    link, graph, gate = radio_link(rx_chains=1), Graph(), Gate()
    source = Playback(link, samples(link, 1, PATHS, 0.01), 60 * link.sweep_length, False)
    sync, extractor = hybridce.sweep_sync(link, live), hybridce.pilot_extractor(link)
    graph.connect(source, sync, gate, extractor)
    sink = graph.sink(extractor, 0, link.pilot_size)
    graph.start()
    # A live source runs to its end although nothing is consumed.
    while sync.counts()["found"] < (60 if live else 10):
        gate.opened.wait(0.01)
    gate.opened.set()
    graph.wait()
    assert len(tags(sink, "sweep")) == 60 - sync.counts()["dropped"]
    assert (sync.counts()["dropped"] > 40) if live else (sync.counts()["dropped"] == 0)
    assert extractor.bad_sweeps() == 0


@pytest.mark.parametrize(("buffer", "naps"), [(2**20, True), (8192, False)])
def test_a_live_search_waits_for_packets_only_where_the_buffer_has_room(monkeypatch, buffer, naps):
    link, slept = radio_link(rx_chains=1), []
    monkeypatch.setattr(sweep_sync, "sleep", slept.append)
    search = hybridce.sweep_sync(link, live=True)._search
    search._nap(buffer - 1)
    assert search._nap(1000) == naps
    assert slept == pytest.approx([4e-3 - 1000 / 20e6] * naps)


def test_a_sweep_after_a_silence_does_not_wait_for_the_scheduler():
    link, graph, gate = radio_link(rx_chains=1), Graph(), Gate()
    sync, sink = hybridce.sweep_sync(link), blocks.null_sink(gr.sizeof_gr_complex)
    # The scheduler's rest for a source that gave nothing, in ms. Here it would outlast the test.
    sync._search.outlet.set_blkd_input_timer_value(60_000)
    graph.connect(Playback(link, samples(link, 1, PATHS, 0.01), None, False), gate, sync, sink)
    with running(graph) as wait_until:
        time.sleep(0.2)
        gate.opened.set()
        deadline = time.monotonic() + 20
        wait_until(lambda: sink.nitems_read(0) or time.monotonic() > deadline)
        assert sink.nitems_read(0)


def test_sync_needs_a_preamble():
    with pytest.raises(ValueError, match="preamble=True"):
        hybridce.sweep_sync(hybridce.Link())


def test_the_impaired_demo(command, tmp_path):
    (tmp_path / "rays.txt").write_text("0 1e-8 -60 30 0 -20 0\n90 9e-8 -66 -40 5 10 0\n")
    arguments = "demo --impaired --rays rays.txt --snr -5 --sweeps 10 --method gridless --json"
    result = json.loads(command(*arguments.split(), "--picture", "p.png"))
    assert result["sweeps"] == 10
    assert result["nmse_db"] < min(-17, result["nmse_db_unimpaired"] + 3)
