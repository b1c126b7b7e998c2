"""Calibration through `calibrate`, `estimate`, `replay`, `demo` and `bench`."""

import json
import re
from dataclasses import replace
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
from flowgraphs import Graph
from gnuradio import hybridce
from gnuradio.hybridce.benchmarks.speed.calibration import time_calibration
from gnuradio.hybridce.calibration.sample import spread
from gnuradio.hybridce.cli import main
from gnuradio.hybridce.cli.bench.speed_tables import show_calibration
from gnuradio.hybridce.cli.demo import rough as rough_demo
from gnuradio.hybridce.evaluation.hardware_errors import error_lines
from rough import FAULTS, LINK, residual, sweeps

CALIBRATE = ["calibrate", "in.npz", "--output", "cal.npz"]


def colours(path):
    return len(np.unique(matplotlib.image.imread(path)[::3, ::3].reshape(-1, 4), axis=0))


def test_a_calibration_without_angles_serves_other_sweeps(command):
    hybridce.save_measurement("in.npz", sweeps(10, missing=0.1))
    text = command(*CALIBRATE, "--picture", "errors.png")
    assert "10 sweeps of 10 channels" in text
    assert 15 < float(re.search(r"rx elements.*?(\d+) deg at most", text)[1]) < 35
    assert float(re.search(r"([\d.]+) dB of ripple", text)[1]) == pytest.approx(2, abs=0.5)
    assert float(re.search(r"predicted ([\d.]+) dB better", text)[1]) > 1
    assert colours("errors.png") > 100

    hybridce.save_measurement("new.npz", sweeps(3, seed=1))
    arguments = ["estimate", "new.npz", "--max-paths", 2, "--no-remainder", "--output"]
    command(*arguments, "plain.npz")
    command(*arguments, "better.npz", "--calibration", "cal.npz")
    assert np.load("better.npz")["residual"].sum() < np.load("plain.npz")["residual"].sum() / 2
    assert "overwrite" in command(*arguments, "cal.npz", "--calibration", "cal.npz", fails=True)


def test_it_learns_from_a_table_of_powers(command):
    link = hybridce.Link(tx_array=1, rx_array=8, rx_chains=1, frames=40, fft_size=1)
    faults = hybridce.Impairments(element_phase_deg=25)
    powers = sweeps(12, link=link, faults=faults, paths=1, powers=True).powers
    hybridce.save_link("link.npz", link)
    rows = (f"{index % 40},{power}" for index, power in enumerate(powers.ravel()))
    Path("in.csv").write_text("\n".join(["frame,power", *rows]))
    assert "rx elements" in command(
        *["calibrate", "in.csv", "--link", "link.npz", "--output", "cal.npz"]
    )
    new = sweeps(5, 1, link, faults, 1, powers=True)
    assert residual(new, hybridce.load_calibration("cal.npz")) < residual(new, None)


def test_good_hardware_has_nothing_to_teach(command):
    hybridce.save_measurement("in.npz", sweeps(8, faults=None))
    text = command("estimate", "in.npz", "--self-calibrate", "--output", "out.npz")
    assert text.startswith("Nothing was worth learning from 8 sweeps")
    assert "Sweep 0" in text


def test_replay_learns_from_its_recording(command, capfd):
    graph, channel = Graph(), hybridce.hybrid_channel(LINK, 2, 15, impairments=FAULTS)
    graph.chain(hybridce.training_sequencer(LINK, 8), channel, 2)
    graph.chain(channel, hybridce.recorder(LINK, "take"), 2)
    graph.run()
    command("replay", "take", "--output", "plain.npz")
    assert main(["replay", "take", "--self-calibrate", "--output", "better.npz"]) == 0
    assert "Calibrated from 8 sweeps" in capfd.readouterr().err
    before, after = (np.load(name)["array_error"] for name in ("plain.npz", "better.npz"))
    assert len(after) == 8
    assert after.sum() < before.sum() / 10


def test_a_long_recording_is_sampled_from_end_to_end():
    kept = np.ravel(spread((np.array([number]) for number in range(1000)), 100))
    assert kept.tolist() == list(range(0, 1000, 16))


