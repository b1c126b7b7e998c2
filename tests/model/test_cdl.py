"""3GPP's CDL models."""

import json

import numpy as np
import pytest
from gnuradio import hybridce


@pytest.mark.parametrize(
    "name, count", [("a", 460), ("b", 460), ("c", 480), ("d", 261), ("e", 281)]
)
def test_a_model_has_the_delay_spread_of_its_name(command, name, count):
    summary = json.loads(command("rays", f"CDL-{name}:0.1us", "--json"))
    assert summary["rays"] == count
    assert summary["median_delay_spread_ns"] == pytest.approx(100, rel=0.01)


def test_cdl_d_has_the_standards_k_factor_and_spreads():
    rays = hybridce.load_rays("cdl-d").links[0]
    direct, *cluster = rays[rays["delay"] == 0]
    cluster = np.array(cluster)
    diffuse_db = 10 * np.log10(np.sum(10 ** (cluster["power_dbm"] / 10)))
    assert direct["power_dbm"] - diffuse_db == pytest.approx(13.3)
    angles = [cluster[name] for name in rays.dtype.names[3:]]
    assert np.mean(angles, axis=1) == pytest.approx([-180, 8.5, 0, -8.5])
    assert np.std(angles, axis=1) == pytest.approx([8, 3, 5, 3], rel=1e-3)


def test_each_sweep_draws_anew_and_a_seed_repeats(link):
    truth, again = (hybridce.simulate(link, "cdl-a", sweeps=2, seed=4)[1] for _ in range(2))
    assert np.array_equal(truth.channel, again.channel)
    first, second = truth.paths
    assert np.array_equal(first.delay, second.delay)
    assert not np.allclose(first.u_rx, second.u_rx)


def test_the_demo_runs_a_model(command):
    flags = "--rays", "cdl-d", "--sweeps", 2, "--method", "gridless", "--json"
    assert json.loads(command("demo", *flags))["nmse_db"] < -10


@pytest.mark.parametrize("name", ["cdl-f", "cdl", "cdl-a:30", "cdl-a:-1ns", "cdl-a:30s", "cdl-a:"])
def test_a_wrong_name_shows_a_right_one(command, name):
    assert "cdl-a" in command("rays", name, fails=True).partition(f"{name}: ")[2]


def test_training_refuses_the_models(command):
    error = command("train", "--rays", "train", "CDL-B:5ns", "--output", "w", fails=True)
    assert "kept for testing" in error
