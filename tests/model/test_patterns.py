"""Measured patterns: their checks, the response that is fitted to them, and their files."""

import numpy as np
import pytest
from gnuradio import hybridce
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

SECTOR = np.arange(-60.0, 61, 2)
TABLE = """\
azimuth_deg,beam_0_db,beam_0_phase_deg,beam_1_db,beam_1_phase_deg
-10.5,0,0,-20,90
10,20,180,-inf,0
"""


def ideal(shape, azimuths, elevations=0.0, spacing=0.5):
    """(N, *angles), with entries of unit magnitude."""
    azimuths, elevations = np.deg2rad(np.broadcast_arrays(azimuths, elevations))
    u, v = np.sin(azimuths) * np.cos(elevations), np.sin(elevations)
    return np.exp([2j * np.pi * spacing * (c * u + r * v) for r, c in np.ndindex(shape)])


def response(table, azimuths, elevations=None, **settings):
    patterns = hybridce.Patterns(table, azimuths, elevations)
    return hybridce.Link(tx_array=1, rx_patterns=patterns, **settings).rx_response


def sines(degrees):
    return np.sin(np.deg2rad(degrees))


def error_db(found, wanted):
    """Up to a positive factor."""
    difference = found / np.linalg.norm(found) - wanted / np.linalg.norm(wanted)
    return 20 * np.log10(np.linalg.norm(difference))


@given(size=st.integers(1, 24), offset=st.floats(-3, 3), exponent=st.integers(-150, 150))
def test_a_table_holds_between_its_angles_at_any_scale(size, offset, exponent):
    def measured(azimuths):
        cables = np.exp(1j * np.arange(size) ** 2)[:, None]
        # The turntable's axis lies `offset` wavelengths in front of the array.
        cosines = np.cos(np.deg2rad(azimuths))
        return ideal((1, size), azimuths) * cables * cosines * np.exp(2j * np.pi * offset * cosines)

    uneven = SECTOR + 0.5 * np.sin(SECTOR)
    found, between = response(measured(uneven) * 10.0**exponent, uneven), SECTOR[1:] - 1
    assert error_db(found.steering(sines(between)), measured(between)) < -40


@pytest.mark.parametrize(
    ("azimuths", "share"),
    [(SECTOR, 0.866), (np.r_[0:61:2, 300:361:2], 0.866), (np.arange(0, 360, 3), 1)],
)
@pytest.mark.parametrize("size", [1, 8])
def test_a_table_has_the_ideal_scale_inside_and_is_zero_outside(size, azimuths, share):
    found, inside = response(7 * ideal((1, size), azimuths), azimuths), np.array([-55, -1, 33])
    wanted = ideal((1, size), inside) / np.sqrt(size)
    np.testing.assert_allclose(found.steering(sines(inside)), wanted, atol=5e-3)
    assert found.steering(sines([-70, 70])).any() == (share == 1)
    assert found.share == pytest.approx(share, abs=1e-3)
    # A line of elements cannot tell its back from its front.
    assert found.has_grating_lobes == (share == 1 and size > 1)


def test_noise_in_a_table_is_smoothed(rng):
    clean = ideal((1, 8), SECTOR)
    noisy = clean + 0.1 * rng.standard_normal((*clean.shape, 2)) @ [1, 1j]
    assert error_db(response(noisy, SECTOR).steering(sines(SECTOR)), clean) < (
        error_db(noisy, clean) - 3
    )


def test_the_kernels_weights_and_directions_describe_a_planar_table(rng):
    azimuths, elevations = np.arange(-50, 51, 2.5), np.arange(-10, 41, 2.5)
    found = response(ideal((3, 4), azimuths, elevations[:, None]), azimuths, elevations)
    phases = rng.uniform(*found.bounds.T, (20, 2))
    cosines, slopes = found.directions(phases)
    steps = np.array(list(np.ndindex(found.shape))) - np.array(found.shape) // 2
    series = found.turn(phases) * (found.weights @ np.exp(1j * steps @ phases.T))
    wanted = np.exp(1j * np.pi * np.array(list(np.ndindex(3, 4))) @ cosines.T) / np.sqrt(12)
    np.testing.assert_allclose(series / np.sqrt(len(steps)), wanted, atol=5e-3)
    np.testing.assert_allclose(found.steering(cosines[:, 1], cosines[:, 0]), wanted, atol=5e-3)
    for axis, step in enumerate(1e-6 * np.eye(2)):
        moved = found.directions(phases + step)[0] - cosines
        np.testing.assert_allclose(moved[:, axis] / 1e-6, slopes[:, axis], atol=1e-5)