@pytest.mark.parametrize(
    ("kind", "cause"), [("few", "only 2 sweeps"), ("static", "static"), ("noise", "path")]
)
def test_poor_sweeps_overwrite_nothing(command, rng, kind, cause):
    measurement = {
        "few": sweeps(2),
        "static": sweeps(5, paths=[(0.3, -0.2, 2)]),
        "noise": hybridce.Measurement(LINK, rng.normal(size=(6, 30, 2, 32)).view(complex)),
    }[kind]
    hybridce.save_measurement("in.npz", measurement)
    Path("cal.npz").write_text("earlier")
    assert re.search(f"in.npz: .*{cause}", command(*CALIBRATE, fails=True))
    assert Path("cal.npz").read_text() == "earlier"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("calibrate in.npz --rx-angle 3", "both --rx-angle and --tx-angle"),
        ("calibrate in.npz --tx-elevation 3", "--tx-elevation needs"),
        ("calibrate in.npz --chains-only other.npz", "--chains-only needs"),
        ("calibrate in.npz --per-beam", "is for captures"),
        ("calibrate in.npz --picture in.doc", "picture format"),
        ("calibrate in.npz --doppler --coherence none", "doppler needs"),
        ("calibrate in.npz --rx-angle 0 --tx-angle 0 --chains-only other.npz", "other.npz: the"),
        ("estimate in.npz --calibration other.npz", "other.npz: the calibration is for"),
        ("estimate in.npz --self-calibrate --doppler --method sw-omp", "doppler needs"),
    ],
)
def test_bad_arguments(command, arguments, cause):
    hybridce.save_measurement("in.npz", sweeps(1))
    hybridce.save_calibration("other.npz", FAULTS.errors(hybridce.Link()))
    assert cause in command(*arguments.split(), "--output", "out.npz", fails=True)
    assert not Path("out.npz").exists()


def test_the_sizes_of_known_errors():
    frequencies = np.linspace(-0.4, 0.4, 81)
    # The group delay is f samples, and the gain 2.5 f dB.
    response = 10 ** (frequencies / 8) * np.exp(-1j * np.pi * frequencies**2)
    errors = replace(
        hybridce.Impairments().errors(LINK),
        tx_elements=3j * np.exp(1j * np.deg2rad([10, -10, 0, 0])),
        rx_coupling=0.1 * np.eye(8, k=1),
        filters=[response, response],
        frequencies=frequencies,
    )
    elements, coupling, filters = (" ".join(line.split()) for line in error_lines(errors))
    assert elements == "tx elements 0.0 dB 10 deg at most, 0.0 dB 7 deg rms"
    assert coupling.startswith("rx coupling -20.0 dB at most")
    assert filters.startswith("filters 2.0 dB of ripple and 0.79 samples")


@pytest.mark.parametrize(("rate", "unit"), [(1e6, "Hz"), (None, "cycles a sweep")])
def test_the_table_of_paths_shows_doppler(command, rate, unit):
    link = LINK.replace(sample_rate=1e6)
    shifted = sweeps(1, link=link, faults=hybridce.Impairments(carrier_offset=500), paths=1)
    hybridce.save_measurement("in.npz", shifted.replace(sample_rate=rate))
    assert "Doppler" not in command("estimate", "in.npz", "--output", "out.npz")
    lines = command("estimate", "in.npz", "--output", "out.npz", "--doppler").splitlines()
    assert lines[1].endswith(f"Doppler ({unit})")
    expected = 500 if rate else 500 * link.frames * link.frame_time
    assert float(lines[2].split()[-3]) == pytest.approx(expected, rel=0.05)


def test_the_rough_demo_gains_by_learning(command, monkeypatch):
    small = LINK.replace(fft_size=32, cyclic_prefix=16, rolloff=None)
    monkeypatch.setattr(rough_demo, "rough_link", lambda: small)
    arguments = "demo --rough --paths 2 --snr 15 --sweeps 12 --json --picture rough.png"
    result = json.loads(command(*arguments.split()))
    before, after, known = (result[name]["beam_nmse_db"] for name in ("before", "after", "known"))
    assert known - 1 < after < before - 6
    # Four seeds gain 5 to 10 dB in the air.
    assert result["after"]["nmse_db"] < result["before"]["nmse_db"] - 4
    assert colours("rough.png") > 100
    assert "cannot go with --rough" in command("demo", "--rough", "--impaired", fails=True)


def test_the_benchmark_times_real_learning():
    result = time_calibration(1, LINK)
    assert [row["sweeps"] for row in result["learning"]] == [1, 10]
    assert result["learning"][1]["gain_db"] > 0.1
    assert "Ten times the sweeps" in "".join(show_calibration(result))
