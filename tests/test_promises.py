"""What a release wrote still opens, and what it offered is still there."""

import importlib
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
import reference
from gnuradio import hybridce
from released import scene_v2
from released.scene_v1 import ERRORS, PATHS, samples, small_link
from released.surface import surface

V1, V2 = (Path(__file__).parent / "released" / name for name in ("v1", "v2"))
TRUTH = reference.channel(small_link(), PATHS)


def assert_same_arrays(found, wanted, *names):
    for name in names:
        np.testing.assert_allclose(getattr(found, name), getattr(wanted, name), atol=1e-8)


def assert_is_the_codebook(codebook):
    assert_same_arrays(codebook, small_link().codebook, "precoders", "combiners", "symbols")


def assert_is_the_calibration(calibration):
    errors = hybridce.Impairments(**ERRORS).errors(small_link())
    assert_same_arrays(calibration, errors, "tx_elements", "rx_elements", "tx_chains", "rx_chains")


def assert_is_the_link(link):
    assert (link.tx_array.shape, link.tx_array.spacing) == ((1, 4), (0.5, 0.5))
    assert (link.rx_array.shape, link.rx_array.spacing) == ((1, 8), (0.45, 0.45))
    assert sorted(link.subcarriers) == [*range(-6, 0), *range(1, 7)]
    assert (link.fft_size, link.cyclic_prefix, link.delay_taps, link.rolloff) == (16, 8, 8, 0.6)
    assert (link.phase_bits, link.wiring, link.preamble) == (3, "full", True)
    assert (link.sample_rate, link.guard_time, link.sweep_period) == (1e6, 4e-6, 0.01)
    assert_is_the_codebook(link.codebook)
    assert_is_the_calibration(link.calibration)


def test_a_link_and_its_parts_open_whole():
    assert_is_the_link(hybridce.load_link(V1 / "link.npz"))
    assert_is_the_codebook(hybridce.load_codebook(V1 / "codebook.npz"))
    assert_is_the_codebook(hybridce.load_codebook(V1 / "codebook.csv"))
    assert_is_the_calibration(hybridce.load_calibration(V1 / "calibration.npz"))


@pytest.mark.parametrize("name", ["measurement.npz", "measurement.mat"])
def test_a_measurement_opens_whole_and_gives_its_channel(name):
    measurement = hybridce.load_measurement(V1 / name)
    assert_is_the_link(measurement.link)
    assert list(measurement.noise_var) == [0.01, 0.02]
    found = hybridce.estimate(measurement, track_phase=False)
    assert len(found) == 2
    assert reference.nmse_db(found.channel, TRUTH) < -30


def test_trained_weights_still_rank_the_cells():
    measurement = hybridce.load_measurement(V1 / "measurement.npz")
    options = {"model": V1 / "weights.safetensors", "shortlist": 8, "track_phase": False}
    found = hybridce.estimate(measurement, "refined", **options)
    assert reference.nmse_db(found.channel, TRUTH) < -15


def test_a_recording_gives_its_paths(command):
    command("replay", V1 / "take", "--output", "out.npz")
    found = np.load("out.npz")
    np.testing.assert_allclose(found["path_u_rx"][:, :2], [PATHS.u_rx], atol=0.01)
    np.testing.assert_allclose(found["path_u_tx"][:, :2], [PATHS.u_tx], atol=0.01)
    np.testing.assert_allclose(found["carrier_offset"], [900], atol=50)


def test_the_same_samples_are_sent_and_emulated():
    released, now = np.load(V1 / "samples.npz"), samples()
    assert sorted(now) == sorted(released)
    for name, wanted in released.items():
        # Rounding may move a sample by one step of the ADC.
        tolerance = 2e-3 if name == "preamble_received" else 1e-5
        np.testing.assert_allclose(now[name], wanted, atol=tolerance, err_msg=name)


