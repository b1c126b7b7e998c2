"""Only that the benchmark reports on real work. Speed is not tested."""

import json
import re

from gnuradio.hybridce.methods.registry import METHODS


def test_bench_runs_every_method_beside_the_dense_one(command):
    result = json.loads(command("bench", "--only", "methods", "--sweeps", 1, "--json"))["methods"]
    assert set(result["methods"]) == set(METHODS)
    dense = result["dense"]["dense sw-omp, 2x grid"]["nmse_db"]
    assert abs(result["methods"]["sw-omp"]["nmse_db"] - dense) < 0.1
    assert result["methods"]["gridless"]["nmse_db"] < dense - 5
    assert {"search", "fit"} <= set(result["stages_ms"]["gridless"])
    assert 0 < result["assessment_share"] < 1


def test_bench_finds_the_path_in_the_powers_that_it_times(command):
    result = json.loads(command("bench", "--only", "powers", "--sweeps", 1, "--json"))["powers"]
    assert result["angle_error_deg"] < 3


def test_bench_tables(command):
    assert "MB after 2 sweeps" in command("bench", "--only", "tracking", "memory", "--sweeps", 1)


def test_bench_counts_the_sweeps_of_the_receiver(command, monkeypatch):
    monkeypatch.setattr("gnuradio.hybridce.benchmarks.streaming.receiver._RATE", 2e6)
    monkeypatch.setattr("gnuradio.hybridce.benchmarks.streaming.receiver._TONE", (3e5, 0))
    # A busy host could otherwise lose every sweep to overflows.
    monkeypatch.setattr("gnuradio.hybridce.benchmarks.streaming.playback._BACKLOG", 1e6)
    text = command("bench", "--only", "radio", "--sweeps", 2)
    counts = re.findall(r"(\d+) of 10 sweeps estimated, (\d+) dropped", text)
    assert [0 < int(estimated) <= 10 - int(dropped) for estimated, dropped in counts] == [True] * 2


def test_bench_splits_the_time_of_each_link_and_tries_budgets(command, monkeypatch):
    monkeypatch.setattr("gnuradio.hybridce.benchmarks.speed.links.dense_milliseconds", lambda _: 1)
    result = json.loads(command("bench", "--only", "links", "budget", "--sweeps", 1, "--json"))
    links = result["links"]["links"]
    assert [name for name, row in links.items() if row["stages_ms"]["phases"] > 0] == ["drift"]
    assert links["cdl-c"]["stages_ms"]["remainder"] > 0
    assert all(row["paths"] >= 1 for row in links.values())
    assert set(result["budget"]) > set(links)
