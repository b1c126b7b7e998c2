import hashlib

import numpy as np
import pytest
from gnuradio import hybridce
from hypothesis import given
from hypothesis import strategies as st


def test_a_seed_fixes_the_codebook():
    combiners = hybridce.Link(seed=7).codebook.combiners
    # The recipe of docs/formats.md, for the combiner of frame 3.
    words = np.frombuffer(hashlib.shake_256(b"combiner 7 3 0").digest(512), "<u2")
    np.testing.assert_allclose(combiners[3].ravel(), 1j ** (words >> 14) / 8, atol=1e-12)
    assert not np.allclose(combiners, hybridce.Link(seed=8).codebook.combiners)


@given(bits=st.integers(1, 6), antennas=st.integers(4, 17), chains=st.integers(1, 4))
def test_subarrays_obey_their_phase_shifters(bits, antennas, chains):
    link = hybridce.Link(
        rx_array=antennas, rx_chains=chains, frames=5, phase_bits=bits, wiring="subarrays"
    )
    weights = link.codebook.combiners
    assert np.all(np.count_nonzero(weights, axis=2) == 1)
    np.testing.assert_allclose(np.linalg.norm(weights, axis=1), 1)
    codes = np.angle(weights) / (2 * np.pi) * 2**bits
    np.testing.assert_allclose(codes, codes.round(), atol=1e-9)


def test_subcarriers():
    assert list(hybridce.Link(fft_size=4).subcarriers) == [0, 1, -2, -1]
    assert list(hybridce.Link(subcarriers=4).subcarriers) == [-2, -1, 1, 2]
    assert list(hybridce.Link(fft_size=4, null_subcarriers=[0, 2]).subcarriers) == [1, -1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"delay_taps": 12, "cyclic_prefix": 4}, "beyond the cyclic prefix"),
        ({"rx_array": 2, "rx_chains": 4}, "singular"),
        ({"frames": 0}, "frames"),
        ({"frames": 2.5}, "whole number"),
        ({"frames": 10**6}, "limit"),
        ({"subcarriers": [1, 1]}, "twice"),
        ({"subcarriers": [99]}, "outside an FFT"),
        ({"wiring": "star"}, "unknown wiring"),
        ({"rolloff": np.nan}, "finite"),
        ({"codebook": "book.npz"}, "load_codebook"),
    ],
)
def test_a_bad_link_names_its_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        hybridce.Link(**arguments)


def test_a_singular_combiner_names_its_frame(link):
    combiners = link.codebook.combiners.copy()
    combiners[5, :, 1] = 1j * combiners[5, :, 0]
    with pytest.raises(ValueError, match="frame 5 is singular"):
        hybridce.Codebook(link.codebook.precoders, combiners, link.codebook.symbols)


def test_a_link_is_immutable(link):
    with pytest.raises(AttributeError):
        link.frames = 3
    with pytest.raises(ValueError, match="read-only"):
        link.codebook.combiners[0] = 0


def test_replace_ignores_nothing():
    link = hybridce.Link()
    with pytest.raises(ValueError, match="codebook=None"):
        link.replace(seed=3)
    drawn = link.replace(seed=3, codebook=None).codebook
    np.testing.assert_array_equal(drawn.combiners, hybridce.Link(seed=3).codebook.combiners)
    assert len(link.replace(fft_size=64).subcarriers) == 64
    assert len(link.replace(subcarriers=12).replace(fft_size=64).subcarriers) == 12


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda link: hybridce.Estimator("gridless"), "must be a hybridce.Link, not str"),
        (lambda link: hybridce.Estimator(link, tracking=True), "unknown option 'tracking'"),
        (lambda link: hybridce.estimate("in.npz"), "must be a hybridce.Measurement"),
        (lambda link: hybridce.Measurement(np.ones(3), link), "Link, not ndarray"),
        (lambda link: hybridce.hybrid_channel(link, impairments={"adc_bits": 8}), "Impairments"),
    ],
)
def test_arguments_of_the_wrong_type(link, call, cause):
    with pytest.raises(ValueError, match=cause):
        call(link)
