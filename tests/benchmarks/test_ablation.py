"""The kernel's settings, and the command that measures them."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio.hybridce import kernel
from gnuradio.hybridce.benchmarks.ablation import BENCHES
from gnuradio.hybridce.benchmarks.ablation.runner import chosen_settings, variants
from gnuradio.hybridce.benchmarks.ablation.scores import Score, changes
from gnuradio.hybridce.cli import main


def ablate(capsys, *arguments):
    assert main(["ablate", *arguments]) == 0
    return capsys.readouterr().out


def test_each_setting_is_declared_once_with_its_meaning_and_has_a_bench():
    settings = kernel.native().settings()
    sources = "".join(path.read_text() for path in (Path(__file__).parents[2] / "lib").glob("*/*"))
    declared = len(re.findall(r"^ +SETTING\(", sources, re.MULTILINE))
    assert len({each.name for each in settings}) == len(settings) == declared
    stages = set().union(*(bench.stages for bench in BENCHES.values()))
    assert {each.name.partition(".")[0] for each in settings} == stages
    for each in settings:
        assert each.unit and each.tuned_on and each.meaning.endswith("."), each.name
        assert each.value == pytest.approx(each.standard)
        assert variants(each)


def test_it_shows_what_a_heuristic_is_worth_and_puts_it_back(capsys):
    out = ablate(capsys, "colour.weighings", "--benches", "spurs", "--json")
    outcomes = {each["variant"]: each for each in map(json.loads, out.splitlines())}
    assert {name: each["value"] for name, each in outcomes.items()} == {
        "off": 0,
        "half": 1,
        "double": 6,
    }
    assert outcomes["off"]["changes"]["spurs"]["mean_db"] > 1
    assert "mean_db" not in outcomes["double"]["changes"].get("spurs", {})
    assert chosen_settings(["colour.weighings"])[0].value == 3


def test_it_tries_given_values(capsys):
    out = ablate(
        capsys,
        "pursuit.false_alarm",
        "--values",
        "0.9",
        "--benches",
        "noise alone, few frames",
    )
    assert re.match(r"pursuit.false_alarm 0.9 = 0.9: false paths \+0\.\d+ \(noise alone", out)


def test_it_lists_a_stage(capsys):
    lines = ablate(capsys, "search", "--list").splitlines()
    assert lines[0].startswith("search.near_highest = 0.8 ")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nothing"], "no setting matches 'nothing'"),
        (["fit", "--values", "1"], "goes with one setting"),
        (["fit.tolerance", "--values", "-1"], "--values"),
        (["fit.tolerance", "--benches", "none"], "bench"),
        (["grid", "--benches", "spurs"], "none of the benches depends on grid."),
    ],
)
def test_a_wrong_request_names_the_cause(arguments, cause, capsys):
    assert main(["ablate", *arguments]) == 1
    assert cause in capsys.readouterr().err


def test_only_changes_beyond_the_scatter_of_the_sweeps_count(rng):
    errors = rng.normal(-20, 3, 200)

    def changed(by):
        return changes([Score(e, 1) for e in errors], [Score(e, 1) for e in errors + by])

    assert changed(0.04) == {}
    assert changed(0.1) == {"mean_db": pytest.approx(0.1)}
    assert "mean_db" not in changed(0.1 + np.resize([2, -2], 200))
    # One sweep that fails.
    assert list(changed(20.0 * (np.arange(200) == 0))) == ["worst_db"]
