"""Measure speed, memory and the choice of a beam. Run it while the machine is idle."""

import argparse
import json
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from ...model import checks
from ..flags.method import use_one_torch_thread
from ..flags.outputs import check_picture
from ..reports.console import logs_to_stderr, require_gnuradio
from .accuracy_tables import show_choices, show_curves, show_history, show_tracking
from .flowgraph_tables import show_memory, show_radio, show_stepped, show_usrp
from .speed_tables import (
    show_budgets,
    show_calibration,
    show_links,
    show_methods,
    show_powers,
    show_scaling,
)

# These take minutes.
_SLOW_PARTS = ("search", "stepped", "usrp")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--only", choices=_PARTS, nargs="+", metavar="PART", help=f"some of: {', '.join(_PARTS)}")
    add("--sweeps", type=int, default=100, metavar="N", help="for each timing (%(default)s)")
    add(
        "--flowgraphs",
        type=Path,
        metavar="FOLDER",
        help="for usrp: your own usrp_transmitter.grc and usrp_receiver.grc, which it runs",
    )
    add("--picture", type=Path, metavar="FILE.png", help="for search: draw its curves")
    add("--json", action="store_true", help="print one JSON object in place of the tables")


def run(args: argparse.Namespace) -> None:
    sweeps, results = checks.integer("--sweeps", args.sweeps, 1, 10_000), {}
    use_one_torch_thread()
    if args.flowgraphs and "usrp" not in (args.only or ()):
        raise ValueError("--flowgraphs goes with --only usrp")
    if args.picture:
        if "search" not in (args.only or ()):
            raise ValueError("--picture goes with --only search")
        check_picture(args.picture)
    for part in args.only or [part for part in _PARTS if part not in _SLOW_PARTS]:
        measure, show = _PARTS[part]
        if part == "usrp":
            measure = partial(_usrp, folder=args.flowgraphs)
        try:
            with logs_to_stderr():
                results[part] = measure(sweeps)
        except ImportError as error:
            if args.only:
                raise
            results[part] = {"skipped": str(error)}
        if not args.json:
            skipped = results[part].get("skipped")
            lines = [f"Skipped {part}: {skipped}"] if skipped else show(results[part])
            print(*lines, "", sep="\n", flush=True)
    if args.picture:
        from ...benchmarks.accuracy.search_picture import save_search_picture

        save_search_picture(args.picture, results["search"])
    if args.json:
        print(json.dumps(results))


def _library(name: str, module: str = "speed.methods") -> Callable[[int], Any]:
    def measure(sweeps: int) -> Any:
        return getattr(import_module(f"...benchmarks.{module}", __package__), name)(sweeps)

    return measure


def _calibration(sweeps: int) -> Any:
    from ...benchmarks.speed.calibration import time_calibration

    return time_calibration(sweeps)


def _memory(sweeps: int) -> Any:
    require_gnuradio()
    from ...benchmarks.streaming.receiver import loopback_memory

    return loopback_memory(10 * sweeps)


def _radio(sweeps: int) -> Any:
    require_gnuradio()
    from ...benchmarks.streaming.receiver import receiver_rates

    return receiver_rates(sweeps)


def _stepped(sweeps: int) -> Any:
    require_gnuradio()
    from ...benchmarks.streaming.stepped import stepped_sweeps

    return stepped_sweeps(sweeps)


def _usrp(sweeps: int, folder: Path | None = None) -> Any:
    require_gnuradio()
    from ...benchmarks.usrp.examples import run_profiles

    return run_profiles(sweeps, folder)


def _tracking(sweeps: int) -> Any:
    from ...benchmarks.accuracy.tracking import compare_tracking

    return compare_tracking(max(sweeps // 10, 1))


_PARTS: dict[str, tuple[Callable[[int], Any], Callable[[Any], Iterator[str]]]] = {
    "methods": (_library("time_methods"), show_methods),
    "links": (_library("time_links", "speed.links"), show_links),
    "budget": (_library("time_budgets", "speed.links"), show_budgets),
    "powers": (_library("time_powers"), show_powers),
    "choice": (_library("score_tasks", "accuracy.beam_choice"), show_choices),
    "search": (_library("loss_curves", "accuracy.beam_choice"), show_curves),
    "history": (_library("time_history", "accuracy.beam_choice"), show_history),
    "tracking": (_tracking, show_tracking),
    "scaling": (_library("time_scaling", "speed.scaling"), show_scaling),
    "calibration": (_calibration, show_calibration),
    "memory": (_memory, show_memory),
    "radio": (_radio, show_radio),
    "stepped": (_stepped, show_stepped),
    "usrp": (_usrp, show_usrp),
}
