"""The C++ kernel against dense NumPy, in every build that this processor runs."""

import numpy as np
import pytest
import reference
from gnuradio import hybridce
from gnuradio.hybridce.methods.on_grid import Reconstruction
from gnuradio.hybridce.methods.options import Options
from gnuradio.hybridce.model.sensing import Correlator, Sensing
from hypothesis import given
from hypothesis import strategies as st

NOISE = 0.1


def check_images(link, cells, rng):
    received = reference.noise(rng, *link.pilot_shape)
    dense, sensing = reference.Dense(link, *cells), Sensing(link)
    white = sensing.whiten(received)
    np.testing.assert_allclose(np.vstack(white), dense.whiten(received), rtol=1e-3, atol=1e-4)
    (images, _), chosen = Correlator(sensing, cells, kp=2).correlate(white)
    energies = np.sum(np.abs(dense.whiten(received)) ** 2, axis=0)
    assert list(chosen) == list(np.argsort(-energies)[:2])
    expected = np.abs(dense.unit_atoms.conj().T @ dense.whiten(received)[:, chosen])
    # The correlation works in 16 bits.
    np.testing.assert_allclose(images.reshape(2, -1).T, expected, atol=1e-3 * expected.max())


@pytest.mark.parametrize("cells", [(128, 32), (64, 16), (100, 23)])
def test_correlation_on_the_papers_link(each_build, rng, cells):
    check_images(hybridce.Link(frames=12), cells, rng)


@given(
    tx=st.integers(2, 20),
    rx=st.integers(3, 40),
    chains=st.integers(1, 3),
    fft_size=st.integers(2, 21),
    factor=st.integers(1, 4),
    wiring=st.sampled_from(["full", "subarrays"]),
)
def test_correlation_at_any_size(tx, rx, chains, fft_size, factor, wiring):
    link = hybridce.Link(
        tx_array=tx, rx_array=rx, rx_chains=chains, frames=17, fft_size=fft_size, wiring=wiring
    )
    check_images(link, (factor * rx, factor * tx), np.random.default_rng(0))


@pytest.fixture
def received(link, paths, rng):
    return reference.pilots(link, reference.channel(link, paths), NOISE, rng)


@pytest.mark.parametrize("cells", [(32, 16), (75, 41)])
def test_sw_omp(each_build, link, received, cells):
    dense = reference.Dense(link, *cells)
    found = hybridce.Estimator(link, "sw-omp", grid=cells).estimate(received, NOISE)
    assert reference.nmse_db(found.channel, dense.sw_omp(dense.whiten(received), NOISE)) < -80


def published(link, method, received, scores, noise_var):
    sensing = Sensing(link)
    loop = Reconstruction(sensing, Options(as_published=True, kp=4), refine=method == "refined")
    return loop.estimate(sensing.whiten(received), scores.reshape(32, 16), noise_var).channel


def test_algorithm_1_as_published(each_build, link, received):
    dense = reference.Dense(link, 32, 16)
    white = dense.whiten(received)
    scores = np.abs(dense.unit_atoms.conj().T @ white).sum(axis=1)
    ranking = iter(np.argsort(-scores))
    expected = dense.pursue(white, 0.15, lambda _: next(ranking))
    assert reference.nmse_db(published(link, "dl-cs-ce", received, scores, 0.15), expected) < -70


def test_algorithm_2_as_published(each_build, link, received):
    coarse, fine = reference.Dense(link, 32, 16), reference.Dense(link, 128, 64)
    white = fine.whiten(received)
    scores = np.abs(coarse.unit_atoms.conj().T @ white).sum(axis=1)
    strongest = np.argsort(-np.sum(np.abs(white) ** 2, axis=0))[:4]
    image = np.abs(fine.unit_atoms.conj().T @ white[:, strongest]).sum(axis=1).reshape(128, 64)
    ranking = iter(np.argsort(-scores))

    def refine(_):
        column = 4 * (next(ranking) % 16)
        for _ in range(2):
            row = image[:, column].argmax()
            column = image[row].argmax()
        return 64 * row + column

    expected = fine.pursue(white, 0.3, refine)
    assert reference.nmse_db(published(link, "refined", received, scores, 0.3), expected) < -70


def test_refinement_lands_on_the_fine_grid(each_build, link):
    path = hybridce.Paths(u_rx=21 / 64, u_tx=-13 / 32, delay=3.5)
    truth = reference.channel(link, path)
    found = hybridce.Estimator(link, "refined").estimate(reference.pilots(link, truth), 1e-4)
    assert len(found.paths) == 1
    assert (found.paths.u_rx[0], found.paths.u_tx[0]) == pytest.approx((21 / 64, -13 / 32))
    assert reference.nmse_db(found.channel, truth) < -80


def test_delay_images(each_build, link, received):
    dense, sensing = reference.Dense(link, 32, 16), Sensing(link)
    taps = np.fft.ifft(dense.whiten(received))
    powers = np.abs(dense.unit_atoms.conj().T @ taps) ** 2 / np.mean(np.abs(taps) ** 2, axis=0)
    found = Correlator(sensing).correlate(sensing.whiten(received))[0].delay_images.reshape(2, -1)
    np.testing.assert_allclose(found, [powers.max(axis=1), (powers - 1).sum(axis=1) / 4], atol=1e-2)
