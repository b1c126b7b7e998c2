from pathlib import Path

import numpy as np
import pytest
import reference
from gnuradio import hybridce
from gnuradio.hybridce.cli import main


@pytest.fixture
def arrays(link, paths, rng):
    truth = reference.channel(link, paths)
    sweeps = [reference.pilots(link, h, 0.1, rng) for h in (truth, 0 * truth)]
    return {"pilots": np.array(sweeps), **vars(link.codebook), "rolloff": 0.8}


def test_the_output_file(command, arrays, link, paths):
    np.savez("in.npz", **arrays)
    command("estimate", "in.npz", "--method", "refined", "--output", "out.npz")
    out = np.load("out.npz")
    assert out["channel"].shape == (2, 16, 16, 8)
    assert reference.nmse_db(out["channel"][0], reference.channel(link, paths)) < -18
    assert out["noise_var"] == pytest.approx([0.1, 0.1], rel=0.2)
    assert out["path_count"][1] == 0
    assert out["path_u_rx"][0, 0] == pytest.approx(0.31, abs=0.02)
    assert np.isnan(out["path_u_rx"][1]).all()
    assert out["format_version"] == 1
    hybridce.estimate(hybridce.load_measurement("in.npz"), "refined").save("same.npz")
    assert Path("same.npz").read_bytes() == Path("out.npz").read_bytes()


def test_options_reach_the_estimator(command, arrays):
    np.savez("in.npz", **{**arrays, "pilots": arrays["pilots"][0]})
    options = ["--method", "sw-omp", "--grid", "20x10", "--max-paths", "2"]
    command("estimate", "in.npz", "--output", "out.npz", *options)
    cells = np.load("out.npz")["path_u_rx"] * 10
    assert cells.shape == (1, 2)
    np.testing.assert_allclose(cells, cells.round(), atol=1e-9)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"symbols": None}, "lacks symbols"),
        ({"pilots": np.ones((2, 39, 2, 16))}, "pilots must have the shape"),
        ({"pilots": np.full((40, 2, 16), np.nan)}, "NaN"),
        ({"combiners": np.ones((40, 16, 2))}, "singular"),
        ({"noise_var": -10}, "not decibels"),
        ({"noise_var": np.array([None])}, "Python objects"),
        ({"fft_size": 64}, "add the key subcarriers"),
        ({"subcarriers": np.r_[-8:0, 1:9]}, "add the key fft_size"),
        ({"pilots": np.ones((40, 2, 16, 3))}, "sweeps first"),
        ({"delay_taps": 17}, "delay_taps"),
        ({"format_version": 99}, "upgrade"),
    ],
)
def test_a_bad_file_names_its_cause_and_loses_nothing(command, arrays, change, cause):
    np.savez("in.npz", **{k: v for k, v in (arrays | change).items() if v is not None})
    Path("out.npz").write_text("earlier")
    assert cause in command("estimate", "in.npz", "--output", "out.npz", fails=True)
    assert Path("out.npz").read_text() == "earlier"
    assert len(list(Path().iterdir())) == 2


def test_missing_cut_and_flipped_files(command, arrays):
    assert "No such file" in command("estimate", "in.npz", "--output", "out.npz", fails=True)
    np.savez("in.npz", **arrays)
    assert "overwrite" in command("estimate", "in.npz", "--output", "in.npz", fails=True)
    data = Path("in.npz").read_bytes()
    for damaged in (data[:5000], b"", data[:999] + bytes([data[999] ^ 1]) + data[1000:]):
        Path("in.npz").write_bytes(damaged)
        assert "damaged" in command("estimate", "in.npz", "--output", "out.npz", fails=True)


def test_measurements_and_codebooks_survive_a_round_trip(tmp_path, rng):
    link = hybridce.Link(rx_array=(2, 4), frames=3, fft_size=32, subcarriers=10, rolloff=None)
    saved = hybridce.Measurement(link, reference.noise(rng, 2, 3, 4, 10), [0.5, 2])
    hybridce.save_measurement(tmp_path / "m.npz", saved)
    loaded = hybridce.load_measurement(tmp_path / "m.npz")
    np.testing.assert_array_equal(loaded.pilots, saved.pilots)
    np.testing.assert_array_equal(loaded.link.subcarriers, link.subcarriers)
    assert list(loaded.noise_var) == [0.5, 2]
    assert (loaded.link.rx_array, loaded.link.rolloff) == (link.rx_array, None)
    hybridce.save_codebook(tmp_path / "c.npz", link.codebook)
    book = hybridce.load_codebook(tmp_path / "c.npz")
    np.testing.assert_array_equal(book.combiners, link.codebook.combiners)


def test_a_poor_fit_is_reported(capfd, tmp_path, arrays):
    arguments = ["estimate", str(tmp_path / "in.npz"), "--output", str(tmp_path / "out.npz")]
    arrays["pilots"] = arrays["pilots"][0]
    np.savez(arguments[1], **arrays, noise_var=0.1)
    assert main(arguments) == 0
    assert capfd.readouterr().err == ""
    np.savez(arguments[1], **arrays | {"combiners": arrays["combiners"].conj()}, noise_var=0.1)
    assert main(arguments) == 0
    assert "1 of 1 sweeps have poor_fit" in capfd.readouterr().err


def test_files_of_the_wrong_kind(command, arrays):
    np.savez("in.npz", **arrays)
    assert ".npz or .mat" in command("estimate", "in.npz", "--output", "out.csv", fails=True)
    assert "replay" in command("estimate", "take.sigmf-meta", "--output", "out.npz", fails=True)
    hybridce.save_measurement("in.mat", hybridce.load_measurement("in.npz"))
    Path("in.mat").write_bytes(Path("in.mat").read_bytes()[:5000])
    assert "cut short" in command("estimate", "in.mat", "--output", "out.npz", fails=True)
