import csv
import os
import signal
import threading
import time
from pathlib import Path

import distributed
import numpy as np
import pytest
import reference
from gnuradio import hybridce
from gnuradio.hybridce.cli import main
from gnuradio.hybridce.evaluation import metrics
from gnuradio.hybridce.evaluation.bounds import Genie
from gnuradio.hybridce.evaluation.figures import PLOTS

SMALL = ["evaluate", "--trials", 12, "--paths", 4, "--only", "prediction"]


def table(path):
    with open(path) as file:
        return list(csv.DictReader(file))


def test_estimators_land_on_their_bounds(link, paths, rng):
    truth, genie = reference.channel(link, paths, unit_power=False), Genie(link, paths)
    noise_var, estimator = 1e-4, hybridce.Estimator(link)
    sweeps = [reference.pilots(link, truth, noise_var, rng) for _ in range(400)]
    aided = reference.nmse_db([genie.estimate(y) for y in sweeps], truth)
    assert aided == pytest.approx(10 * np.log10(genie.free_gain_bound(noise_var)), abs=0.1)
    fitted = reference.nmse_db([estimator.estimate(y).channel for y in sweeps], truth)
    # The bound knows the number of paths. A weak false one, in one sweep of six, costs 0.5 dB.
    assert fitted == pytest.approx(10 * np.log10(genie.five_parameter_bound(noise_var)), abs=0.7)


def test_the_rate_of_two_equal_modes():
    truth = np.diag([3.0, 3, 1])[None]
    assert metrics.spectral_efficiency(truth, truth, 0.5) == pytest.approx(2 * np.log2(10))
    assert metrics.spectral_efficiency(np.diag([0.0, 1, 2])[None], truth, 0.5) == pytest.approx(
        np.log2(20)
    )


def test_detection_wraps_around_and_ignores_faint_paths():
    true = hybridce.Paths([0.999, 0.2, -0.5], 0, 3, [1, 1, 0.01])
    found = np.rec.fromarrays([[-0.999, 0.25], [0.0, 0]], names="u_rx,u_tx")
    assert metrics.detection(hybridce.Link(), found, true) == 0.5


def test_every_plot_is_made(command):
    command("evaluate", "--trials", 2)
    for plot in PLOTS:
        rows = table(f"hybridce-results/{plot.name}.csv")
        assert len(rows) == len(plot.curves) * len(plot.points)
        assert all(float(row["low"]) <= float(row["high"]) for row in rows)
        assert Path(f"hybridce-results/{plot.name}.png").stat().st_size > 10_000


def test_a_run_resumes_and_gridless_predicts_its_error(command):
    arguments = ["evaluate", "--trials", 60, "--only", "prediction", "--jobs", 1, "--output", "a"]
    command(*arguments)
    whole = table("a/prediction.csv")
    first, second = sorted(Path("a/progress").iterdir())[:2]
    first.unlink()
    second.write_text("{")
    assert "75 tasks, of which 73 are already done" in command(*arguments)
    assert table("a/prediction.csv") == whole
    true, predicted = np.reshape([float(row["nmse_db"]) for row in whole], (2, -1))
    assert np.abs(predicted - true).max() < 2


def test_ray_flags_beside_drawn_paths_get_a_warning(capsys, tmp_path):
    flags = "--trials 2 --paths 1 --only prediction --jobs 1 --challenge-amplitudes"
    assert main(["evaluate", *flags.split(), "--output", str(tmp_path)]) == 0
    assert "are for rays" in capsys.readouterr().err


def test_dask_loses_a_worker_and_gives_the_same_result(command):
    command(*SMALL, "--jobs", 1, "--output", "local")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        **options,
    ) as cluster:
        victim, done_at_kill = next(iter(cluster.workers.values())).pid, []

        def kill():
            while not (done := list(Path("dask/progress").glob("*.json"))):
                time.sleep(0.001)
            os.kill(victim, signal.SIGKILL)
            done_at_kill.append(len(done))

        threading.Thread(target=kill, daemon=True).start()
        command(*SMALL, "--dask", cluster.scheduler_address, "--output", "dask")
    assert done_at_kill[0] < 15
    assert table("dask/prediction.csv") == table("local/prediction.csv")
