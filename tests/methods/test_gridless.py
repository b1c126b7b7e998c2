from dataclasses import replace

import numpy as np
import pytest
import reference
from gnuradio import hybridce
from gnuradio.hybridce.model.channel.motion import Motion
from gnuradio.hybridce.model.channel.scene import Scene
from hypothesis import given
from hypothesis import strategies as st

PLANAR = {"rx_array": (8, 8), "tx_array": (4, 4)}


@pytest.mark.parametrize(
    "sizes",
    [
        {},
        {"rolloff": None},
        {"rolloff": 0.0, "frames": 30},
        {"rolloff": 0.25, "fft_size": 60, "delay_taps": 50, "frames": 30},
        {"fft_size": 256, "subcarriers": 200, "frames": 20},
        {"fft_size": 64, "subcarriers": list(range(3, 30)), "rolloff": None, "frames": 30},
        {"tx_array": 8, "rx_array": 16, "tx_chains": 1, "rx_chains": 1},
        {"wiring": "subarrays"},
        {"rx_array": hybridce.AntennaArray((4, 6), (0.4, 0.3)), "tx_array": (2, 3)},
    ],
)
def test_recovers_every_parameter_without_noise(each_build, sizes, paths):
    link, paths = hybridce.Link(**sizes), replace(paths, v_rx=[0.2, -0.6, 0.1], v_tx=[0.5, 0, -0.3])
    truth = reference.channel(link, paths, unit_power=False)
    estimate = hybridce.Estimator(link).estimate(reference.pilots(link, truth))
    assert reference.nmse_db(estimate.channel, truth) < -75
    assert len(estimate.paths) == 3
    found = np.sort(estimate.paths, order="delay")
    planar = ["v_rx", "v_tx"] if link.rx_array.shape[0] > 1 else []
    for name in ["u_rx", "u_tx", "delay", "gain", *planar]:
        np.testing.assert_allclose(found[name], getattr(paths, name), atol=2e-3, err_msg=name)
    assert found.power.sum() == pytest.approx(np.mean(np.abs(truth) ** 2), rel=0.02)


@given(
    u_rx=st.floats(-1, 1), u_tx=st.floats(-1, 1), delay=st.floats(0, 15), fft=st.integers(16, 40)
)
def test_one_path_anywhere(u_rx, u_tx, delay, fft):
    link = hybridce.Link(tx_array=5, rx_array=12, frames=15, fft_size=fft)
    truth = reference.channel(link, hybridce.Paths(u_rx, u_tx, delay))
    found = hybridce.Estimator(link).estimate(reference.pilots(link, truth), 1e-5)
    assert reference.nmse_db(found.channel, truth) < -55


@pytest.mark.parametrize("sizes", [{"fft_size": 1}, {"tx_array": 1, "tx_chains": 1}])
def test_what_a_link_cannot_see_is_nan(sizes, rng):
    link = hybridce.Link(**sizes)
    truth = reference.channel(link, hybridce.Paths([0.3, -0.4], [0.1, 0.7], 0, [1, 0.5j]))
    found = hybridce.Estimator(link).estimate(reference.pilots(link, truth, 0.01, rng))
    assert reference.nmse_db(found.channel, truth) < -30
    assert np.isnan(found.paths["delay" if "fft_size" in sizes else "u_tx"]).all()


def cramer_rao(link, paths, noise_var):
    """Variances (u_rx, u_tx, delay; paths), from a Jacobian by finite differences."""
    whiten = reference.Dense(link, 1, 1).whiten
    columns = []
    for name, step in [("u_rx", 1), ("u_tx", 1), ("delay", 1), ("gain", 1), ("gain", 1j)]:
        for change in np.eye(len(paths)) * 1e-5 * step:
            moved = [replace(paths, **{name: getattr(paths, name) + s * change}) for s in (1, -1)]
            high, low = (reference.channel(link, p, unit_power=False) for p in moved)
            columns.append(whiten(reference.pilots(link, high - low)).ravel() / 2e-5)
    information = 2 / noise_var * (np.conj(columns) @ np.transpose(columns)).real
    return np.diag(np.linalg.inv(information)).reshape(5, -1)[:3]


def test_errors_meet_the_cramer_rao_bound(paths, rng):
    link, noise_var = hybridce.Link(), 10**-0.5
    paths = replace(paths, gain=paths.gain * 24)
    truth, estimator = reference.channel(link, paths, unit_power=False), hybridce.Estimator(link)
    fits = [estimator.estimate(reference.pilots(link, truth, noise_var, rng)) for _ in range(500)]
    found = np.array([np.sort(fit.paths[:3], order="delay") for fit in fits])
    for name, bound in zip(
        ("u_rx", "u_tx", "delay"), cramer_rao(link, paths, noise_var), strict=True
    ):
        squared_error = np.mean((found[name] - getattr(paths, name)) ** 2, axis=0)
        reported = np.mean(found[f"{name}_std"] ** 2, axis=0)
        assert np.abs(10 * np.log10(squared_error / bound)).max() < 1
        np.testing.assert_allclose(reported, bound, rtol=0.05)


def run(link, channels, noise_var, rng, method="gridless", **options):
    sweeps = [reference.pilots(link, channel, noise_var, rng) for channel in channels]
    return hybridce.estimate(hybridce.Measurement(link, sweeps, noise_var), method, **options)


