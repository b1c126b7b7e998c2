"""USRP flowgraphs on mock radios. Time is virtual, so the load of this machine cannot matter."""

import sys
import time
import zipfile
from collections import Counter
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from flowgraphs import Graph, messages
from gnuradio import blocks, hybridce
from gnuradio.hybridce.benchmarks.usrp import examples
from gnuradio.hybridce.benchmarks.usrp.examples import PAIR, MockHost, run_pair, running
from gnuradio.hybridce.benchmarks.usrp.mock_uhd import MockUhd
from gnuradio.hybridce.benchmarks.usrp.mock_usrp import PROFILES, MockUsrp
from gnuradio.hybridce.cli.bench.flowgraph_tables import show_usrp
from radios import radio_link
from virtual_time import VirtualTime

FAULTS = ("wrong", "late_writes", "blocked_writes", "overflows", "underflows", "late_bursts")
SHARED_CLOCK = {
    "usrp": {"sync": "pc_clock_next_pps", "clock_source0": "external", "time_source0": "external"},
    "beams": {"timing": "shared"},
}


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    """Folders `new`, `released`, and `shared` for the manual's recipe. GRC starts only once."""
    root, shipped = tmp_path_factory.mktemp("usrp"), examples.PACKAGE / "examples"
    released = zipfile.Path(Path(__file__).parents[1] / "released" / "v1" / "examples.zip")
    sources = {"new": shipped, "shared": shipped, "released": released}
    for kind, folder in sources.items():
        for name in (*PAIR, "usrp_cabled") if kind == "new" else PAIR:
            graph = yaml.safe_load((folder / f"{name}.grc").read_text())
            graph["options"]["parameters"]["id"] = f"{kind}__{name}"
            for block in graph["blocks"] if kind == "shared" else ():
                block["parameters"] |= SHARED_CLOCK.get(block["name"], {})
            (root / f"{kind}__{name}.grc").write_text(yaml.safe_dump(graph))
    examples.compile_flowgraphs(root.glob("*.grc"), root)
    for script in root.glob("*.py"):
        kind, name = script.name.split("__")
        (root / kind).mkdir(exist_ok=True)
        (root / kind / name).write_text(script.read_text().replace(f"{kind}__", ""))
    return root


class StallingTime(VirtualTime):
    """The host falls asleep for 30 ms, 0.2 s into each second."""

    def wait(self, seconds, stopping):
        stalls = 0.2 <= (self.seconds() + seconds) % 1 < 0.23
        super().wait(seconds + 0.03 * stalls, stopping)


def run_alone(script, model, done, connect=lambda graph: None):
    clock = VirtualTime()
    with examples.quietly_in(script.parent):
        host = MockHost(script, PROFILES[model], clock)
        connect(host.graph)
        with running([host], clock):
            while not done(host, clock.seconds()):
                time.sleep(0.005)
            return host, Counter(host.uhd.usrp.counts)


def radio(model, clock=None, rate=1.25e6):
    uhd = MockUhd(MockUsrp(PROFILES[model], clock or VirtualTime()))
    block = uhd.usrp_sink(hybridce.usrp_args(model, 1.25e6), SimpleNamespace(channels=[0]))
    block.set_samp_rate(rate)
    return block, uhd.usrp


@pytest.mark.parametrize("model", PROFILES)
def test_the_examples_give_the_channel_on_every_radio(scripts, model):
    before = set(sys.modules)
    result = run_pair(scripts / "new", PROFILES[model], 3, VirtualTime())
    assert (result["good"], result["late_switches"], result["errors"]) == (3, 0, [])
    assert result["writes"] > 2 * 3 * 72
    assert {fault: result[fault] for fault in FAULTS} == dict.fromkeys(FAULTS, 0)
    assert [name for name in set(sys.modules) - before if "uhd" in name.split(".")] == []
    assert "3 of 3      0           100.00%" in "".join(show_usrp({model: result}))


def test_the_cabled_example_gives_the_channel(scripts):
    store = blocks.message_debug()
    _, counts = run_alone(
        scripts / "new" / "usrp_cabled.py",
        "x410",
        lambda *_: store.num_messages() >= 2,
        lambda graph: graph.msg_connect(graph.score, "metrics", store, "store"),
    )
    assert messages(store)[1]["mean_nmse_db"] < -15
    assert counts["overflows"] == counts["underflows"] == 0


def test_on_a_shared_clock_a_sweep_with_late_switches_gives_no_estimate(scripts):
    result = run_pair(scripts / "shared", PROFILES["b210"], 3, StallingTime())
    assert (result["good"], result["wrong"]) == (2, 0)
    assert result["late_switches"] > 0


