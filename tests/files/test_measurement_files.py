"""Measurements with powers, patterns, missing frames and the axes that MATLAB drops."""

import numpy as np
import pytest
from gnuradio import hybridce
from gnuradio.hybridce.files import tables
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

# Two transmit beams and three receive beams.
LINK = hybridce.Link(tx_array=2, rx_array=3, tx_beams="dft", fft_size=4)
BOOK = vars(LINK.codebook)
PATTERNS = hybridce.Patterns([[1, 1j, 2], [1, 1, 1], [2, -1j, 1]], [-10, 0, 15])
POWERS = np.array([[1, 10, 100, 0.1, np.nan, 0], [10, 1, 1, 1, 1, 1000]])[..., None]
ROWS = """\
sweep,rx_beam,tx_beam,power_db,noise_power_db
a,0,0,0,-9
a,1,0,20.0,-9
a,0,1,10,-9
a,1,1,-10,-9
a,2,1,-inf,-9
b,0,0,10,-9
b,0,1,0,-9
b,1,0,0,-9
b,1,1,0,-9
b,2,0,0,-9
b,2,1,30,-9
"""


def from_arrays(tmp_path, link=None, **arrays):
    np.savez(tmp_path / "m.npz", **arrays)
    return hybridce.load_measurement(tmp_path / "m.npz", link)


def from_text(tmp_path, text, encoding="utf-8", link=LINK):
    (tmp_path / "m.csv").write_text(text, encoding)
    return hybridce.load_measurement(tmp_path / "m.csv", link)


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_a_round_trip_of_powers_and_patterns(tmp_path, suffix):
    saved = hybridce.Measurement(LINK.replace(rx_patterns=PATTERNS), None, 0.5, POWERS)
    hybridce.save_measurement(tmp_path / f"m.{suffix}", saved)
    found = hybridce.load_measurement(tmp_path / f"m.{suffix}")
    assert (found.pilots, found.link.tx_patterns, list(found.noise_var)) == (None, None, [0.5] * 2)
    np.testing.assert_array_equal(found.powers, POWERS)
    np.testing.assert_array_equal(found.link.rx_patterns.responses, PATTERNS.responses)
    np.testing.assert_array_equal(found.link.rx_patterns.azimuths, [-10, 0, 15])


@pytest.mark.parametrize(
    ("patterns", "sweeps", "version"),
    [
        (None, {"pilots": np.ones((6, 1, 4))}, 1),
        (PATTERNS, {"pilots": np.ones((6, 1, 4))}, 2),
        (None, {"powers": POWERS}, 2),
    ],
)
def test_only_what_the_first_release_would_misread_is_version_2(
    tmp_path, patterns, sweeps, version
):
    measurement = hybridce.Measurement(LINK.replace(rx_patterns=patterns), **sweeps)
    hybridce.save_measurement(tmp_path / "m.npz", measurement)
    assert np.load(tmp_path / "m.npz")["format_version"] == version


def test_decibels_need_no_band_and_no_axis_for_one_chain(tmp_path):
    found = from_arrays(tmp_path, **BOOK, Powers_dB=[0, 10, 20, -10, np.nan, -np.inf])
    np.testing.assert_allclose(found.powers, POWERS[:1])
    assert hybridce.load_link(tmp_path / "m.npz").pilot_shape == (6, 1, 1)


def test_a_link_without_a_band_takes_that_of_the_pilots(tmp_path):
    bare = LINK.replace(fft_size=1, delay_taps=1, rx_patterns=PATTERNS)
    arrays = {"pilots": np.ones((6, 1, 4)), "fft_size": 8, "subcarriers": [-2, -1, 1, 2]}
    link = from_arrays(tmp_path, bare, **arrays).link
    assert (link.fft_size, list(link.subcarriers), len(link.rx_patterns)) == (8, [-2, -1, 1, 2], 3)
    assert from_arrays(tmp_path, LINK, **arrays).link is LINK


def ones(shape, index, value):
    array = np.ones(shape)
    array[index] = value
    return array


def test_a_frame_of_pilots_may_be_missing(tmp_path):
    found = from_arrays(tmp_path, **BOOK, pilots=ones((6, 1, 4), 2, np.nan))
    assert list(np.isnan(found.pilots).sum(axis=(0, 2, 3))) == [0, 0, 4, 0, 0, 0]


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({}, "lacks pilots, or powers"),
        ({"powers": ones((2, 6), (1, 4), -60)}, "negative in sweep 1, frame 4.*powers_db"),
        ({"powers": ones(6, 3, np.inf)}, "frame 3 holds infinity"),
        ({"powers": POWERS * np.nan}, "no frame was measured"),
        ({"powers": POWERS * 1j}, "real numbers"),
        ({"powers": np.ones((6, 2))}, r"\(M, Lr\) = \(6, 1\), not \(6, 2\)"),
        ({"powers": POWERS, "powers_db": POWERS}, "both"),
        ({"pilots": ones((6, 1, 4), (2, 0, 1), np.nan)}, "frame 2 is only partly NaN"),
        ({"powers": POWERS, "rx_patterns": np.ones((3, 2))}, "lacks rx_azimuths"),
        ({"powers": POWERS, "tx_patterns": np.eye(2), "tx_azimuths": [9, 0]}, "tx_patterns: az"),
        ({"powers": POWERS, "rx_patterns": np.eye(2), "rx_azimuths": [0, 9]}, "has 2 elements"),
        ({"powers": POWERS, "format_version": 3}, "upgrade"),
    ],
)
def test_a_bad_file_names_its_cause(tmp_path, arrays, cause):
    with pytest.raises(ValueError, match=f"m.npz: .*{cause}"):
        from_arrays(tmp_path, **BOOK, **arrays)


