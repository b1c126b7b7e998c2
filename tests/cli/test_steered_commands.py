"""Steered sweeps through the command and the demo."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import reference
from gnuradio import hybridce
from gnuradio.hybridce.cli import main
from gnuradio.hybridce.evaluation.angles import in_degrees
from steered_sweeps import BEST, CHANNEL, LINK, TABLE, WANTED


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


def estimate(command, pilots, *flags, link=LINK, **options):
    hybridce.save_measurement("in.npz", hybridce.Measurement(link, pilots))
    return command("estimate", "in.npz", "--output", "out.npz", *flags, **options)


def rows(output):
    """The numbers of the tables' rows."""
    lines = [line for line in output.splitlines() if re.match(r" *\d+  ", line)]
    return np.array([[float(word) for word in re.findall(r"-?[\d.]+", line)] for line in lines])


def test_the_command_prints_paths_in_degrees_and_the_best_beam(command, pilots, table):
    output = estimate(command, pilots[0], "--predict", table)
    found, saved = rows(output), np.load("out.npz")
    np.testing.assert_allclose(found[:2, [2, 4, 6]], [[20, -35, 3], [-40, 10, 7]], atol=0.3)
    np.testing.assert_allclose(found[:2, 1], 10 * np.log10(np.array([1, 0.16]) / 1.16), atol=0.3)
    deviation = np.rad2deg(saved["path_u_rx_std"][0, 1] / np.cos(np.deg2rad(40)))
    assert found[1, 3] == pytest.approx(deviation, abs=0.006)
    assert f"Best beam: frame {BEST} of {table}" in output
    assert f"coverage {saved['coverage'][0]:.0%}, predicted NMSE -" in output
    np.testing.assert_allclose(saved["predicted_powers"][0], WANTED, atol=0.02 * WANTED.max())


def test_many_sweeps_print_no_more_than_a_few(command, pilots, table):
    few = estimate(command, pilots, "--predict", table)
    many = estimate(command, np.tile(pilots, (8, 1, 1, 1)), "--predict", table)
    assert many.splitlines()[:-1] == few.splitlines()[:-1]
    assert f"most often frame {BEST} (40 times)" in many


def test_a_lost_sweep_does_not_spoil_the_summary(command, pilots):
    mean = estimate(command, pilots[1:]).splitlines()[-1].partition(":")[2]
    pilots[0] = np.nan
    assert estimate(command, pilots).splitlines()[-1] == f"The 4 measured sweeps of 5:{mean}"


def test_a_grating_lobe_is_marked(command, rng):
    link = hybridce.Link(rx_array=hybridce.AntennaArray(8, 0.9), rx_beams="dft", tx_array=1)
    paths = hybridce.Paths([0.5, 0], 0, [3, 7], [1, 0.5])
    pilots = reference.pilots(link, reference.channel(link, paths), 0.01, rng)
    lines = estimate(command, pilots, link=link).splitlines()
    assert "departure" not in lines[1]
    assert ["ambiguous" in line for line in lines[2:4]] == [True, False]


def test_a_poor_fit_names_the_option_that_helps(command, capfd, incoherent):
    output = estimate(command, incoherent, "--coherence", "none")
    np.testing.assert_allclose(rows(output)[0, [2, 4]], [20, -35], atol=0.5)
    assert "poor fit" not in output
    assert main(["estimate", "in.npz", "--output", "out.npz"]) == 0
    assert re.search(r"5 of 5 sweeps have poor_fit set.\n  5: .*coherence", capfd.readouterr().err)


def test_a_table_of_powers_with_a_link(command, pilots):
    hybridce.save_link("link.npz", LINK)
    powers = np.mean(np.abs(pilots[0, :, 0]) ** 2, axis=-1)
    np.savetxt("in.csv", powers, header="power", comments="")
    output = command("estimate", "in.csv", "--link", "link.npz", "--output", "out.npz")
    np.testing.assert_allclose(rows(output)[0, [2, 4]], [20, -35], atol=0.5)
    assert "delay" not in output
    arguments = ["estimate", "in.csv", "--link", "link.npz", "--output", "link.npz"]
    assert "overwrite" in command(*arguments, fails=True)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--predict other.npz", "other.npz: "),
        ("--predict other.npz --output other.npz", "overwrite"),
        ("--coherence none --method refined", "gridless"),
        ("--picture paths.doc", "picture format"),
        ("--picture nowhere/paths.png", "folder"),
    ],
)
def test_bad_flags_stop_it_before_it_writes(command, pilots, flags, cause):
    hybridce.save_codebook("other.npz", hybridce.Link().codebook)
    assert cause in estimate(command, pilots, *flags.split(), fails=True)
    assert sorted(path.name for path in Path().iterdir()) == ["in.npz", "other.npz"]


@pytest.mark.parametrize(
    ("arrays", "count", "shown", "absent"),
    [
        ({"tx_array": 4, "rx_array": 8}, 2, ["Arrival", "Departure", "found"], "elevation"),
        ({"tx_array": 1, "rx_array": (4, 4)}, 2, ["Arrival", "elevation"], "Departure"),
        ({"tx_array": 8, "rx_array": 1}, 0, ["Departure", "No path"], "Arrival"),
    ],
)
def test_the_picture_has_a_panel_for_each_end_that_steers(command, arrays, count, shown, absent):
    link = hybridce.Link(**arrays, rx_beams="dft")
    hybridce.save_measurement(name := r"$\oops$.npz", hybridce.simulate(link, count, 20, 2)[0])
    command("estimate", name, "--output", "out.npz", "--picture", "paths.svg")
    texts = " ".join(re.findall("<!-- (.*) -->", Path("paths.svg").read_text()))
    assert [word for word in (*shown, "oops") if word not in texts] == []
    assert absent not in texts


def test_a_planar_end_gives_azimuth_and_elevation(rng):
    azimuth, elevation = np.deg2rad([50, -30])
    u, v = np.sin(azimuth) * np.cos(elevation), np.sin(elevation)
    paths = {"u_rx": [u], "v_rx": [v], "u_rx_std": [0.004], "v_rx_std": [0.01]}
    us, vs = rng.normal([[u], [v]], [[0.004], [0.01]], (2, 20_000))
    drawn = np.rad2deg([np.arctan2(us, np.sqrt(1 - us**2 - vs**2)), np.arcsin(vs)])
    found = np.ravel(in_degrees(hybridce.Link(rx_array=(4, 4)), paths, "rx"))
    np.testing.assert_allclose(found, [50, -30, *drawn.std(axis=1)], rtol=0.02)


def test_the_testbed_demo_beats_the_best_measured_beam(command):
    result = json.loads(
        command("demo", "--testbed", "--sweeps", 10, "--json", "--picture", "a.svg")
    )
    assert result["sweeps"] == 10
    assert max(result["arrival_error_deg"], result["departure_error_deg"]) < 2
    assert 0 <= result["beam_loss_db"] < result["measured_beam_loss_db"] - 0.5
    assert "<!-- true -->" in Path("a.svg").read_text()
    assert "Median error" in command("demo", "--testbed", "--sweeps", 1, "--paths", 2)
