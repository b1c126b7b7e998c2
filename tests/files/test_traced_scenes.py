"""NIST Q-D files and Raymobtime's V2V episodes."""

import json

import h5py
import numpy as np
import pytest
from gnuradio import hybridce

RECORD = {
    "TX": 0,
    "RX": 1,
    "PAA_TX": 0,
    "PAA_RX": 0,
    "Delay": [[1e-8, 3e-8], [], [2e-8]],
    "Gain": [[-70, -76.5], [], [-80]],
    "Phase": [[0, np.pi / 2], [], [1]],
    "AODEL": [[90, 100], [], [90]],
    "AODAZ": [[10, 350], [], [20]],
    "AOAEL": [[90, 60], [], [90]],
    "AOAAZ": [[190, 30], [], [40]],
}
LINE = json.dumps(RECORD)


@pytest.mark.parametrize(
    "text",
    [f"{LINE}\n{LINE}\n", f"\ufeff{LINE}\r\n\r\n{LINE}", json.dumps([RECORD] * 2, indent=1)],
    ids=["lines", "windows", "list"],
)
def test_each_nist_time_step_with_rays_is_a_link(tmp_path, text):
    (tmp_path / "qd").write_text(text)
    links = hybridce.load_rays(tmp_path / "qd").links
    assert list(map(len, links)) == [2, 1, 2, 1]
    assert links[2][1].tolist() == pytest.approx((90, 3e-8, -76.5, 30, 30, 350, -10))


def test_a_nist_line_cut_anywhere_is_named(tmp_path):
    for length in range(1, len(LINE)):
        for rest in ("", f"\n{LINE}"):
            (tmp_path / "qd").write_text(f"{LINE}\n{LINE[:length]}{rest}")
            with pytest.raises(ValueError, match="line 2 is cut short"):
                hybridce.load_rays(tmp_path / "qd")


@pytest.mark.parametrize(
    "old, new",
    [
        ("Gain", "Loss"),
        ("-76.5", "null"),
        ("-76.5", "NaN"),
        ("-76.5", "true"),
        (", -76.5", ""),
        ("[-80]", "-80"),
        ("3e-08", "30"),
        ("100", "-10"),
        (LINE, "7"),
    ],
)
def test_a_damaged_nist_line_is_named(tmp_path, old, new):
    (tmp_path / "qd").write_text(f"{LINE}\n\n{LINE.replace(old, new)}\n")
    with pytest.raises(ValueError, match="line 3"):
        hybridce.load_rays(tmp_path / "qd")


def test_v2v_episodes_are_read_without_their_interactions(tmp_path):
    episode = np.full((2, 2, 3, 4, 10), np.nan)
    episode[1, 0, 2, 0] = -60, 1e-8, 95, -20, 80, 30, 1, 45, 180, 270
    with h5py.File(tmp_path / "e0.hdf5", "w") as file:
        file["allEpisodeData"] = episode
    with h5py.File(tmp_path / "e0_interactions.hdf5", "w") as file:
        file["allInteractionsNumbers"] = np.zeros((2, 2, 3, 4))
    links = hybridce.load_rays(tmp_path).links
    assert list(map(len, links)) == [0] * 8 + [1] + [0] * 3
    assert links[8][0].tolist() == pytest.approx((45, 1e-8, -60, 30, 10, -20, -5))
    with pytest.raises(ValueError, match="the episode beside it"):
        hybridce.load_rays(tmp_path / "e0_interactions.hdf5")


def test_only_radians_get_a_warning(tmp_path, recwarn):
    for last, warned in ((40, 0), (6.1, 1)):
        (tmp_path / "rays").write_text(f"0 0 -60 0.5 0 -2.1 0\n0 1e-8 -65 3.1 0.2 {last} 0\n")
        hybridce.load_rays(tmp_path / "rays")
        assert sum("look like radians" in str(each.message) for each in recwarn) == warned