@given(sizes=st.tuples(*[st.integers(1, 3)] * 6), kind=st.sampled_from(["pilots", "powers"]))
def test_matlab_may_drop_any_last_axes(tmp_path_factory, sizes, kind):
    def dropped(array):
        while array.ndim > 2 and array.shape[-1] == 1:
            array = array[..., 0]
        return array

    sweeps, frames, tx_array, rx_array, chains, bins = sizes
    link = hybridce.Link(
        tx_array=tx_array, rx_array=rx_array, rx_chains=min(chains, rx_array), frames=frames
    )
    shape = (sweeps, frames, link.rx_chains, bins)[: 4 if kind == "pilots" else 3]
    values = np.arange(1.0, np.prod(shape) + 1).reshape(shape)
    arrays = {key: dropped(array) for key, array in (vars(link.codebook) | {kind: values}).items()}
    path = tmp_path_factory.getbasetemp() / "dropped.mat"
    savemat(path, arrays | {"fft_size": bins})
    found = hybridce.load_measurement(path)
    np.testing.assert_array_equal(getattr(found, kind), values)
    for key, array in vars(link.codebook).items():
        np.testing.assert_array_equal(getattr(found.link.codebook, key), array)


def test_dropped_axes_with_two_readings_are_refused(tmp_path):
    book = vars(hybridce.Link(frames=4, rx_chains=4).codebook)
    savemat(tmp_path / "m.mat", book | {"pilots": np.ones((4, 4, 4))})
    with pytest.raises(ValueError, match="one sweep of 4 subcarriers, or 4 sweeps of one"):
        hybridce.load_measurement(tmp_path / "m.mat")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (ROWS, "ascii"),
        ("Power log\r\n" + ROWS.upper().replace(",", ";").replace(".", ","), "utf-16"),
        ("Power mW\n1\n10\n100\n0,1\n#N/A\n0\n\n10\n1\n1\n1\n1\n1e3\n", "utf-8-sig"),
        ("frame,power\n0,1\n1,10\n2,100\n3,.1\n5,0\n0,10\n1,1\n2,1\n3,1\n4,1\n5,1000", "ascii"),
        (
            "time,power2,power1,power3,power4,power5,power6\n"
            "9:00,10,1,100,0.1,,0\n9:01,1,10,1,1,1,1000\n",
            "ascii",
        ),
    ],
)
def test_every_layout_of_a_table_gives_the_same_powers(tmp_path, text, encoding):
    np.testing.assert_allclose(from_text(tmp_path, text, encoding).powers, POWERS)


def test_each_chain_has_a_column(tmp_path):
    link = hybridce.Link(frames=2, rx_chains=2)
    found = from_text(tmp_path, "frame,power_1,power_0\n1,4,3\n0,2,1\n", link=link)
    assert found.powers.tolist() == [[[1, 2], [3, 4]]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("power\n0\n-60\n", "line 3: power is negative"),
        ("rssi\n40\n", "rssi has no unit"),
        (ROWS.replace("b,2,1", "b,3,1"), "line 12: rx_beam is 3, .* from 0 to 2"),
        (ROWS.replace("b,2,1", "b,2,0"), "line 12 repeats frame 4"),
        (ROWS.replace("b,2,1", ",2,1"), "line 12 names no sweep"),
        (ROWS.replace("tx_beam", "note"), "add a column tx_beam"),
        ("power\n1\n2\n", "2 rows are not whole sweeps of 6"),
        ("power\n#DIV/0!\n", "line 2: '#DIV/0!'"),
        ("power\n1,300\n0.5\n", "line 2: '1,300' may hold a thousands separator"),
        ('frame,power\n0,"1,250.5"\n', "line 2: '1,250.5' has a thousands separator"),
        ("frame,power\n2,1\n1,1\n2,1\n1,1\n", "add a column sweep"),
        ("power_0,power_1\n1,2\n", "2 columns of powers"),
        (
            ",".join(f"power_tx{t}_rx{r}" for t, r in np.ndindex(2, 3)) + "\n1,2,3,4,5,6",
            "names a pair of beams",
        ),
    ],
)
def test_a_bad_table_names_its_cause(tmp_path, text, cause):
    with pytest.raises(ValueError, match=f"m.csv: .*{cause}"):
        from_text(tmp_path, text)


def test_a_table_needs_a_link(tmp_path):
    with pytest.raises(ValueError, match="give a link"):
        from_text(tmp_path, ROWS, link=None)


def test_a_table_has_size_limits(tmp_path, monkeypatch):
    sparse = "sweep,frame,power\n" + "".join(f"{sweep},0,1\n" for sweep in range(2**15 + 1))
    link = hybridce.Link(tx_array=1, rx_array=1, rx_beams="0:1:16384", fft_size=1)
    with pytest.raises(ValueError, match="limit of 4,294,967,296"):
        from_text(tmp_path, sparse, link=link)
    monkeypatch.setattr(tables, "MAX_CELLS", 50)
    with pytest.raises(ValueError, match="limit of 50 cells"):
        from_text(tmp_path, ROWS)
