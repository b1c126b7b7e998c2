"""Runs USRP flowgraphs as GRC generates them, with a mock in place of `gnuradio.uhd`."""

import builtins
import contextlib
import inspect
import os
import site
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import TypedDict, TypeVar, cast

from gnuradio import gr

from ...blocks.base import Block, vector
from ...blocks.beam_control import beam_control
from ...blocks.channel_estimator import channel_estimator
from ...evaluation.metrics import aligned_nmse
from ...model.channel.paths import Paths, channel_response, normalized
from ...model.link import Link
from ...radio.beams.gpio import Gpio
from ...radio.samples.stream import Piece
from .mock_air import MockAir
from .mock_uhd import MockUhd
from .mock_usrp import PROFILES, MockUsrp, Profile
from .radio_time import RealTime

PACKAGE = Path(__file__).parents[2]
PAIR = ("usrp_transmitter", "usrp_receiver")
PATHS = Paths(u_rx=[0.31, -0.52], u_tx=[-0.2, 0.44], delay=[2, 5], gain=[0.8, 0.6j])
# 10 dB at each antenna. A sweep whose beams were right then gives about -40 dB.
_NOISE_VAR, _GOOD_NMSE = 0.1, 0.01
# The PC's date at the moment 0. It is not a whole second, since the PPS comes at those moments.
_DATE = 1_800_000_000.25
# The receiver needs the first sweeps to find the period, and its buffer holds a second.
_SPARE_SWEEPS, _SPARE_SECONDS = 5, 2.0
_Block = TypeVar("_Block")


