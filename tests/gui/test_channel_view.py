"""The Qt sink, offscreen."""

import os

import numpy as np
import pmt
import pytest
import reference
from flowgraphs import Graph, messages, tag
from gnuradio import blocks, hybridce
from PyQt5 import QtTest, QtWidgets

os.environ["QT_QPA_PLATFORM"] = "offscreen"


@pytest.fixture(scope="module")
def application():
    return QtWidgets.QApplication([])


def wait_for_drawing(view):
    """Until its timer has fired, however long a busy host takes for that."""
    assert QtTest.QSignalSpy(view._timer.timeout).wait(60_000)


def test_it_draws_the_channel_in_degrees_and_nanoseconds(application):
    link, graph = hybridce.Link(sample_rate=1e8, phase_bits=4), Graph()
    path = hybridce.Paths(np.sin(np.deg2rad(30)), np.sin(np.deg2rad(-45)), 5)
    channel, estimator = hybridce.hybrid_channel(link, path, 10), hybridce.channel_estimator(link)
    view, score = hybridce.channel_view(link, 0.01), hybridce.nmse(link)
    designer = hybridce.beamformer(link, 1)
    graph.chain(hybridce.training_sequencer(link, 6), channel, 2)
    graph.connect(graph.chain(channel, estimator, 4), view)
    graph.connect(estimator, designer)
    graph.connect(estimator, score)
    graph.connect((channel, 4), (score, 1))
    stores = {"paths": graph.store(estimator, "paths"), "true_paths": graph.store(channel, "paths")}
    stores |= {"nmse": graph.store(score, "metrics"), "beams": graph.store(designer, "beams")}
    # Nothing is drawn while it runs, and it ends all the same.
    graph.run()
    for port, store in stores.items():
        for index in range(store.num_messages()):
            getattr(view, f"on_{port}")(store.get_message(index))
    panels = view.widget()
    panels.show()
    wait_for_drawing(view)

    for marks in (panels.found, panels.true):
        np.testing.assert_allclose(np.ravel(marks.getData()), [-45, 30], atol=0.1)
    row, column = np.unravel_index(panels.image.image.argmax(), panels.image.image.shape)
    peak = panels.image.mapRectToParent(column, row, 1, 1).center()
    assert (peak.x(), peak.y()) == pytest.approx((-45, 30), abs=0.4)
    delays, powers = panels.profile.getData()
    assert delays[powers.argmax()] == pytest.approx(50)
    for curves, angle, elements in zip(panels.patterns, (-45, 30), (16, 64), strict=True):
        angles, gains = max((curve.getData() for curve in curves), key=lambda data: data[1].max())
        assert angles[gains.argmax()] == pytest.approx(angle, abs=1)
        assert gains.max() == pytest.approx(10 * np.log10(elements), abs=0.5)
    assert len(panels.measured.getData()[1]) == 6
    assert panels.quality.titleLabel.text == "Sweeps: 6 estimated, 0 lost, 0 bad"
    picture = panels.grab().toImage()
    assert len({picture.pixel(x, y) for x in range(0, 900, 3) for y in range(0, 560, 3)}) > 100


def test_it_shows_the_remainder_that_an_estimator_publishes(application, rng):
    link, graph = hybridce.Link(sample_rate=1e8), Graph()
    u_rx, u_tx, delay = rng.normal([0.5, -0.3, 6], [0.08, 0.15, 1], (200, 3)).T
    cluster = hybridce.Paths(u_rx, u_tx, delay, np.exp(2j * np.pi * rng.random(200)))
    channel = hybridce.hybrid_channel(link, cluster, 5)
    estimator, view = hybridce.channel_estimator(link), hybridce.channel_view(link, 0.01)
    graph.chain(hybridce.training_sequencer(link, 1), channel, 2)
    graph.connect(graph.chain(channel, estimator, 4), view)
    store = graph.store(estimator, "clusters")
    graph.run()
    view.on_clusters(store.get_message(0))
    view._draw()
    (said,), panels = messages(store), view.widget()
    assert said["sweep"] == 0
    assert 0.3 < said["power"].sum() <= said["remainder"] + 1e-6
    assert f"remainder: {said['remainder']:.1%} of the power" in panels.status.item.toPlainText()
    for drawn, end, truth in zip(
        panels.clusters.getData(), ("tx", "rx"), (u_tx, u_rx), strict=True
    ):
        u, spread = said[f"u_{end}"][0], said[f"u_{end}_spread"][0]
        assert u == pytest.approx(truth.mean(), abs=2 * truth.std())
        first = np.sin(np.deg2rad(drawn[: np.isnan(drawn).argmax()]))
        assert (first.min(), first.max()) == pytest.approx((u - spread, u + spread))
    delay, spread = said["delay"][0], said["delay_spread"][0]
    ends = panels.cluster_delays.getData()[0][:2]
    assert ends == pytest.approx([10 * (delay - spread), 10 * (delay + spread)])

    view.on_clusters(pmt.to_pmt({"sweep": 0, "power": np.zeros(0)}))
    view._draw()
    assert view.failure is None
    assert panels.clusters.getData()[0] is None


