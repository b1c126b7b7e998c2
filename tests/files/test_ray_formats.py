"""The same two rays in every format. The files are written here, from the formats' descriptions."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from gnuradio import hybridce

NAN = np.nan
# phase, delay, power, arrival azimuth and elevation, departure azimuth and elevation
RAYS = [(45, 1e-8, -60, 30, 10, -20, -5), (-90, 4e-8, -66, 100, 0, 15, 20)]
EPISODE = [[-60, 1e-8, 95, -20, 80, 30, 1, 45], [NAN] * 8, [-66, 4e-8, 70, 15, 90, 100, 0, -90]]
P2M = """\
# Receiver Set: Rx
2
1 2
-59.0 1.5e-8 1e-8
1 0 -60 {} 0.1E-07 80 30 95 -20
Tx-Rx
0 0 2
9 9 1
2 1 -66 {} 4e-8 90 100 70 15
Tx-R-Rx
0 0 2
4 0 1
9 9 1
2 0
"""
CSV = """\
Rays of the lab
Link;Tx_Azimuth;tx_elevation;note;delay_ns;power_dbm;rx_azimuth;rx_elevation;phase (deg)
a;-20;-5;line of sight;10,0;-60;30;10;45

a;15;20;;40;-66,0;100;0;-90
"""


def write(name):
    links = np.array([EPISODE, np.full((3, 8), NAN)], np.float32)
    if name == "episode.npz":
        np.savez(name, allEpisodeData=links[None])
    elif name.endswith(".hdf5"):
        with h5py.File(name, "w") as file:
            file["channel_challenge" if "itu" in name else "allEpisodeData"] = (
                links if "itu" in name else links[None]
            )
    else:
        Path(name).write_text(CSV if name.endswith(".csv") else P2M.format(45, -90))
    return name


@pytest.mark.parametrize(
    "name", ["episode.npz", "episode.hdf5", "itu.hdf5", "a.p2m", "p2m.txt", "a.csv"]
)
def test_each_format(command, name):
    links = hybridce.load_rays(write(name)).links
    np.testing.assert_allclose(links[0].tolist(), RAYS, rtol=1e-6)
    summary = json.loads(command("rays", name, "--json"))
    count = 1 if name.endswith(".csv") else 2
    assert (summary["links"], summary["rays"], summary["empty_links"]) == (count, 2, count - 1)
    demo = command("demo", "--rays", name, "--sweeps", 2, "--method", "gridless", "--json")
    assert json.loads(demo)["nmse_db"] < -20


def test_a_folder_is_read_in_the_order_of_its_episodes(tmp_path):
    for number in (10, 9):
        np.savez(tmp_path / f"e{number}.npz", allEpisodeData=[[[[-number, 0, 0, 0, 0, 0, 1]]]])
    assert [rays["power_dbm"][0] for rays in hybridce.load_rays(tmp_path).links] == [-9, -10]


def test_missing_phases_come_from_the_seed_and_are_reported(tmp_path):
    (tmp_path / "old.p2m").write_text(P2M.format("", ""))
    rays, link = hybridce.load_rays(tmp_path / "old.p2m"), hybridce.Link(sample_rate=1e9)
    gains = [rays.paths(link, 0, np.random.default_rng(seed)).gain[0] for seed in (1, 1, 2)]
    assert gains[0] == gains[1] != gains[2]
    assert all(
        part in rays.omissions(link)
        for part in ("1 of 2 links", "1 of 2 rays", "2 rays have no phase")
    )


def test_orientation_and_amplitudes(command):
    options = {"rx_orientation": (30, 10), "tx_orientation": 10, "challenge_amplitudes": True}
    paths = hybridce.load_rays(write("a.csv"), **options).paths(hybridce.Link(), 0)
    assert (paths.u_rx[0], paths.v_rx[0]) == pytest.approx((0, 0), abs=1e-12)
    assert paths.u_tx[0] == pytest.approx(-0.5 * np.cos(np.deg2rad(5)))
    assert abs(paths.gain[1]) == pytest.approx(10**-0.6)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("a.p2m", b"4 0 1\n9 9 1\n2 0\n", b"", "cut short after line 11"),
        ("a.p2m", b"0.1E-07", b"soon", "line 5: 'soon'"),
        ("a.p2m", b"2 0\n", b"2 0\n3 0\n", "line 15 follows"),
        ("a.csv", b"power_dbm", b"gain", "lacks the column power_dbm"),
        ("a.csv", b";0;-90", b"", "line 5 has 7 values"),
        ("episode.npz", b"allEpisodeData", b"someOtherArray", "none of the keys allEpisodeData"),
        ("episode.hdf5", b"TREE", b"", "damaged"),
    ],
)
def test_damage_names_its_line_or_key(command, name, old, new, cause):
    path = Path(write(name))
    path.write_bytes(path.read_bytes().replace(old, new))
    assert cause in command("rays", name, fails=True)


def test_the_shipped_sets_are_small():
    assert (
        sum(path.stat().st_size for path in (Path(hybridce.__file__).parent / "data").iterdir())
        < 3e6
    )
    assert all(hybridce.load_rays(name).summary()["links"] > 800 for name in ("train", "test"))


@pytest.mark.parametrize(
    ("rows", "outcome"),
    [
        ('1,-70.5,990,20,5,0,0\n1,-76,"1,010",9,9,0,0', "line 3: '1,010' may hold a thousands"),
        ('1,-70,990,20,5,0,0\n1,-76,"1,010",9,9,0,0', "may hold a thousands"),
        ('1,"-70,5",990,20,5,0,0\n1,-76,1.010,9,9,0,0', "may hold a thousands"),
        ("1,-70,990,20,5,0,0\n,-76,10,9,9,0,0", "line 3 names no link"),
        ("1,-70,990,20,5,95,0", "from the horizon"),
        ('1,"-70,5","1,010",20,5,0,0', 1.01e-9),
        ("1,-70,1.010,20,5,0,0", 1.01e-9),
    ],
)
def test_a_spreadsheet_is_not_misread(tmp_path, rows, outcome):
    header = "link_id,power_dbm,delay_ns,rx_azimuth,tx_azimuth,rx_elevation,tx_elevation\n"
    (path := tmp_path / "rays.csv").write_text(header + rows)
    if isinstance(outcome, str):
        with pytest.raises(ValueError, match=outcome):
            hybridce.load_rays(path)
    else:
        assert hybridce.load_rays(path).links[0]["delay"][0] * 1e9 == pytest.approx(outcome * 1e9)


def test_a_folder_or_script_named_test_does_not_hide_the_shipped_set(command):
    links = hybridce.load_rays("test").summary()["links"]
    Path("test").mkdir()
    assert hybridce.load_rays("test").summary()["links"] == links
    write("episode.npz")
    episode = Path("episode.npz").rename("test/episode.npz")
    assert hybridce.load_rays("test").summary()["links"] == 2
    episode.unlink()
    Path("test").rmdir()
    Path("test").write_text("#!/bin/sh\npytest\n")
    assert json.loads(command("demo", "--sweeps", 1, "--method", "sw-omp", "--json"))["sweeps"] == 1
