"""Steered sweeps through the estimator blocks."""

import re

import numpy as np
import pytest
import reference
from flowgraphs import Graph, messages, tags
from gnuradio import blocks, hybridce
from steered_sweeps import BEST, CHANNEL, LINK, PATHS, TABLE, WANTED

NO_COHERENCE = hybridce.Impairments(frame_phase_deg=180, frame_delay=2)


@pytest.fixture
def pilots(rng):
    return np.array([reference.pilots(LINK, CHANNEL, 0.1, rng) for _ in range(5)])


@pytest.fixture
def incoherent(pilots, rng):
    return pilots * np.exp(2j * np.pi * rng.random((5, LINK.frames, 1, 1)))


@pytest.fixture
def table(tmp_path):
    hybridce.save_codebook(tmp_path / "table.npz", TABLE.codebook)
    return tmp_path / "table.npz"


@pytest.mark.parametrize("coherence", ["none", "power"])
def test_samples_without_coherence_give_the_best_beam_live_and_replayed(command, table, coherence):
    graph, estimator = Graph(), hybridce.channel_estimator(LINK, coherence=coherence, predict=table)
    channel = hybridce.hybrid_channel(LINK, PATHS, 10, impairments=NO_COHERENCE)
    graph.connect(hybridce.training_sequencer(LINK, 2), channel, estimator)
    graph.connect(channel, hybridce.recorder(LINK, "take"))
    sink, store = graph.sink(estimator, 0, LINK.channel_size), graph.store(estimator, "prediction")
    graph.run()
    assert tags(sink, "best_beam") == [(0, BEST), (1, BEST)]
    assert [(each["sweep"], each["best_beam"]) for each in messages(store)] == [
        (0, BEST),
        (1, BEST),
    ]
    powers = messages(store)[1]["powers"]
    np.testing.assert_allclose(powers, WANTED.ravel(), atol=0.05 * WANTED.max())
    command("replay", "take", "--output", "out.npz", "--coherence", coherence, "--predict", table)
    np.testing.assert_allclose(np.load("out.npz")["predicted_powers"][1].ravel(), powers, rtol=1e-3)
    assert "overwrite" in command(
        "replay", "take", "--output", table, "--predict", table, fails=True
    )


def through(block, sweeps):
    graph, length = Graph(), sweeps[0].size
    source = blocks.vector_source_c if np.iscomplexobj(sweeps) else blocks.vector_source_f
    graph.connect(source(sweeps.ravel().tolist(), False, length), block)
    sink, store = graph.sink(block, 0, LINK.channel_size), graph.store(block, "metrics")
    graph.run()
    return sink, messages(store)


def test_the_power_estimator_takes_missing_frames_and_survives_bad_ones(pilots):
    powers = 1e-7 * np.mean(np.abs(pilots[:3]) ** 2, axis=-1)
    powers[1, 7], powers[2, ::7] = -1, np.nan
    sink, metrics = through(hybridce.power_estimator(LINK, predict=TABLE.codebook), powers)
    assert [each.get("best_beam") for each in metrics] == [BEST, None, BEST]
    ((offset, reason),) = tags(sink, "bad_sweep")
    assert (offset, "negative" in reason) == (1, True)


def test_the_pilot_estimator_leaves_missing_frames_out(pilots):
    pilots[:, ::5] = np.nan
    sink, metrics = through(hybridce.pilot_estimator(LINK), pilots)
    assert metrics[-1]["bad_sweeps"] == 0
    assert reference.nmse_db(np.reshape(sink.data(), (5, *CHANNEL.shape)), CHANNEL) < -30


def test_a_block_logs_the_cause_of_poor_fits_sparingly(incoherent, capfd):
    sink, metrics = through(hybridce.pilot_estimator(LINK), incoherent)
    assert "coherence" in metrics[0]["cause"]
    assert tags(sink, "cause")[0] == (0, metrics[0]["cause"])
    assert re.findall(r"poor fit number (\d)", "".join(capfd.readouterr())) == ["1", "2", "4"]


def test_blocks_refuse_options_that_they_cannot_serve(table):
    with pytest.raises(ValueError, match=r"table\.npz: "):
        hybridce.pilot_estimator(hybridce.Link(), predict=table)
    with pytest.raises(ValueError, match="no phases"):
        hybridce.power_estimator(LINK, coherence="full")
    with pytest.raises(ValueError, match="pilot_estimator"):
        hybridce.reconstruct(LINK, predict=TABLE.codebook)
