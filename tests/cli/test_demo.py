import json
import sys
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
from gnuradio.hybridce.evaluation.pictures import demo as demo_picture
from gnuradio.hybridce.methods.registry import METHODS


def test_the_table_and_the_picture(command):
    rows = [line.split() for line in command("demo", "--sweeps", 3, "--snr", 5).splitlines()]
    scores = {row[0]: float(row[1]) for row in rows if row and row[0] in METHODS}
    assert set(scores) == set(METHODS)
    assert max(scores.values()) < -6
    pixels = matplotlib.image.imread("hybridce-demo.png")
    assert len(np.unique(pixels.reshape(-1, 4), axis=0)) > 200


@pytest.mark.parametrize(("method", "panels"), [("sw-omp", 3), ("refined", 4)])
def test_the_picture_shows_the_named_method_in_degrees(command, monkeypatch, method, panels):
    figures = []
    monkeypatch.setattr(demo_picture, "save_figure", lambda path, figure: figures.append(figure))
    Path("rays.txt").write_text("0 1e-8 -60 30 0 -20 0\n")
    command("demo", "--rays", "rays.txt", "--sweeps", 1, "--snr", 10, "--method", method)
    *images, estimate, paths = shown = [panel for panel in figures[0].axes if panel.get_title()]
    assert len(shown) == panels
    assert method in estimate.get_title()
    true, found = (marks.get_offsets()[0].tolist() for marks in paths.collections)
    assert sorted(np.abs(true)) == pytest.approx([20, 30])
    assert found == pytest.approx(true, abs=2.5)
    for panel in (*images, estimate):
        corners, values = panel.collections[0].get_coordinates(), panel.collections[0].get_array()
        centres = (corners[1:, 1:] + corners[:-1, :-1]).reshape(-1, 2) / 2
        assert centres[values.argmax()].tolist() == pytest.approx(true, abs=2.5)


def test_the_result_comes_before_what_was_left_out(user):
    script = "import os; os.dup2(1, 2); from gnuradio.hybridce.cli import main; main()"
    lines = user(sys.executable, "-c", script, "demo", "--sweeps=1", "--method=sw-omp").splitlines()
    assert lines[0].startswith("16 to 64 antennas")
    assert "are left out" in lines[-1]


def test_json_is_all_that_it_prints(command, tmp_path):
    (tmp_path / "rays.txt").write_text("0 1e-8 -60 30 0 -20 0\n90 3e-8 -66 -40 5 10 0\n")
    arguments = [
        "demo",
        "--rays",
        "rays.txt",
        "--snr",
        "-5",
        "--sweeps",
        "7",
        "--method",
        "refined",
        "--json",
    ]
    result = json.loads(command(*arguments))
    assert result["sweeps"] == 7
    assert -20 < result["nmse_db"] < -12
    assert json.loads(command(*arguments)) == result
    assert json.loads(command(*arguments, "--seed", 1)) != result


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--sweeps 0", "--sweeps"),
        ("--snr nan", "--snr"),
        ("--rays absent.txt", "absent.txt"),
        ("--gui --snr 3", "--snr cannot go with --gui"),
        ("--testbed --impaired", "--impaired cannot go with --testbed"),
        ("--testbed --grid 4", "--grid cannot go with --testbed"),
        ("--qam 64", "needs --data"),
        ("--data --impaired", "ideal radios"),
        ("--paths 3 --rx-orientation 9", "is for rays"),
        ("--picture sweep.doc", "picture format"),
    ],
)
def test_bad_arguments(command, arguments, cause):
    assert cause in command("demo", *arguments.split(), fails=True)


@pytest.mark.parametrize("arguments", [("demo", "--picture"), ("train", "--output")])
def test_an_input_is_never_overwritten(command, tmp_path, arguments):
    (tmp_path / "rays.txt").write_text(rays := "0 1e-8 -60 30 0 -20 0\n")
    assert "overwrite" in command(*arguments, "rays.txt", "--rays", "rays.txt", fails=True)
    assert (tmp_path / "rays.txt").read_text() == rays


def test_the_suffix_chooses_the_picture_format(command, tmp_path):
    command("demo", "--sweeps", 1, "--method", "sw-omp", "--picture", "sweep.PDF")
    assert (tmp_path / "sweep.PDF").read_bytes().startswith(b"%PDF")