def compile_flowgraphs(files: Iterable[Path], folder: Path) -> None:
    """Writes a script for each file to `folder`. GRC's compiler makes no blocks."""
    files = list(files)
    if missing := [file for file in files if not file.is_file()]:
        raise ValueError(f"there is no file {missing[0]}")
    # In a home of its own, GRC sees this install's blocks, and leaves the user's cache alone.
    kept = {key: value for key, value in os.environ.items() if not key.startswith("XDG_")}
    places = {"HOME": folder, "GRC_BLOCKS_PATH": PACKAGE / "grc", "PYTHONUSERBASE": site.USER_BASE}
    done = subprocess.run(
        [
            sys.executable,
            "-c",
            "from gnuradio.grc.compiler import main; main()",
            "-o",
            folder,
            *files,
        ],
        env=kept | {key: str(value) for key, value in places.items()},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise ValueError(
            f"GRC cannot compile {', '.join(map(str, files))}: {(done.stdout + done.stderr)[-800:]}"
        )


class MockHost:
    """One generated flowgraph with its own mock radio. It gets the radio's name as `model`."""

    def __init__(self, script: Path, profile: Profile, clock: RealTime) -> None:
        self.uhd = MockUhd(MockUsrp(profile, clock))
        self._time = SimpleNamespace(**vars(time))
        self._time.time = lambda: _DATE + clock.seconds()
        self._time.sleep = lambda seconds: clock.sleep_until(clock.seconds() + seconds)
        names = {
            "__name__": script.stem,
            "__builtins__": vars(builtins) | {"__import__": self._load},
        }
        exec(compile(script.read_text(), script, "exec"), names)
        make = cast("type[gr.top_block]", names[script.stem])
        takes_model = "model" in inspect.signature(make).parameters
        self.graph = make(model=profile.name) if takes_model else make()
        self.controls = self.blocks(beam_control)
        for control in self.controls:
            control._host = clock

    def blocks(self, kind: type[_Block]) -> list[_Block]:
        return [block for block in vars(self.graph).values() if isinstance(block, kind)]

    def only(self, kind: type[_Block]) -> _Block:
        if len(found := self.blocks(kind)) != 1:
            raise ValueError(f"{type(self.graph).__name__} must have one {kind.__name__}")
        return found[0]

    def wiring(self) -> Gpio:
        if len(gpios := self.only(beam_control)._gpios) != 1:
            raise ValueError(f"{type(self.graph).__name__} must steer one array through GPIO")
        return gpios[0]

    @property
    def threads(self) -> int:
        """How many will wait on the radio's time."""
        return len(self.uhd.blocks) + len(self.controls)

    def _load(
        self,
        name: str,
        global_names: Mapping[str, object] | None,
        local_names: Mapping[str, object] | None,
        fromlist: Sequence[str] | None,
        level: int,
    ) -> object:
        """Stands in for `__import__`."""
        wanted = fromlist or ()
        if name == "time":
            return self._time
        if name == "gnuradio" and "uhd" in wanted:
            module = builtins.__import__(name, fromlist=[each for each in wanted if each != "uhd"])
            return SimpleNamespace(**vars(module) | {"uhd": self.uhd})
        if "uhd" in name.split("."):
            raise ValueError(f"a flowgraph on the mock cannot import {name}")
        return builtins.__import__(name, global_names, local_names, wanted, level)


@contextlib.contextmanager
def running(hosts: list[MockHost], clock: RealTime) -> Iterator[None]:
    clock.expect(sum(host.threads for host in hosts))
    try:
        for host in hosts:
            host.graph.start()
            if any(control._thread is None for control in host.controls):
                raise ValueError("a beam_control has no connection, so it never starts")
        yield
    finally:
        clock.stop()
        for host in hosts:
            host.graph.stop()
        for host in hosts:
            host.graph.wait()


class _Judge(Block):
    """Counts the good estimates among so many sweeps, from the first that gave one."""

    chunk = 1

    def __init__(self, link: Link, sweeps: int) -> None:
        super().__init__("judge", vector(link.channel_size), [])
        self._link, self._sweeps = link, sweeps
        self._truth = channel_response(link, PATHS)
        self._first: int | None = None
        self.good = self.wrong = 0
        self.ended = threading.Event()

    def process(self, piece: Piece) -> Iterable[Piece]:
        number = piece.first_tags()["sweep"]
        self._first = number if self._first is None else self._first
        if number < self._first + self._sweeps:
            # Up to the common gain and delay, which a receiver cannot know.
            good = aligned_nmse(self._link, piece.ports[0], self._truth, "gain") < _GOOD_NMSE
            self.good, self.wrong = self.good + good, self.wrong + (not good)
        if number >= self._first + self._sweeps - 1:
            self.ended.set()
        return ()

    def stop(self) -> bool:
        self.ended.set()
        return True


class PairResult(TypedDict):
    sweeps: int
    good: int
    wrong: int
    writes: int
    late_writes: int
    blocked_writes: int
    overflows: int
    underflows: int
    late_bursts: int
    late_switches: int
    rate_error: float
    errors: list[str]


def run_pair(folder: Path, profile: Profile, sweeps: int, clock: RealTime) -> PairResult:
    """Runs the scripts of `PAIR` in `folder`, on two radios with arrays, until `sweeps` passed."""
    with quietly_in(folder):
        hosts = tx, rx = [MockHost(folder / f"{name}.py", profile, clock) for name in PAIR]
        link = rx.graph.link
        ends = [(host.uhd.usrp, host.wiring()) for host in hosts]
        tx.uhd.air = rx.uhd.air = MockAir(link, normalized(link, PATHS), _NOISE_VAR, ends)
        judge = _Judge(link, sweeps)
        gr.top_block.connect(rx.graph, rx.only(channel_estimator), judge)
        seconds = (sweeps + _SPARE_SWEEPS) * link.period_length / link.sample_rate + _SPARE_SECONDS
        tx.uhd.last_moment = rx.uhd.last_moment = clock.seconds() + seconds
        with running(hosts, clock):
            judge.ended.wait()
            counts = tx.uhd.usrp.counts + rx.uhd.usrp.counts
            reported = sum(host.controls[0].late_switches() for host in hosts)
    blocks = [block for host in hosts for block in (*host.uhd.blocks, *host.controls)]
    return {
        "sweeps": sweeps,
        "good": judge.good,
        "wrong": judge.wrong,
        "writes": counts["writes"],
        "late_writes": counts["late_writes"],
        "blocked_writes": counts["blocked_writes"],
        "overflows": counts["overflows"],
        "underflows": counts["underflows"],
        "late_bursts": counts["late_bursts"],
        "late_switches": reported,
        "rate_error": rx.uhd.usrp.rate / link.sample_rate - 1,
        "errors": sorted({str(block.failure) for block in blocks if block.failure}),
    }


def run_profiles(sweeps: int, examples: Path | None) -> dict[str, PairResult]:
    """`run_pair` on each profile, in real time. None takes the examples of this install."""
    files = [(examples or PACKAGE / "examples").resolve() / f"{name}.grc" for name in PAIR]
    with tempfile.TemporaryDirectory() as folder:
        compile_flowgraphs(files, Path(folder))
        if missing := [name for name in PAIR if not Path(folder, f"{name}.py").exists()]:
            raise ValueError(f"the flowgraph in {missing[0]}.grc must have the ID {missing[0]}")
        return {
            name: run_pair(Path(folder), profile, sweeps, RealTime())
            for name, profile in PROFILES.items()
        }


@contextlib.contextmanager
def quietly_in(folder: Path) -> Iterator[None]:
    """The flowgraphs print their metrics, and may record."""
    sys.stdout.flush()
    place, output, present = Path.cwd(), os.dup(1), set(folder.iterdir())
    try:
        os.chdir(folder)
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        os.dup2(output, 1)
        os.close(output)
        os.chdir(place)
        for recording in set(folder.glob("*.sigmf-*")) - present:
            recording.unlink()
