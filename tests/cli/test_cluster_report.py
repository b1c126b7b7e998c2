"""What the user is told of a remainder."""

import re

import numpy as np
import pytest
from gnuradio import hybridce
from gnuradio.hybridce.cli.reports.estimates import Report
from gnuradio.hybridce.evaluation.pictures import paths as path_picture


def test_the_report_gives_the_clusters_in_degrees(command):
    hybridce.save_measurement("in.npz", hybridce.simulate(hybridce.Link(), "cdl-c", 5)[0])
    text = command("estimate", "in.npz", "--output", "out.npz", "--picture", "a.png")
    out = np.load("out.npz")
    assert f"Diffuse remainder: {out['remainder'][0]:.1%} of the power" in text
    assert "Uncalibrated arrays" in text
    row = [float(x) for x in re.findall(r"-?[\d.]+", text.split("\ncluster")[1].splitlines()[1])]
    u, spread = out["cluster_u_rx"][0, 0], out["cluster_u_rx_spread"][0, 0]
    low, centre, high = np.rad2deg(np.arcsin(np.clip([u - spread, u, u + spread], -1, 1)))
    assert row[2:4] == pytest.approx([centre, (high - low) / 2], abs=0.01)
    assert "remainder" not in command("estimate", "in.npz", "--output", "b.npz", "--no-remainder")


@pytest.mark.parametrize("rx_array", [64, (8, 8)])
def test_the_picture_shows_the_clusters(tmp_path, monkeypatch, rx_array):
    link, figures = hybridce.Link(rx_array=rx_array), []
    monkeypatch.setattr(path_picture, "save_figure", lambda path, figure: figures.append(figure))
    pilots, report = hybridce.simulate(link, "cdl-c", 5)[0].pilots[0], Report(link, None)
    (estimate,) = report.watch([hybridce.Estimator(link).estimate(pilots)])
    report.draw(tmp_path / "a.png", tmp_path / "in.npz")
    for panel in figures[0].axes:
        (marks,) = (each for each in panel.containers if "cluster" in str(each.get_label()))
    assert marks[0].get_xdata() == pytest.approx(estimate.clusters["delay"][:12])