def test_patterns_and_analog_errors_open_whole():
    link, wanted = hybridce.load_link(V2 / "link.npz"), scene_v2.wide_link()
    assert (link.preamble_beams, link.guard_time) == ("wide", 2e-5)
    assert_same_arrays(link.switched_codebook, wanted.switched_codebook, "precoders", "combiners")
    tables = [hybridce.load_patterns(V2 / f"patterns.{suffix}") for suffix in ("npz", "csv")]
    for table in (link.rx_patterns, *tables):
        assert_same_arrays(table, scene_v2.patterns(), "responses", "azimuths")
    errors = hybridce.Impairments(**scene_v2.ANALOG).errors(scene_v2.steered_link())
    for found in (link.calibration, hybridce.load_calibration(V2 / "calibration.npz")):
        names = "rx_elements", "tx_coupling", "rx_beams", "rx_beam_gains", "filters", "frequencies"
        assert_same_arrays(found, errors, *names)


@pytest.mark.parametrize("name", ["pilots.npz", "pilots.mat", "powers.npz", "powers.mat"])
def test_partial_sweeps_of_pilots_and_powers_give_their_path(name):
    measurement = hybridce.load_measurement(V2 / name)
    sweeps = measurement.powers if "powers" in name else measurement.pilots
    assert list(np.isnan(sweeps.reshape(2, 35, -1)).all(axis=2).sum(axis=1)) == [4, 4]
    for found in hybridce.estimate(measurement):
        assert (found.paths[0].u_rx, found.paths[0].u_tx) == pytest.approx((0.35, -0.25), abs=0.01)


def test_a_file_of_estimates_keeps_its_keys_and_its_choice(command):
    command("estimate", V2 / "powers.npz", "--predict", V2 / "link.npz", "--output", "out.npz")
    released, now = np.load(V2 / "estimates.npz"), np.load("out.npz")
    for key, wanted in released.items():
        assert (now[key].ndim, now[key].dtype.kind) == (wanted.ndim, wanted.dtype.kind), key
    assert list(now["best_beam"]) == list(released["best_beam"])


def test_a_trained_prior_still_gives_a_remainder():
    link = hybridce.Link(tx_array=8, rx_array=16)
    measurement, truth = hybridce.simulate(link, "cdl-c", 10)
    found = hybridce.estimate(measurement, prior=V2 / "prior.safetensors")
    assert len(found[0].clusters)
    assert truth.nmse_db(found) < -10


def test_a_recording_with_a_wide_preamble_gives_its_path(command):
    command("replay", V2 / "take", "--output", "out.npz")
    found = np.load("out.npz")
    first = found["path_u_rx"][0, 0], found["path_u_tx"][0, 0]
    assert first == pytest.approx((0.35, -0.25), abs=0.01)
    np.testing.assert_allclose(found["carrier_offset"], [500], atol=50)


def test_the_same_preambles_and_stepped_frames_are_sent():
    released, now = np.load(V2 / "samples.npz"), scene_v2.samples()
    assert sorted(now) == sorted(released)
    for name, wanted in released.items():
        np.testing.assert_allclose(now[name], wanted, atol=1e-5, err_msg=name)


@pytest.mark.parametrize(("release", "count"), [(V1, 8), (V2, 13)], ids=["v1", "v2"])
def test_the_examples_compile_and_a_simulated_one_runs(user, tmp_path, release, count):
    with zipfile.ZipFile(release / "examples.zip") as archive:
        archive.extractall(tmp_path)
    user("grcc", "-o", tmp_path, *tmp_path.glob("*.grc"))
    assert (
        len([path for path in tmp_path.glob("*.grc") if path.with_suffix(".py").exists()]) == count
    )
    output = user(*user.python, tmp_path / "impaired.py")
    assert float(re.findall(r"mean_nmse_db \. (\S+?)\)", output)[-1]) < -20


@pytest.mark.parametrize("release", [V1, V2], ids=["v1", "v2"])
def test_nothing_public_is_gone(release):
    released = (release / "surface.txt").read_text().splitlines()
    gone = set(released) - set(surface())
    assert sorted(line for line in gone if "(_" not in line) == []


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("cli", "main"),
        ("estimators.options", "Options"),
        ("model.estimate", "FOUND_PATH"),
        ("model.estimate", "PATH_FIELDS"),
        ("model.sensing", "Sensing"),
    ],
)
def test_what_a_release_imported_from_a_submodule_is_still_there(module, name):
    assert hasattr(importlib.import_module(f"gnuradio.hybridce.{module}"), name)
