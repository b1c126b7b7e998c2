"""The GRC definitions and examples, through GNU Radio's own Python as a user has it."""

import itertools
import re
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from gnuradio import hybridce

PACKAGE = Path(hybridce.__file__).parent
EXAMPLES = sorted(path.stem for path in (PACKAGE / "examples").glob("*.grc"))


@pytest.fixture(scope="module")
def scripts(user):
    """The compiled examples by name. GRC is slow to start, so it takes them all at once."""
    user("grcc", "-o", ".", *(PACKAGE / "examples").glob("*.grc"))
    return {name: user.home / f"{name}.py" for name in EXAMPLES}


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_compiles(scripts, name):
    assert "hybridce.Link(" in scripts[name].read_text()


@pytest.mark.parametrize(("name", "limit"), [("loopback", -9), ("impaired", -20)])
def test_the_simulated_examples_run(user, scripts, name, limit):
    output = user(*user.python, scripts[name])
    means = re.findall(r"mean_nmse_db \. (\S+?)\)", output)
    assert len(means) == 20
    assert float(means[-1]) < limit


def test_the_example_of_the_prior_runs(user, scripts):
    output = user(*user.python, scripts["clusters"])
    means = re.findall(r"mean_nmse_db \. (\S+?)\)", output)
    assert len(means) == 5
    assert float(means[-1]) < -6.5


def test_the_steered_example_chooses_beams(user, scripts):
    output = user(*user.python, scripts["steered"])
    assert len(re.findall(r"best_beam \. (\d+)", output)) == 20
    assert output.count("poor_fit . #f") > 15


def test_the_stepped_example_chooses_beams(user, scripts):
    output = user(*user.python, scripts["stepped"])
    assert len(re.findall(r"best_beam \. (\d+)", output)) == 3
    assert "is lost" not in output


def test_sweeps_reach_an_estimator_in_another_process(user, scripts):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"tcp://127.0.0.1:{probe.getsockname()[1]}"
    options = {"env": user.environment, "stdout": subprocess.PIPE, "text": True}
    commands = [
        [*user.python, scripts[f"zmq_{name}"], "--address", address]
        for name in ("sender", "estimator")
    ]
    with (
        subprocess.Popen(commands[0], **options) as sender,
        subprocess.Popen(commands[1], **options) as estimator,
    ):
        try:
            found = (re.search(r"predicted_nmse_db \. (\S+?)\)", line) for line in estimator.stdout)
            predictions = [float(match[1]) for match in itertools.islice(filter(None, found), 5)]
        finally:
            sender.kill()
            estimator.kill()
    assert len(predictions) == 5
    assert max(predictions) < -15


def test_an_estimator_gets_its_learning_parameters(user):
    flowgraph = yaml.safe_load((PACKAGE / "examples" / "impaired.grc").read_text())
    flowgraph["options"]["parameters"]["id"] = "learning"
    (block,) = (b for b in flowgraph["blocks"] if b["id"] == "hybridce_channel_estimator")
    name = "Ann's 1 + 1.npz"
    block["parameters"] |= {"self_calibrate": "True", "doppler": "True", "calibration_output": name}
    (user.home / "learning.grc").write_text(yaml.safe_dump(flowgraph))
    user("grcc", "-o", ".", "learning.grc")
    text = (user.home / "learning.py").read_text()
    assert f"calibration_output={name!r} if True" in text
    assert "self_calibrate=True" in text
    assert "doppler=True" in text


def test_grc_refuses_a_bad_parameter(user):
    text = (PACKAGE / "examples" / "loopback.grc").read_text()
    (user.home / "bad.grc").write_text(text.replace("kp: None", "kp: '99'"))
    assert "kp" in user("grcc", "-o", ".", "bad.grc", check=False)
    assert not (user.home / "bad.py").exists()


@pytest.mark.parametrize(
    "name", [name for name in dir(hybridce) if name not in hybridce.__all__ and name[0] != "_"]
)
def test_every_block_has_a_definition_with_help(name):
    definition = yaml.safe_load((PACKAGE / "grc" / f"hybridce_{name}.block.yml").read_text())
    assert f"hybridce.{name}(" in definition["templates"]["make"]
    assert definition["asserts"]
    assert re.search("Input|Output", definition["documentation"])


def test_doctor_finds_all_well_and_then_the_missing_blocks(user):
    program = Path(sys.executable).with_name("hybridce")
    assert "FAULT" not in user(program, "doctor")
    user(program, "install-grc", "--remove")
    try:
        with pytest.raises(AssertionError, match="Fix: run hybridce install-grc"):
            user(program, "doctor")
    finally:
        user(program, "install-grc")


def test_the_live_example_runs_and_follows_its_controls(user, scripts):
    script = """
from PyQt5 import Qt
import live
application = Qt.QApplication([])
graph = live.live()
graph.start()
def score():
    graph.score.reset()
    while graph.score.sweeps() < 8:
        application.processEvents()
    return graph.score.nmse_db()
before = score()
graph.set_method("sw-omp"), graph.set_snr_db(-10), graph.set_blockage_db(3)
# How many sweeps from before the change are still in the buffers depends on the threads.
for _ in range(20):
    after, drawn = score(), graph.view.widget().found.getData()[0]
    paths = 0 if drawn is None else len(drawn)
    if after > -12 and paths:
        break
print("scores", before, after, paths)
graph.stop(), graph.wait()
"""
    before, after, paths = user(*user.python, "-c", script).partition("scores")[2].split()[:3]
    assert float(before) < -20 < -12 < float(after)
    assert int(paths) > 0
