"""Estimator blocks that learn while they run."""

import threading
import time

import numpy as np
import pytest
import reference
from flowgraphs import Graph, last_message, messages
from gnuradio import blocks, hybridce
from gnuradio.hybridce.calibration import online
from gnuradio.hybridce.flowgraphs.loopback import running
from rough import FAULTS, LINK, residual, sweeps

STILL = [(0.3, -0.2, 2)]


def run_on(estimator, values):
    """Returns the metrics of each sweep."""
    graph = Graph()
    source = blocks.vector_source_c if np.iscomplexobj(values) else blocks.vector_source_f
    graph.connect(source(values.ravel().tolist(), vlen=values[0].size), estimator)
    graph.connect(estimator, blocks.null_sink(8 * LINK.channel_size))
    store = graph.store(estimator, "metrics")
    graph.run()
    return messages(store)


def test_a_running_estimator_learns_saves_and_loses_no_sweep(tmp_path):
    output, graph = tmp_path / "learned.npz", Graph()
    estimator = hybridce.channel_estimator(LINK, self_calibrate=True, calibration_output=output)
    with pytest.raises(ValueError, match="nothing has been learned"):
        estimator.save_calibration(output)
    channel = hybridce.hybrid_channel(LINK, 2, 15, impairments=FAULTS)
    graph.chain(hybridce.training_sequencer(LINK), channel, 2)
    graph.connect(graph.chain(channel, estimator, 2), blocks.null_sink(8 * LINK.channel_size))
    store = graph.store(estimator, "metrics")
    with running(graph) as wait_until:
        wait_until(lambda: last_message(store).get("self_calibrated"))
    metrics = messages(store)
    assert [each["sweep"] for each in metrics] == list(range(len(metrics)))
    assert not metrics[online.FIRST_SWEEPS - 1]["self_calibrated"]
    assert next(each for each in metrics if each["self_calibrated"])["calibration_gain_db"] > 1

    saved, new = hybridce.load_calibration(output), sweeps(3, seed=1)
    assert np.array_equal(saved.rx_elements, estimator.calibration().rx_elements)
    assert residual(new, saved) < residual(new, None) / 2
    # Which sweeps of the run met the calibration depends on the threads. This one surely does.
    channel = estimator.estimate([new.pilots[0]], None).channel
    learned, plain = (
        hybridce.Estimator(LINK.replace(calibration=each)).estimate(new.pilots[0]).channel
        for each in (saved, None)
    )
    np.testing.assert_allclose(channel, learned, atol=1e-4)
    assert reference.nmse_db(channel, plain) > -20
    estimator.save_calibration(tmp_path / "copy.npz")
    assert (tmp_path / "copy.npz").read_bytes() == output.read_bytes()


@pytest.mark.parametrize("kind", ["pilot", "power"])
def test_an_endless_round_holds_up_neither_sweeps_nor_the_end(monkeypatch, tmp_path, kind):
    begun = []

    def endless(link, sample, options, progress):
        begun.append((len(sample), options["coherence"]))
        while True:
            progress(0)
            time.sleep(0.001)

    monkeypatch.setattr(online, "self_calibrate", endless)
    make, output = getattr(hybridce, f"{kind}_estimator"), tmp_path / "learned.npz"
    estimator = make(LINK, self_calibrate=True, calibration_output=output)
    values = getattr(sweeps(30, powers=kind == "power"), f"{kind}s")
    assert [each["calibration_rounds"] for each in run_on(estimator, values)] == [0] * 30
    assert begun == [(online.FIRST_SWEEPS, "full" if kind == "pilot" else "power")]
    assert "hybridce learner" not in [thread.name for thread in threading.enumerate()]
    assert not output.exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"calibration_output": "cal.npz"}, "needs self_calibrate"),
        ({"self_calibrate": True, "calibration_output": "absent/cal.npz"}, "folder"),
        ({"self_calibrate": True, "calibration_output": "cal.csv"}, "name it .npz"),
    ],
)
def test_an_output_that_cannot_work_is_refused_at_once(options, cause):
    with pytest.raises(ValueError, match=cause):
        hybridce.pilot_estimator(LINK, **options)


def test_a_block_gives_doppler():
    link, graph = LINK.replace(sample_rate=1e6), Graph()
    shifted = sweeps(1, link=link, faults=hybridce.Impairments(carrier_offset=500), paths=STILL)
    estimator = hybridce.pilot_estimator(link, doppler=True)
    source = blocks.vector_source_c(shifted.pilots.ravel().tolist(), vlen=link.pilot_size)
    graph.connect(source, estimator, blocks.null_sink(8 * link.channel_size))
    store = graph.store(estimator, "paths")
    graph.run()
    assert messages(store)[0]["doppler"][0] == pytest.approx(500, rel=0.05)