def test_the_released_transmitter_switches_late_and_does_not_know(scripts):
    script = scripts / "released" / "usrp_transmitter.py"
    host, counts = run_alone(script, "n310", lambda _, seconds: seconds > 2)
    assert counts["late_writes"] > counts["writes"] / 2
    assert host.controls[0].late_switches() == 0
    assert host.uhd.usrp.rate == 125e6 / 62


def test_the_released_examples_overflow_a_b210_and_end_on_an_x410(scripts):
    b210, x410 = (
        run_pair(scripts / "released", PROFILES[model], 1, VirtualTime())
        for model in ("b210", "x410")
    )
    assert b210["good"] == x410["good"] == 0
    assert b210["overflows"] > 0
    assert x410["errors"] == ["the x410 has no GPIO bank FP0"]


@pytest.mark.parametrize("line", ["import uhd", "from gnuradio.uhd import usrp_source"])
def test_a_flowgraph_cannot_import_the_real_driver(tmp_path, monkeypatch, line):
    for name in ("uhd", "gnuradio.uhd"):
        monkeypatch.setitem(sys.modules, name, None)
    (tmp_path / "own.py").write_text(line)
    with pytest.raises(ValueError, match="cannot import"):
        MockHost(tmp_path / "own.py", PROFILES["b210"], VirtualTime())


@pytest.mark.parametrize("latch_pin", [None, 7])
def test_exactly_the_late_switches_are_counted_and_named(latch_pin):
    link = radio_link(sample_rate=1.25e6, guard_time=8e-3, sweep_period=0.5)
    clock, graph = StallingTime(), Graph()
    block, usrp = radio("b210", clock)
    gpio = hybridce.Gpio(range(5), latch_pin=latch_pin)
    control = hybridce.beam_control(link, gpio, sweeps=3, usrp=block)
    control._host = clock
    late, scheduled = graph.store(control, "late"), graph.store(control, "scheduled")
    graph.run()
    edges = [moment for moment, word in list(usrp.edges)[3:] if latch_pin is None or word >> 7]
    starts, frames = link.layout.switches()
    missed = [
        frame
        for sweep in range(3)
        for start, frame, moment in zip(starts, frames, edges[38 * sweep :], strict=False)
        if moment > 0.5 * (sweep + 1) + start / 1.25e6 + 1e-6
    ]
    (report,) = messages(late)
    assert control.late_switches() == len(missed) > 0
    assert (sum(report["time"]), list(report["frames"])) == (1, missed)
    assert [sum(message["time"]) for message in messages(scheduled)] == [0.5, 1.5]
    assert usrp.command_time is None


def test_the_third_write_blocks_a_b210_and_a_reading_waits_for_all():
    usrp, returned = MockUsrp(PROFILES["b210"], VirtualTime()), []
    for second in (1, 2, 3):
        usrp.command_time = Fraction(second)
        usrp.write_pins("FP0", "OUT", second, 3)
        returned.append(round(usrp.time.seconds(), 2))
    usrp.command_time = None
    assert (returned, usrp.read_clock()) == ([0, 0, 1], 3)


def test_a_wrong_rate_or_bank_is_named_before_anything_runs():
    gpio = hybridce.Gpio(range(5), bank="FP1")
    with pytest.raises(ValueError, match=r"runs at 2016129\.032 .* link at 2000000"):
        hybridce.beam_control(radio_link(sample_rate=2e6), usrp=radio("n310", rate=2e6)[0])
    with pytest.raises(ValueError, match="no GPIO bank 'FP1', only: GPIOA, GPIOB"):
        hybridce.beam_control(radio_link(sample_rate=1.25e6), gpio, usrp=radio("x410")[0])
    with pytest.raises(ValueError, match="USRP Source or USRP Sink"):
        hybridce.beam_control(radio_link(), usrp="usrp")


def test_device_arguments_choose_a_clock_that_has_the_rate():
    assert hybridce.usrp_args("X310", 1.92e6) == "master_clock_rate=184320000"
    assert hybridce.usrp_args("x410", 1.25e6) == "master_clock_rate=250000000"
    with pytest.raises(ValueError, match="no sample rate of 2000000: try 1953125 or 2048000"):
        hybridce.usrp_args("n310", 2e6)
    with pytest.raises(ValueError, match="model"):
        hybridce.usrp_args("n210", 1e6)


def test_the_benchmark_names_a_missing_flowgraph(command):
    error = command("bench", "--only", "usrp", "--flowgraphs", ".", fails=True)
    assert "usrp_transmitter.grc" in error
