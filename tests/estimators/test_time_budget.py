"""The option time_budget. Whether sweeps return in time is for `hybridce bench` to show."""

import numpy as np
import pytest
import reference
from gnuradio import hybridce

LINK = hybridce.Link(tx_array=8, rx_array=16, rx_chains=2, frames=40)
PATHS = hybridce.Paths([0.31, -0.52, 0.7], [-0.2, 0.44, -0.8], [2.3, 6, 9.6], [1, 0.6j, -0.5])
SETTINGS = [
    {},
    {"track_phase": True},
    {"doppler": True},
    {"coherence": "none"},
    {"coherence": "power"},
    {"method": "sw-omp"},
    {"method": "sw-omp", "track_phase": True},
    {"method": "refined", "model": "raw"},
]
# No sweep is as short as the first, or as long as the second.
NO_TIME, PLENTY = 1e-9, 1e3


@pytest.fixture
def pilots(rng):
    return reference.pilots(LINK, reference.channel(LINK, PATHS), 0.01, rng)


@pytest.mark.parametrize("options", SETTINGS, ids=str)
def test_a_budget_that_is_not_reached_changes_nothing(options, pilots):
    free = hybridce.Estimator(LINK, **options).estimate(pilots)
    held = hybridce.Estimator(LINK, **options, time_budget=PLENTY).estimate(pilots)
    assert not free.stopped_early
    assert not held.stopped_early
    np.testing.assert_array_equal(held.channel, free.channel)


@pytest.mark.parametrize("options", SETTINGS, ids=str)
def test_without_time_it_gives_its_best_so_far_and_says_so(options, pilots):
    found = hybridce.Estimator(LINK, **options, time_budget=NO_TIME).estimate(pilots)
    assert found.stopped_early
    assert found.metrics()["stopped_early"] is True
    assert len(found.paths) <= 1
    assert np.isfinite(found.channel).all()
    assert found.poor_fit
    assert "time_budget" in found.cause
    # The deadline ends with its sweep.
    assert len(hybridce.Estimator(LINK).estimate(pilots).paths) >= 3


def test_the_one_path_of_a_stopped_fit_is_the_strongest_and_the_error_is_known(pilots):
    found = hybridce.Estimator(LINK, time_budget=NO_TIME).estimate(pilots)
    assert found.paths.u_rx == pytest.approx([0.31], abs=0.02)
    error = reference.nmse_db(found.channel, reference.channel(LINK, PATHS))
    assert found.predicted_nmse_db == pytest.approx(error, abs=2)


def test_a_bad_sweep_leaves_no_deadline_behind(pilots):
    with pytest.raises(ValueError, match="shape"):
        hybridce.Estimator(LINK, time_budget=NO_TIME).estimate(pilots[1:])
    assert len(hybridce.Estimator(LINK).estimate(pilots).paths) >= 3


def test_a_fault_is_still_named_when_there_is_time(pilots):
    found = hybridce.Estimator(LINK, time_budget=PLENTY).estimate(pilots[:, ::-1])
    assert "chains 0 and 1 are swapped" in found.cause


@pytest.mark.parametrize("value", [0, -1, np.nan, np.inf, "1"])
def test_a_budget_must_be_a_positive_number(value):
    with pytest.raises(ValueError, match="time_budget must"):
        hybridce.Estimator(LINK, time_budget=value)


@pytest.mark.parametrize(("budget", "stopped"), [(NO_TIME, True), (PLENTY, False)])
def test_the_command_writes_which_sweeps_stopped(budget, stopped, command, pilots, tmp_path):
    source, target = tmp_path / "in.npz", tmp_path / "out.npz"
    hybridce.save_measurement(source, hybridce.Measurement(LINK, pilots=np.stack([pilots] * 2)))
    command("estimate", source, "--output", target, "--time-budget", budget)
    assert np.load(target)["stopped_early"].tolist() == [stopped] * 2
