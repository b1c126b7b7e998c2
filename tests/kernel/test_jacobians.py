"""Each analytic Jacobian against finite differences of a model in plain NumPy."""

import numpy as np
import pytest
import reference
from gnuradio import hybridce
from gnuradio.hybridce import kernel
from gnuradio.hybridce.model.sensing import Sensing

SIZES = {"tx_array": 4, "rx_array": 8, "rx_chains": 2, "frames": 24}
BAND = {"fft_size": 32, "subcarriers": 26, "delay_taps": 12}
LINKS = {
    "taps": SIZES,
    "known pulse": SIZES | BAND,
    "unknown pulse": SIZES | BAND | {"rolloff": None},
    "planar": SIZES | {"tx_array": (2, 3), "rx_array": (3, 4)},
    "steered": BAND | {"tx_array": 4, "rx_array": 8, "rx_beams": "dft"},
    "one subcarrier": SIZES | {"fft_size": 1, "delay_taps": 1},
}


def frame_times(link):
    return (np.arange(link.frames) + 0.5) / link.frames - 0.5


def centred(array, vertical, horizontal):
    rows, columns = (np.arange(n) - n // 2 for n in array.shape)
    return np.exp(1j * (vertical * rows[:, None] + horizontal * columns)).ravel() / array.size**0.5


def atom(link, named):
    """(M, Lr), whitened. The angles are phase steps."""
    rx = centred(link.rx_array, named.get("v_rx", 0), named.get("u_rx", 0))
    tx = centred(link.tx_array, named.get("v_tx", 0), named.get("u_tx", 0))
    received = reference.pilots(link, np.outer(rx, tx.conj())[None])
    combiners = link.codebook.combiners
    factors = np.linalg.cholesky(combiners.conj().swapaxes(1, 2) @ combiners)
    turn = np.exp(2j * np.pi * named.get("turns", 0) * frame_times(link))
    return np.linalg.solve(factors, received)[..., 0] * turn[:, None]


def model(link, names, unknowns):
    """(K, M, Lr)"""
    total = 0
    for real, imaginary, *values in unknowns:
        named = dict(zip(names, values, strict=True))
        band = reference.band(link, [named.get("delay", 0)])[:, 0]
        total = total + (real + 1j * imaginary) * band[:, None, None] * atom(link, named)
    return total


def differences(function, point, step=1e-4):
    """One column for each entry of `point`."""
    steps = step * np.eye(point.size).reshape(-1, *point.shape)
    return (
        np.array([(function(point + s) - function(point - s)).ravel() for s in steps]).T / 2 / step
    )


def prepared(link, doppler, rng):
    sensing = Sensing(link)
    parts = kernel.native().parts.PathModel(sensing.native, sensing.band, doppler)
    names = parts.parameters()
    # Close together, so that the blocks between the paths are far from zero.
    unknowns = rng.uniform(-1, 1, 2 + len(names)) + rng.uniform(-0.3, 0.3, (3, 2 + len(names)))
    unknowns[:, -1] += 5 * (names[-1] == "delay")
    return parts, names, unknowns


@pytest.mark.usefixtures("each_build")
@pytest.mark.parametrize("doppler", [False, True])
@pytest.mark.parametrize("name", LINKS)
def test_the_normal_equations_of_the_paths(name, doppler, rng):
    link = hybridce.Link(**LINKS[name])
    parts, names, unknowns = prepared(link, doppler, rng)
    assert ("turns" in names) == doppler
    assert ("delay" in names) == (name != "one subcarrier")
    assert ("v_rx" in names) == (name == "planar")
    expected = model(link, names, unknowns).reshape(len(link.subcarriers), -1)
    np.testing.assert_allclose(parts.pilots(unknowns), expected, atol=1e-3 * np.abs(expected).max())

    residual = reference.noise(rng, *expected.shape)
    jacobian = differences(lambda point: model(link, names, point), unknowns)
    norms = np.linalg.norm(jacobian, axis=0)
    matrix, gradient = parts.normal_equations(unknowns, expected + residual)
    scales = np.outer(norms, norms)
    np.testing.assert_allclose(
        matrix / scales, (jacobian.conj().T @ jacobian).real / scales, atol=2e-3
    )
    np.testing.assert_allclose(
        gradient / norms, (jacobian.conj().T @ residual.ravel()).real / norms, atol=5e-3
    )


@pytest.mark.parametrize("name", ["taps", "unknown pulse", "steered"])
def test_a_step_of_the_paths_and_the_drift_together(name, rng):
    link = hybridce.Link(**LINKS[name])
    parts, names, unknowns = prepared(link, False, rng)
    unknowns[:, 2:] += np.outer([-1.5, 0, 1.5], np.ones(len(names)))
    times, size, variance, noise = frame_times(link), unknowns.size, 1e-4, 1e-5

    def drifted(point):
        cfo, sfo, phase_noise = point[size], point[size + 1], point[size + 2 :]
        late = np.outer(link.subcarriers / link.fft_size, sfo * times)
        factors = np.exp(1j * (cfo * times + phase_noise) - 2j * np.pi * late)
        return model(link, names, point[:size].reshape(unknowns.shape)) * factors[..., None]

    start = np.r_[unknowns.ravel(), np.zeros(2 + link.frames)]
    true = start + np.r_[rng.normal(0, 0.01, size), 0.5, 0.1, rng.normal(0, 0.01, link.frames)]
    jacobian, pilots = differences(drifted, start), drifted(true)
    matrix = (jacobian.conj().T @ jacobian).real
    gradient = (jacobian.conj().T @ (pilots - drifted(start)).ravel()).real
    steps = np.diff(np.eye(link.frames), axis=0)
    matrix[size + 2 :, size + 2 :] += noise / (2 * variance) * steps.T @ steps
    # The paths take the phase that all frames share, so the strongest frame has no phase noise.
    free = (
        np.arange(len(start))
        != size + 2 + np.sum(np.abs(drifted(start)) ** 2, axis=(0, 2)).argmax()
    )
    expected = np.zeros(len(start))
    expected[free] = np.linalg.solve(matrix[free][:, free], gradient[free])

    paths, cfo, sfo, phase_noise = parts.drift_step(
        unknowns, pilots.reshape(len(pilots), -1), variance, noise
    )
    assert abs(expected[size]) > 0.3
    np.testing.assert_allclose(np.r_[paths, cfo, sfo, phase_noise], expected, atol=5e-3)


@pytest.mark.usefixtures("each_build")
@pytest.mark.parametrize("name", ["taps", "planar", "steered"])
def test_the_jacobian_of_the_magnitudes(name, rng):
    link = hybridce.Link(**LINKS[name])
    names = ["v_rx", "u_rx", "v_tx", "u_tx"] if name == "planar" else ["u_rx", "u_tx"]
    unknowns = np.c_[rng.uniform(-2, 2, (2, len(names) + 2)), rng.uniform(0.5, 1, 2)]

    def magnitudes(point):
        rows = point[1:].reshape(unknowns.shape)
        atoms = np.array([atom(link, dict(zip(names, row, strict=False))).ravel() for row in rows])
        field = (rows[:, -3] + 1j * rows[:, -2]) @ atoms
        return np.sqrt(point[0] + np.abs(field) ** 2 + rows[:, -1] @ np.abs(atoms) ** 2)

    point = np.r_[0.01, unknowns.ravel()]
    values, jacobian = kernel.native().parts.power_model(Sensing(link).native, unknowns, point[0])
    np.testing.assert_allclose(values, magnitudes(point), atol=1e-4)
    np.testing.assert_allclose(jacobian.T, differences(magnitudes, point, 1e-6), atol=3e-3)
