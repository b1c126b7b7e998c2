from pathlib import Path

import h5py
import numpy as np
import pytest
import reference
from gnuradio import hybridce
from scipy import io


def save_v73(path, arrays):
    """As MATLAB lays it out: axes reversed, at least two of them, complex as a compound."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for key, value in arrays.items():
            value = np.atleast_2d(value).T
            if np.iscomplexobj(value):
                value = np.rec.fromarrays([value.real, value.imag], names="real,imag")
            file[key] = value


@pytest.fixture
def arrays(paths, rng):
    link = hybridce.Link(tx_array=8, rx_array=16, tx_chains=1, rx_chains=2, frames=40)
    truth = reference.channel(link, paths)
    sweeps = np.array([reference.pilots(link, h, 0.1, rng) for h in (truth, 0 * truth, truth)])
    return {
        "pilots": sweeps,
        **vars(link.codebook),
        "rolloff": 0.8,
        "fft_size": 16.0,
        "subcarriers": link.subcarriers * 1.0,
    }


@pytest.mark.parametrize("version", ["5", "7.3"])
def test_mat_files_give_what_npz_files_do(command, arrays, version):
    np.savez("in.npz", **arrays)
    # MATLAB drops a last axis of length 1.
    (io.savemat if version == "5" else save_v73)(
        "in.mat", arrays | {"precoders": arrays["precoders"][..., 0]}
    )
    command("estimate", "in.npz", "--output", "out.npz")
    command("estimate", "in.mat", "--output", "out.mat", "--mat-version", version)
    if version == "5":
        written = io.loadmat("out.mat")
    else:
        assert io.matlab.matfile_version("out.mat") == (2, 0)
        with h5py.File("out.mat") as file:
            assert file["channel"].attrs["MATLAB_class"] == b"single"
            # MATLAB stores an empty array as its sides.
            written = {
                key: np.zeros(data[()]) if data.attrs.get("MATLAB_empty") else data[()].T
                for key, data in file.items()
            }
        written = {
            k: v["real"] + 1j * v["imag"] if v.dtype.names else v for k, v in written.items()
        }
    assert written["channel"].shape == (3, 16, 16, 8)
    texts = [row if version == "5" else "".join(map(chr, row)) for row in written["cause"]]
    written["cause"] = np.char.rstrip(texts)
    assert [bool(text) for text in written["cause"]] == [False, True, False]
    for key, expected in np.load("out.npz").items():
        if key == "outliers":
            continue  # Text, as the cause is, and empty here.
        np.testing.assert_array_equal(written[key].reshape(expected.shape), expected, key)


def test_a_link_survives_a_mat_file(tmp_path):
    hybridce.save_link(
        tmp_path / "l.mat", hybridce.Link(wiring="subarrays", preamble=True, frames=3)
    )
    link = hybridce.load_link(tmp_path / "l.mat")
    assert (link.wiring, link.preamble, link.frames) == ("subarrays", True, 3)


@pytest.mark.parametrize("save", [io.savemat, save_v73])
def test_a_cut_file_is_refused(command, arrays, save):
    save("in.mat", arrays)
    Path("in.mat").write_bytes(Path("in.mat").read_bytes()[:-20])
    assert "damaged" in command("estimate", "in.mat", "--output", "out.mat", fails=True)


def test_a_struct_is_refused(command, arrays):
    io.savemat("in.mat", arrays | {"pilots": {"y": 1}})
    assert "MATLAB struct" in command("estimate", "in.mat", "--output", "out.mat", fails=True)
