"""Measure speed, memory and the choice of a beam. Run it while the machine is idle."""

import argparse
import json
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import TypeVar, cast

from ...benchmarks.accuracy.beam_choice import Curves, loss_curves, score_tasks, time_history
from ...benchmarks.accuracy.tracking import compare_tracking
from ...benchmarks.speed.calibration import time_calibration
from ...benchmarks.speed.links import time_budgets, time_links
from ...benchmarks.speed.methods import time_methods, time_powers
from ...benchmarks.speed.scaling import time_scaling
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
# A part's results for JSON, and the lines of its table.
_Report = tuple[object, Iterable[str]]
_T = TypeVar("_T")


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
        measure = partial(_usrp, folder=args.flowgraphs) if part == "usrp" else _PARTS[part]
        try:
            with logs_to_stderr():
                results[part], lines = measure(sweeps)
        except ImportError as error:
            if args.only:
                raise
            results[part], lines = {"skipped": str(error)}, [f"Skipped {part}: {error}"]
        if not args.json:
            print(*lines, "", sep="\n", flush=True)
    if args.picture:
        from ...benchmarks.accuracy.search_picture import save_search_picture

        save_search_picture(args.picture, cast(Curves, results["search"]))
    if args.json:
        print(json.dumps(results))


def _part(
    measure: Callable[[int], _T], show: Callable[[_T], Iterable[str]]
) -> Callable[[int], _Report]:
    return lambda sweeps: (result := measure(sweeps), show(result))


def _memory(sweeps: int) -> _Report:
    require_gnuradio()
    from ...benchmarks.streaming.receiver import loopback_memory

    return _part(loopback_memory, show_memory)(10 * sweeps)


def _radio(sweeps: int) -> _Report:
    require_gnuradio()
    from ...benchmarks.streaming.receiver import receiver_rates

    return _part(receiver_rates, show_radio)(sweeps)


def _stepped(sweeps: int) -> _Report:
    require_gnuradio()
    from ...benchmarks.streaming.stepped import stepped_sweeps

    return _part(stepped_sweeps, show_stepped)(sweeps)


def _usrp(sweeps: int, folder: Path | None = None) -> _Report:
    require_gnuradio()
    from ...benchmarks.usrp.examples import run_profiles

    result = run_profiles(sweeps, folder)
    return result, show_usrp(result)


_PARTS: dict[str, Callable[[int], _Report]] = {
    "methods": _part(time_methods, show_methods),
    "links": _part(time_links, show_links),
    "budget": _part(time_budgets, show_budgets),
    "powers": _part(time_powers, show_powers),
    "choice": _part(score_tasks, show_choices),
    "search": _part(loss_curves, show_curves),
    "history": _part(time_history, show_history),
    "tracking": _part(lambda sweeps: compare_tracking(max(sweeps // 10, 1)), show_tracking),
    "scaling": _part(time_scaling, show_scaling),
    "calibration": _part(time_calibration, show_calibration),
    "memory": _memory,
    "radio": _radio,
    "stepped": _stepped,
    "usrp": _usrp,
}
