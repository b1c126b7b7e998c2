"""The blocks, in real flowgraphs."""

import subprocess
import sys
import time

import numpy as np
import pytest
import reference
from flowgraphs import Graph, messages, streams, tag, tags, vectors
from gnuradio import blocks, hybridce


def simulate(graph, link, sweeps, *arguments, **options):
    channel = hybridce.hybrid_channel(link, *arguments, **options)
    return graph.chain(hybridce.training_sequencer(link, sweeps), channel, link.tx_chains)


def received(link, sweeps, *arguments, **options):
    graph = Graph()
    sinks = graph.sinks(simulate(graph, link, sweeps, *arguments, **options), link.rx_chains)
    graph.run()
    return streams(sinks)


def extract(graph, link, source):
    extractor = graph.chain(source, hybridce.pilot_extractor(link), link.rx_chains)
    return graph.sink(extractor, 0, link.pilot_size)


@pytest.mark.parametrize(
    "sizes",
    [
        {},
        {"fft_size": 64, "subcarriers": 52, "frames": 9, "wiring": "subarrays"},
        {"tx_array": 3, "rx_array": 5, "tx_chains": 1, "rx_chains": 1, "fft_size": 13},
        {"rx_array": (4, 4), "cyclic_prefix": 40, "null_subcarriers": [0], "frames": 7},
    ],
)
def test_pilots_match_the_model_to_single_precision(each_build, sizes, paths):
    link, graph = hybridce.Link(**sizes), Graph()
    channel = simulate(graph, link, 2, paths, snr_db=None)
    pilots, truths = (
        extract(graph, link, channel),
        graph.sink(channel, link.rx_chains, link.channel_size),
    )
    graph.run()
    truth = reference.channel(link, paths)
    assert tags(pilots, "sweep") == tags(truths, "sweep") == [(0, 0), (1, 1)]
    assert reference.nmse_db(vectors(truths, link.channel_shape), truth) < -120
    assert (
        reference.nmse_db(vectors(pilots, link.pilot_shape), reference.pilots(link, truth)) < -120
    )


def test_the_noise_passes_through_the_combiner():
    link, graph = (
        hybridce.Link(rx_array=4, rx_chains=3, frames=2, fft_size=256, tx_array=2),
        Graph(),
    )
    sink = extract(graph, link, simulate(graph, link, 40, 0, snr_db=-3))
    graph.run()
    noise = vectors(sink, link.pilot_shape)
    measured = np.einsum("smik,smjk->mij", noise, noise.conj()) / (40 * 256)
    combiners = link.codebook.combiners
    expected = 10**0.3 * combiners.conj().transpose(0, 2, 1) @ combiners
    np.testing.assert_allclose(measured, expected, atol=0.08)


@pytest.mark.parametrize("subcarriers", [None, 52])
def test_the_training_waveform(subcarriers):
    link, graph = hybridce.Link(fft_size=64, subcarriers=subcarriers, frames=3), Graph()
    sinks = graph.sinks(hybridce.training_sequencer(link, 2), 2)
    graph.run()
    power = np.abs(streams(sinks)) ** 2
    assert power.shape == (2, 480)
    assert power.max() / power.mean() < 2.5
    assert tags(sinks[0], "beam") == [(80 * i, i % 3) for i in range(6)]


def separate_blocks(graph, link, channel):
    extractor = graph.chain(channel, hybridce.pilot_extractor(link), link.rx_chains)
    correlator, fit = hybridce.whiten_correlate(link), hybridce.reconstruct(link, "refined")
    graph.connect(extractor, correlator, fit)
    graph.connect((correlator, 1), network := hybridce.dncnn(link), (fit, 1))
    graph.connect((correlator, 2), (network, 1))
    return fit


def test_blocks_and_library_agree(link):
    graph = Graph()
    channel = simulate(graph, link, 4, 3, snr_db=5)
    whole = graph.chain(channel, hybridce.channel_estimator(link, "refined"), 2)
    estimators = [separate_blocks(graph, link, channel), whole]
    sinks = [graph.sink(block, 0, link.channel_size) for block in estimators]
    pilots, found = extract(graph, link, channel), graph.store(whole, "paths")
    truths, score = graph.sink(channel, 2, link.channel_size), hybridce.nmse(link)
    graph.connect(whole, score, levels := blocks.vector_sink_f())
    graph.connect((channel, 2), (score, 1))
    graph.run()
    measurement = hybridce.Measurement(link, vectors(pilots, link.pilot_shape))
    expected = hybridce.estimate(measurement, "refined")
    for sink in sinks:
        np.testing.assert_array_equal(vectors(sink, link.channel_shape), expected.channel)
        assert tags(sink, "residual") == [(i, e.residual) for i, e in enumerate(expected)]
    np.testing.assert_array_equal(messages(found)[2]["u_rx"], expected[2].paths.u_rx)
    truth = vectors(truths, link.channel_shape)
    assert score.sweeps() == 4
    assert score.nmse_db() == pytest.approx(reference.nmse_db(expected.channel, truth), abs=1e-3)
    assert levels.data()[3] == pytest.approx(
        reference.nmse_db(expected[3].channel, truth[3]), abs=1e-3
    )
    assert score.nmse_db() < -12