@pytest.mark.parametrize("measured", [False, True])
def test_grating_lobes_make_only_the_outer_directions_ambiguous(measured):
    if measured:
        found = response(ideal((1, 8), SECTOR, spacing=0.8), SECTOR)
    else:
        found = hybridce.Link(rx_array=hybridce.AntennaArray(8, 0.8)).rx_response
    phases = np.c_[np.zeros(200), np.linspace(-2.3, 2.3, 200)]
    u = np.abs(found.directions(phases)[0][:, 1])
    # The twin lies 1 / 0.8 away, and counts if it is within the table or the visible range.
    edge = 1.25 - (sines(60) if measured else 1)
    clear = np.abs(u - edge) > 0.04
    assert found.has_grating_lobes
    np.testing.assert_array_equal(found.ambiguous(phases)[clear], (u > edge)[clear])


def test_magnitudes_of_elements_get_the_phases_of_the_array():
    coarse = np.arange(-60, 61, 15)
    table = np.outer(np.linspace(1, 2, 16), 100 + coarse)
    found = response(table, coarse, rx_array=hybridce.AntennaArray(16, 0.45))
    wanted = np.outer(np.linspace(1, 2, 16), 100 + SECTOR) * ideal((1, 16), SECTOR, spacing=0.45)
    assert found.has_phases
    assert error_db(found.steering(sines(SECTOR)), wanted) < -40


def test_magnitudes_of_whole_beams_get_no_phases():
    def lobes(azimuths):
        return np.exp(-((np.subtract.outer([-30, 0, 30], azimuths) / 15) ** 2))

    found = response(lobes(SECTOR), SECTOR, rx_beams="each")
    assert not found.has_phases
    assert error_db(found.steering(sines(SECTOR[1:] - 1)), lobes(SECTOR[1:] - 1)) < -40


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.ones((2, 3)), [0, 20, 10]), "out of order: 10 follows 20"),
        ((np.ones((2, 3)), [0, 10, 10]), "out of order"),
        ((np.ones((2, 2)), [0, np.nan]), "azimuths holds NaN"),
        ((np.ones((2, 1)), [0]), "two azimuths"),
        ((np.ones((2, 2)), [0, 400]), "more than a circle"),
        ((np.ones((3, 2)), [0, 10, 20]), r"A = 3, not \(3, 2\)"),
        ((np.ones((3, 2, 2)), [0, 10]), "need elevations"),
        ((np.ones((3, 2, 2)), [0, 10], [80, 100]), "from the horizon"),
        (([[1, 1], [np.nan, 1]], [0, 10]), r"NaN or infinity at index \(1, 0\)"),
        (([[-3, 0]], [0, 10]), "in dB"),
        (([[0, 0]], [0, 10]), "all zeros"),
        ((np.ones((1025, 2)), [0, 10]), "limit of 1,024"),
        ((np.ones((1, 4097)), np.linspace(0, 90, 4097)), "limit of 4,096"),
        ((np.broadcast_to(1, (1024, 91, 91)), range(91), range(91)), "limit of 8,388,608"),
    ],
)
def test_bad_patterns_name_their_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        hybridce.Patterns(*arguments)


def test_patterns_must_suit_their_link(rng):
    with pytest.raises(ValueError, match=r"rx_patterns has 4 elements .* has 8"):
        response(ideal((1, 4), SECTOR), SECTOR, rx_array=8)
    with pytest.raises(ValueError, match="load_patterns"):
        hybridce.Link(tx_patterns="table.csv")
    with pytest.raises(ValueError, match="change too fast"):
        response(np.exp(7j * rng.random((4, 61, 61))), SECTOR, SECTOR)