def channels(link, scene, count):
    return np.array([reference.channel(link, scene.next_sweep(10**5), False) for _ in range(count)])


def test_planar_arrays_gain_five_decibels(rng):
    link = hybridce.Link(**PLANAR)
    truths = channels(link, Scene(link, 8, seed=1), 10)
    gridless, omp = (run(link, truths, 10**0.5, rng, m).channel for m in ("gridless", "sw-omp"))
    assert reference.nmse_db(gridless, truths) + 5 < reference.nmse_db(omp, truths) < -5


def test_the_networks_methods_refuse_planar_arrays():
    with pytest.raises(ValueError, match="needs linear arrays"):
        hybridce.Estimator(hybridce.Link(**PLANAR), "refined")


@pytest.mark.parametrize("known_noise", [True, False])
def test_channels_that_are_not_sparse_say_so(known_noise, link, paths, rng):
    estimator = hybridce.Estimator(link)

    def estimate(truth):
        pilots = reference.pilots(link, truth, 0.01, rng)
        found = estimator.estimate(pilots, 0.01 if known_noise else None)
        assert len(found.paths) <= 64
        assert reference.nmse_db(found.channel, truth) < 1
        return found

    # With unknown noise, their predicted errors lie near the limit for a large one.
    scene = Scene(link, 600, seed=1)
    diffuse = [estimate(reference.channel(link, scene.next_sweep())) for _ in range(20)]
    assert np.mean([bool(each.cause) for each in diffuse]) >= (1 if known_noise else 0.7)
    assert estimate(reference.noise(rng, *link.channel_shape)).poor_fit
    assert not estimate(reference.channel(link, paths)).cause


@pytest.mark.parametrize(
    ("method", "cfo", "phase_noise"),
    [("gridless", 0.08, 0.1), ("gridless", -2.0, 0.05), ("gridless", 0, 9), ("refined", 0.08, 0.1)],
)
def test_track_phase(method, cfo, phase_noise, paths, rng):
    link = hybridce.Link()
    truth = reference.channel(link, paths)
    steady = reference.pilots(link, truth, 1, rng)
    phases = np.cumsum(cfo + phase_noise * rng.standard_normal(link.frames))
    phases -= phases.mean()
    estimator = hybridce.Estimator(link, method, track_phase=True)
    found = estimator.estimate(steady * np.exp(1j * phases)[:, None, None], 1)
    common = np.angle(np.vdot(found.channel, truth))
    best = reference.nmse_db(hybridce.Estimator(link, method).estimate(steady, 1).channel, truth)
    assert reference.nmse_db(found.channel * np.exp(1j * common), truth) < max(best + 2, -25)
    assert np.median(np.abs(np.angle(np.exp(1j * (found.frame_phases - phases - common))))) < 0.12
    if phase_noise < 1:
        assert abs(common) < 0.05
        assert found.phase_step == pytest.approx(np.polyfit(range(100), phases, 1)[0], abs=2e-3)


def test_track_phase_finds_nothing_in_noise(link, rng):
    found = run(link, np.zeros((100, *link.channel_shape)), 1, rng, track_phase=True)
    assert sum(len(estimate.paths) > 0 for estimate in found) < 5


def test_tracking_is_no_less_accurate_and_survives_blockage(rng):
    link = hybridce.Link()
    scene = Scene(link, 12, seed=3, motion=Motion(300, 0.05, 0.005))
    truths = []
    for loss_db in (0, 40, 0):
        scene.set_blockage_db(loss_db)
        truths += list(channels(link, scene, 15))
    truths = np.array([*truths, *channels(link, Scene(link, 5, seed=4), 2)])
    fresh, tracked = (
        run(link, truths, 10**0.5, np.random.default_rng(0), track=track).channel
        for track in (False, True)
    )
    assert reference.nmse_db(tracked, truths) <= reference.nmse_db(fresh, truths)
    for change in (15, 30, 45, 46):
        limit = reference.nmse_db(fresh[change], truths[change]) + 1.5
        assert reference.nmse_db(tracked[change], truths[change]) < limit


@pytest.mark.parametrize(
    "options", [{}, {"track": True}, {"track_phase": True}, {"method": "refined"}]
)
def test_jobs_change_nothing(options, link):
    truths = channels(link, Scene(link, 4, seed=1), 24)
    one, three = (run(link, truths, 1, np.random.default_rng(0), jobs=n, **options) for n in (1, 3))
    np.testing.assert_array_equal(one.channel, three.channel)


def test_a_delay_that_can_hardly_be_told_has_a_large_deviation_or_nan(rng):
    # Pure delays crowd together to stand in for a shaped pulse.
    link = hybridce.Link(fft_size=64, subcarriers=52)
    truth = reference.channel(link, hybridce.Paths(0.3, -0.5, 3.4, 32))
    estimator = hybridce.Estimator(link.replace(rolloff=None))
    found = [estimator.estimate(reference.pilots(link, truth, 0.1, rng)) for _ in range(20)]
    deviations = np.concatenate([each.paths.delay_std for each in found])
    assert 0.1 < np.nanmax(deviations) < 1e6
