"""What every method promises."""

import subprocess
import sys

import numpy as np
import pytest
import reference
from gnuradio import hybridce
from gnuradio.hybridce.methods.registry import METHODS

each_method = pytest.mark.parametrize("method", METHODS)


@pytest.fixture
def truth(link, paths):
    return reference.channel(link, paths)


@each_method
def test_finds_the_channel_and_the_noise(method, link, truth, rng):
    found = hybridce.Estimator(link, method).estimate(reference.pilots(link, truth, 0.1, rng))
    assert reference.nmse_db(found.channel, truth) < -13
    assert found.noise_var == pytest.approx(0.1, rel=0.25)
    assert (found.paths.u_rx[0], found.paths.u_tx[0]) == pytest.approx((0.31, -0.2), abs=0.1)


@each_method
@pytest.mark.parametrize("scale", [1e-12, 1e9])
def test_any_scale_gives_the_same_estimate(method, scale, link, truth, rng):
    received, estimator = reference.pilots(link, truth, 0.3, rng), hybridce.Estimator(link, method)
    scaled = estimator.estimate(received * scale, 0.3 * scale**2).channel / scale
    assert reference.nmse_db(scaled, estimator.estimate(received, 0.3).channel) < -50


@each_method
@pytest.mark.parametrize("noise_var", [None, 1.0])
def test_zeros_and_noise_give_empty_estimates(method, noise_var, link, rng):
    estimator = hybridce.Estimator(link, method)
    silent = estimator.estimate(np.zeros(link.pilot_shape), noise_var)
    assert len(silent.paths) == 0
    assert not silent.channel.any()
    sweeps = [reference.pilots(link, np.zeros(link.channel_shape), 1, rng) for _ in range(100)]
    assert sum(len(estimator.estimate(y, noise_var).paths) > 0 for y in sweeps) < 5


@each_method
def test_sweeps_are_independent(method, link, truth, rng):
    sweeps = [reference.pilots(link, h, 0.5, rng) for h in (truth, truth[::-1].conj())]
    both = hybridce.estimate(hybridce.Measurement(link, sweeps), method)
    alone = hybridce.estimate(hybridce.Measurement(link, sweeps[1]), method)
    np.testing.assert_array_equal(both[1].channel, alone.channel[0])


@each_method
def test_a_users_own_codebook(method, paths, rng):
    weights = [reference.noise(rng, 60, n, 2) * (rng.random((60, n, 2)) > 0.2) for n in (12, 24)]
    link = hybridce.Link(codebook=hybridce.Codebook(*weights, reference.noise(rng, 60, 2) / 3))
    truth = reference.channel(link, paths)
    found = hybridce.Estimator(link, method).estimate(reference.pilots(link, truth, 0.1, rng))
    assert reference.nmse_db(found.channel, truth) < -13


@pytest.mark.parametrize("model", ["fast", "paper"])
def test_refinement_beats_the_grid(model, link, truth, rng):
    sweeps = [reference.pilots(link, truth, 0.3, rng) for _ in range(10)]
    measurement = hybridce.Measurement(link, sweeps, 0.3)
    scores = [
        reference.nmse_db(hybridce.estimate(measurement, method, model=model).channel, truth)
        for method in ("refined", "sw-omp")
    ]
    assert scores[0] < scores[1] - 1


@each_method
def test_bad_sweeps_name_their_cause(method, link):
    estimator = hybridce.Estimator(link, method)
    with pytest.raises(ValueError, match=r"shape \(M, Lr, K\)"):
        estimator.estimate(np.ones((3, 3)))
    with pytest.raises(ValueError, match="NaN"):
        estimator.estimate(np.full(link.pilot_shape, np.nan))
    with pytest.raises(ValueError, match="noise_var"):
        estimator.estimate(np.ones(link.pilot_shape), -1)


@pytest.mark.parametrize(
    ("method", "options", "cause"),
    [
        ("music", {}, "unknown method 'music'"),
        ("refined", {"kp": 99}, "kp"),
        ("refined", {"fine_grid": 1}, "at least as fine"),
        ("refined", {"model": "absent.safetensors"}, "no such weights file"),
        ("refined", {"device": "abacus"}, "cannot use the device"),
        ("sw-omp", {"grid": 1000}, "limit"),
    ],
)
def test_bad_options_name_their_cause(method, options, cause, link):
    with pytest.raises(ValueError, match=cause):
        hybridce.Estimator(link, method, **options)


def test_the_library_loads_neither_gnu_radio_nor_torch():
    script = (
        "import sys; from gnuradio import hybridce; hybridce.Estimator(hybridce.Link(), 'sw-omp');"
        "print([name for name in ('gnuradio.gr', 'pmt', 'torch') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