@pytest.mark.parametrize("suffix", ["npz", "mat", "csv"])
@pytest.mark.parametrize("shape", [(3, 5), (1, 5), (2, 4, 5), (2, 1, 5), (1, 5, 5)])
@pytest.mark.parametrize("factor", [1, 1 - 2j])
def test_a_round_trip(tmp_path, rng, suffix, shape, factor):
    elevations = np.arange(shape[1]) * 2.5 if len(shape) == 3 else None
    saved = hybridce.Patterns(rng.random(shape) * factor, np.arange(5) * 1.125 - 2, elevations)
    hybridce.save_patterns(tmp_path / f"p.{suffix}", saved)
    found = hybridce.load_patterns(tmp_path / f"p.{suffix}")
    assert repr(found) == repr(saved)
    np.testing.assert_allclose(found.responses, saved.responses, rtol=1e-10)
    np.testing.assert_array_equal(found.azimuths, saved.azimuths)
    np.testing.assert_array_equal(found.elevations, saved.elevations)


def test_an_array_file_is_not_sorted_silently(tmp_path):
    savemat(tmp_path / "p.mat", {"Patterns": [[1, 2, 3]], "Azimuths": [[10], [0], [20]]})
    with pytest.raises(ValueError, match=r"p\.mat: azimuths are out of order"):
        hybridce.load_patterns(tmp_path / "p.mat")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TABLE, "ascii"),
        ("Range 2\r\n\r\n" + TABLE.upper().replace(",", ";").replace(".", ","), "utf-16"),
        ("# " + TABLE.replace(",", "  ") + "# the end", "utf-8-sig"),
        (
            "Az (\xb0)\tB2 Re\tB2 Im\tB1 Re\tB1 Im\n10\t0\t0\t-10\t0\n\n-10.5\t0\t.1\t1\t0",
            "cp1252",
        ),
    ],
)
def test_a_table_reads_the_same_however_it_is_saved(tmp_path, text, encoding):
    (tmp_path / "p.csv").write_text(text, encoding)
    found = hybridce.load_patterns(tmp_path / "p.csv")
    assert list(found.azimuths) == [-10.5, 10]
    np.testing.assert_allclose(found.responses, [[1, -10], [0.1j, 0]], atol=1e-12)


@pytest.mark.parametrize(("ending", "wanted"), [("mag", 4), ("power", 2), ("gain_linear", 2)])
def test_a_power_is_a_squared_magnitude(tmp_path, ending, wanted):
    (tmp_path / "p.csv").write_text(f"azimuth_rad,horn_{ending}\n0,1\n0.5,4\n")
    found = hybridce.load_patterns(tmp_path / "p.csv")
    assert (found.responses[0, 1], found.azimuths[1]) == pytest.approx((wanted, 90 / np.pi))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TABLE.replace("-20", "NaN"), "line 2: 'NaN' is not a finite number"),
        (TABLE.replace("-10.5", "#VALUE!"), "line 2: '#VALUE!'"),
        (TABLE.replace("-10.5", "10"), "line 3 repeats the direction of line 2"),
        (TABLE.replace("-20,", ""), "line 2 has 4 values"),
        (TABLE.replace("beam_1_db", "beam_1"), "beam_1 does not say what it holds"),
        (TABLE.replace("beam_1_db", "beam_1_mag"), "every element needs the same columns"),
        (TABLE.replace("azimuth", "theta"), "lacks a header"),
        ("# format_version 2\n" + TABLE, "upgrade"),
        ("az,el,e0_mag\n0,0,1\n9,0,1\n0,7,1\n", "lacks azimuth 9 at elevation 7"),
        ("az,e0_mag\n0,-3\n9,0\n", "end their names in _db"),
    ],
)
def test_a_bad_table_names_its_cause(tmp_path, text, cause):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(ValueError, match=f"p.csv: .*{cause}"):
        hybridce.load_patterns(tmp_path / "p.csv")