@pytest.mark.parametrize("cut", [7, 33, 1281])
def test_the_schedulers_cuts_change_nothing(link, cut):
    def run(most):
        graph = Graph()
        sequencer, channel = hybridce.training_sequencer(link, 3), hybridce.hybrid_channel(link, 4)
        sink = extract(graph, link, graph.chain(sequencer, channel, 2))
        graph.run(most)
        return vectors(sink, link.pilot_shape)

    whole = run(10**6)
    assert len(whole) == 3
    np.testing.assert_array_equal(run(cut), whole)


def test_the_channel_needs_no_tags(link):
    graph = Graph()
    sent = graph.sinks(hybridce.training_sequencer(link, 3), 2)
    graph.run()
    graph = Graph()
    sinks = graph.sinks(graph.feed(hybridce.hybrid_channel(link, 4), streams(sent)), 2)
    graph.run()
    np.testing.assert_array_equal(streams(sinks), received(link, 3, 4))


def test_snr_and_paths_change_while_it_runs(link, paths):
    graph = Graph()
    channel = simulate(graph, link, 0, 0, snr_db=0)
    probe = blocks.probe_signal_vc(link.pilot_size)
    graph.connect(graph.chain(channel, hybridce.pilot_extractor(link), 2), probe)
    graph.start()
    while not np.any(probe.level()):
        time.sleep(0.001)
    channel.set_snr_db(None)
    channel.set_paths(paths)
    expected = reference.pilots(link, reference.channel(link, paths)).ravel()
    while not np.allclose(probe.level(), expected, atol=1e-4):
        time.sleep(0.001)
    graph.stop()
    graph.wait()
    with pytest.raises(ValueError, match="cyclic prefix"):
        channel.set_paths([(0, 0, 15.5, 1)])


def test_a_bad_sweep_is_counted_and_passed_over(link, paths):
    samples, length = received(link, 5, paths, snr_db=20), link.sweep_length
    samples[1, length + 20] = np.nan
    samples = np.delete(samples, np.s_[3 * length - 100 : 3 * length], axis=1)
    starts = [0, length, 2 * length, 3 * length - 100, 4 * length - 100]
    graph, estimator = Graph(), hybridce.channel_estimator(link)
    graph.feed(estimator, samples, [tag(at, "sweep", n) for n, at in enumerate(starts)])
    sink, metrics = graph.sink(estimator, 0, link.channel_size), graph.store(estimator, "metrics")
    graph.run()
    assert [number for _, number in tags(sink, "sweep")] == [0, 1, 3, 4]
    assert tags(sink, "bad_sweep") == [(1, "the pilots hold NaN or infinity")]
    assert estimator.bad_sweeps() == messages(metrics)[-1]["bad_sweeps"] == 2
    estimates = vectors(sink, link.channel_shape)
    assert not estimates[1].any()
    assert reference.nmse_db(estimates[[0, 2, 3]], reference.channel(link, paths)) < -18


def test_a_lost_sweep_does_not_shift_the_score(link):
    graph, score, size = Graph(), hybridce.nmse(link), link.channel_size
    for port, (numbers, error) in enumerate([([0, 2], 1.1), ([0, 1, 2], 1)]):
        values = np.repeat(np.add(numbers, 1) * error, size).tolist()
        labels = [tag(i, "sweep", number) for i, number in enumerate(numbers)]
        graph.connect(blocks.vector_source_c(values, False, size, labels), (score, port))
    graph.run()
    assert (score.sweeps(), score.nmse_db()) == (2, pytest.approx(-20, abs=0.01))


def test_unnamed_blocks_survive_the_garbage_collector():
    script = """
import gc
from gnuradio import blocks, gr, hybridce
link = hybridce.Link(tx_chains=1, rx_chains=1, frames=8)
graph, sink = gr.top_block(), blocks.vector_sink_c(link.channel_size)
graph.connect(hybridce.training_sequencer(link, 3), hybridce.hybrid_channel(link),
              hybridce.channel_estimator(link, "sw-omp"), sink)
gc.collect()
graph.run()
print(len(sink.data()) // link.channel_size)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split()[-1] == "3"


def test_paths_move_and_the_strongest_is_blocked(link, paths):
    graph = Graph()
    motion = {"doppler": 500, "angle_step": 1, "delay_step": 0.1, "blockage_db": 20}
    channel = simulate(graph, link, 4, paths, None, **motion)
    store, pilots = graph.store(channel, "paths"), extract(graph, link, channel)
    truths = graph.sink(channel, 2, link.channel_size)
    graph.run()
    first, second = messages(store)[:2]
    assert np.abs(first["gain"] / first["gain"][2]) == pytest.approx([0.2, 1.4, 1])
    assert 0 < np.abs(np.arccos(second["u_rx"]) - np.arccos(first["u_rx"])).max() < np.deg2rad(1)
    assert 0 < np.abs(second["delay"] - first["delay"]).max() < 0.1
    cycles = first["doppler"] * link.sweep_length / link.sample_rate
    assert np.angle(second["gain"] / first["gain"]) == pytest.approx(2 * np.pi * cycles)
    expected = reference.pilots(link, vectors(truths, link.channel_shape)[3])
    # Doppler turns the paths within a sweep too, by up to 0.016 rad from its middle.
    assert -70 < reference.nmse_db(vectors(pilots, link.pilot_shape)[3], expected) < -38