def test_it_shows_the_coverage_and_the_cause_as_text(application, link):
    graph, view = Graph(), hybridce.channel_view(link, 0.01)
    labels = [tag(0, "coverage", 0.62), tag(0, "cause", "<b> is swapped")]
    graph.connect(
        blocks.vector_source_c([0] * link.channel_size, False, link.channel_size, labels), view
    )
    graph.run()
    wait_for_drawing(view)
    shown = view.widget().status.item.toPlainText()
    assert shown == "The beams cover 62% of the angle space.\nPoor fit: <b> is swapped"


def test_it_shows_faults_before_any_sweep_and_then_those_of_the_newest(application, link):
    view, graph = hybridce.channel_view(link, 0.01), Graph()

    def shown():
        wait_for_drawing(view)
        return view.widget().status.item.toPlainText()

    view.on_faults(pmt.to_pmt({"faults": "wrong sample rate: <b>"}))
    assert shown() == "Wrong sample rate: <b>"
    tags = [tag(0, "faults", "clipping: a; dead chain: b")]
    graph.connect(
        blocks.vector_source_c([0] * link.channel_size, False, link.channel_size, tags), view
    )
    graph.run()
    assert shown() == "Clipping: a\nDead chain: b"


def test_it_counts_lost_and_bad_sweeps(application, link):
    graph, view = Graph(), hybridce.channel_view(link, 0.01)
    labels = [tag(0, "sweep", 3), tag(1, "sweep", 7), tag(1, "bad_sweep", "NaN")]
    graph.connect(
        blocks.vector_source_c([0] * 2 * link.channel_size, False, link.channel_size, labels), view
    )
    graph.run()
    wait_for_drawing(view)
    assert view.widget().quality.titleLabel.text == "Sweeps: 1 estimated, 3 lost, 1 bad"
    assert view.failure is None


@pytest.mark.parametrize("rx_array", [8, (2, 4), None])
def test_it_serves_one_element_planar_arrays_and_patterns(application, rx_array):
    azimuths = np.arange(-60, 61.0, 3)
    table = reference.ula(8, np.sin(np.deg2rad(azimuths)))[[3, 0, 6, 1, 7, 2, 5, 4]]
    patterns = None if rx_array else hybridce.Patterns(table, azimuths)
    link = hybridce.Link(tx_array=1, rx_array=rx_array, rx_patterns=patterns, rx_beams="dft")
    graph, view = Graph(), hybridce.channel_view(link, 0.01)
    channel = hybridce.hybrid_channel(link, hybridce.Paths(0.5, 0.7, 5, v_rx=0.8), 10)
    graph.chain(hybridce.training_sequencer(link, 1), channel, 1)
    graph.sink(channel)
    graph.connect((channel, 1), view)
    store = graph.store(channel, "paths")
    graph.run()
    view.on_true_paths(store.get_message(0))
    wait_for_drawing(view)
    panels = view.widget()
    assert view.failure is None
    np.testing.assert_allclose(np.ravel(panels.true.getData()), [0, 30], atol=0.1)
    np.testing.assert_allclose(panels.image.image.argmax(axis=0) * 0.75 - 90, 30, atol=0.8)
