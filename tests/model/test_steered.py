"""Steered codebooks, from `Link`, from tables of beams, from the command and from GRC."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import hybridce
from hypothesis import given
from hypothesis import strategies as st

AZIMUTHS = np.arange(-60.0, 61, 2)


def towards(size, degrees, spacing=0.5):
    """A row for each angle."""
    cycles = spacing * np.outer(np.sin(np.deg2rad(degrees)), np.arange(size))
    return np.exp(2j * np.pi * cycles) / np.sqrt(size)


def heard(beams, **settings):
    link = hybridce.Link(tx_array=1, rx_beams=beams, **{"rx_array": 8} | settings)
    return link.codebook.combiners[..., 0]


def assert_same_beams(found, wanted):
    # Phases are rounded to 16 bits.
    np.testing.assert_allclose(found, wanted, atol=1e-4)


@pytest.mark.parametrize(
    "beams",
    ["-30:30:3", " -30, 0 30", [-30, 0, 30], [[-30, 0], [0, 0], [30, 0]], towards(8, [-30, 0, 30])],
)
def test_every_form_of_the_same_beams(beams):
    assert_same_beams(heard(beams), towards(8, [-30, 0, 30]))


@given(rows=st.integers(1, 4), columns=st.integers(1, 9))
def test_dft_beams_are_orthonormal_and_one_looks_ahead(rows, columns):
    beams = heard("DFT", rx_array=(rows, columns))
    assert_same_beams(beams @ beams.conj().T, np.eye(rows * columns))
    assert np.abs(beams.sum(axis=1)).max() == pytest.approx(np.sqrt(rows * columns))


def test_a_planar_array_steers_in_elevation():
    beam = heard("30/60", rx_array=hybridce.AntennaArray((2, 2), (0.7, 0.5)))[0]
    along, up = 0.5 * 0.25, 0.7 * np.sqrt(0.75)
    assert_same_beams(2 * beam, np.exp(2j * np.pi * np.array([0, along, up, along + up])))


def test_the_transmit_beam_changes_fastest():
    book = hybridce.Link(tx_array=4, rx_array=6, tx_beams=[-20, 5, 40], rx_beams=[0, 10]).codebook
    assert_same_beams(book.sent, towards(4, [-20, 5, 40, -20, 5, 40]))
    assert_same_beams(book.combiners[..., 0], towards(6, [0, 0, 0, 10, 10, 10]))


@given(count=st.integers(4, 13), chains=st.integers(1, 4))
def test_several_chains_share_out_all_the_beams(count, chains):
    link = hybridce.Link(tx_array=1, rx_array=16, rx_chains=chains, rx_beams=f"-50:50:{count}")
    assert link.frames == np.ceil(count / chains)
    likeness = np.abs(towards(16, np.linspace(-50, 50, count)).conj() @ link.codebook.combiners)
    assert_same_beams(likeness.max(axis=(0, 2)), 1)


@pytest.mark.parametrize("wiring", ["full", "subarrays"])
def test_several_chains_send_one_beam(wiring):
    book = hybridce.Link(tx_array=7, tx_chains=2, rx_array=1, tx_beams=[25], wiring=wiring).codebook
    assert_same_beams(book.sent, towards(7, [25]))
    assert np.count_nonzero(book.precoders) == (14 if wiring == "full" else 7)


def test_coarse_shifters_take_the_nearest_phase():
    # The phases rise by 39 degrees an element.
    assert_same_beams(2 * heard([12.5], rx_array=4, phase_bits=2), [[1, 1, 1j, 1j]])


def test_measured_phases_steer_the_beams():
    cables = np.exp(1j * np.arange(8) ** 2)
    patterns = hybridce.Patterns((towards(8, AZIMUTHS) * cables).T, AZIMUTHS)
    gain = heard([21], rx_patterns=patterns).conj() @ (towards(8, [21]) * cables).T
    assert np.abs(gain) == pytest.approx(1, abs=1e-4)
    with pytest.raises(ValueError, match=r"azimuth 70 .* outside the angles of the patterns"):
        heard([70], rx_patterns=patterns)


def test_replace_keeps_the_beams_or_takes_others():
    link = hybridce.Link(tx_array=1, rx_array=8, rx_beams="dft")
    assert link.replace(fft_size=32).codebook is link.codebook
    assert link.replace(rx_beams="0,10", codebook=None).frames == 2


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"rx_beams": "beams.csv"}, "load_beams"),
        ({"rx_beams": "-45:5:45"}, 'looks like FIRST:STEP:LAST: write "-45:45:19"'),
        ({"rx_beams": "0:30:2.5"}, "whole number"),
        ({"rx_beams": "0:30:1e9"}, "COUNT"),
        ({"rx_beams": [0, 120]}, "azimuth 120"),
        ({"rx_beams": [0, np.nan]}, "NaN"),
        ({"rx_beams": []}, "rx_beams must be"),
        ({"rx_beams": np.ones((2, 5))}, "N = 64"),
        ({"rx_beams": np.zeros((2, 64))}, "beam 0 of rx_beams is all zeros"),
        ({"rx_beams": np.eye(2), "rx_array": 2}, "may be weights or angles"),
        ({"rx_beams": [0], "rx_chains": 2}, "too few"),
        ({"rx_beams": "dft", "frames": 100}, "take 1024"),
        ({"rx_beams": "dft", "rx_array": 1024, "tx_array": 1024}, "limit"),
        ({"rx_beams": "dft", "codebook": hybridce.Link(frames=1).codebook}, "either"),
        ({"tx_beams": "dft", "rx_patterns": hybridce.Patterns(np.eye(2), [0, 9])}, "need rx_beams"),
    ],
)
def test_bad_beams_name_their_cause(settings, cause):
    with pytest.raises(ValueError, match=cause):
        hybridce.Link(**settings)


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("Azimuth Deg\n-22,5\n10\n", [-22.5, 10]),
        ("beam,azimuth,elevation,gain_db\n0,-20,0,17\n1,10,0,18\n", [-20, 10]),
        ("el_deg;az_deg\n5;-20\n", [[-20, 5]]),
        ("id,e2_mag,e2_phase_deg,e1_mag,e1_phase_deg\nA,0.5,90,1,180\n", [[-1, 0.5j]]),
    ],
)
def test_tables_of_beams(tmp_path, text, wanted):
    (tmp_path / "beams.csv").write_text(text)
    np.testing.assert_allclose(hybridce.load_beams(tmp_path / "beams.csv"), wanted, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("beam,theta_deg\n0,10\n", "lacks azimuth_deg"),
        ("azimuth\n0.5\n", "radians"),
        ("azimuth\n#DIV/0!\n10\n", "line 2: '#DIV/0!'"),
    ],
)
def test_a_bad_table_names_its_cause(tmp_path, text, cause):
    (tmp_path / "beams.csv").write_text(text)
    with pytest.raises(ValueError, match=f"beams.csv: .*{cause}"):
        hybridce.load_beams(tmp_path / "beams.csv")


def test_the_command_makes_a_link_or_codes(command):
    np.savez("sent.npz", weights=np.eye(2))
    ends = ["--tx-array", 2, "--tx-beams", "sent.npz", "--rx-array", 4, "--rx-beams", "-30:30:3"]
    assert "6 frames" in command("codebook", *ends, "--rx-spacing", 0.6, "--output", "link.npz")
    link = hybridce.load_link("link.npz")
    assert link.rx_array.spacing == (0.6, 0.6)
    assert_same_beams(link.codebook.sent[:2], np.eye(2))
    assert_same_beams(link.codebook.combiners[::2, :, 0], towards(4, [-30, 0, 30], 0.6))
    command("codebook", *ends, "--phase-bits", 2, "--output", "codes.csv")
    assert "rx,0,0,1,0,0,1,2,3" in Path("codes.csv").read_text().split()
    assert "overwrite" in command("codebook", *ends, "--output", "sent.npz", fails=True)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "give a file"),
        (["--rx-beams", "dft"], "need --rx-array"),
        (["--rx-array", "big"], "such as 4x8"),
        (["--rx-patterns", "beams.npz"], "need --rx-beams"),
        (["beams.npz", "--rx-array", 4], "omit beams.npz"),
    ],
)
def test_the_command_refuses_what_is_unclear(command, flags, cause):
    np.savez("beams.npz", patterns=np.eye(2), azimuths=[0, 9])
    assert cause in command("codebook", *flags, "--output", "link.npz", fails=True)
    assert not Path("link.npz").exists()


def test_grc_builds_a_link_with_beams_and_patterns(user, tmp_path):
    hybridce.save_patterns(tmp_path / "rx.csv", hybridce.Patterns(towards(8, AZIMUTHS).T, AZIMUTHS))
    (tmp_path / "tx.csv").write_text("azimuth_deg\n-10\n20\n")
    example = Path(hybridce.__file__).parent / "examples" / "loopback.grc"
    graph = yaml.safe_load(example.read_text())
    link = next(block for block in graph["blocks"] if block["name"] == "link")
    link["parameters"] |= {
        "tx_beams": str(tmp_path / "tx.csv"),
        "rx_beams": "-45:45:7",
        "rx_patterns": str(tmp_path / "rx.csv"),
        "rx_array": "None",
        "rx_chains": "1",
    }
    graph |= {"blocks": [link], "connections": []}
    graph["options"]["parameters"]["id"] = "patterned"
    (tmp_path / "patterned.grc").write_text(yaml.safe_dump(graph, sort_keys=False))
    user("grcc", "-o", ".", tmp_path / "patterned.grc")
    script = "from patterned import *; link = patterned().link; print(link, link.rx_patterns)"
    assert "Nr=8 Lt=2 Lr=1 M=14 K=16> <Patterns (8, 61)" in user(*user.python, "-c", script)
