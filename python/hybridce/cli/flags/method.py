"""The flags of an estimator, shared by the commands that run one."""

import argparse
import os
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import cast

from ...choice.history import load_history
from ...files.other_beams import load_other_beams
from ...methods.options import COHERENCES, GivenOptions, Options
from ...methods.registry import names_of_methods
from ...model.link import Link


def add_method_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("method options", argument_default=argparse.SUPPRESS)
    add = group.add_argument
    add("--track", action="store_true", help="carry gridless's paths from sweep to sweep")
    add_motion_options(group)
    add(
        "--no-remainder",
        dest="remainder",
        action="store_false",
        help="fit only sharp paths, with no diffuse field",
    )
    add("--prior", help="of the remainder: learned (the default), smoothing, or a weights file")
    add("--grid", type=grid, metavar="G", help="cells for each antenna (2), or GRxGT as in 128x32")
    add("--fine-grid", type=grid, metavar="G", help="the same, for the search of refined (8)")
    add("--kp", type=int, metavar="N", help="subcarriers that the network sees (K / 4)")
    add("--shortlist", type=int, metavar="N", help="best-ranked cells that are tried (1 in 16)")
    add("--max-paths", type=int, metavar="N", help="the most paths in an estimate")
    add(
        "--time-budget",
        type=float,
        metavar="SECONDS",
        help="the most that a sweep may take; it then gives its best so far",
    )
    add("--as-published", action="store_true", help="the paper's loops, without our corrections")
    add("--model", help="fast (the default), paper, a weights file, or raw for no network")
    add("--device", help="where torch runs the network (cpu)")


def add_motion_options(parser: argparse.ArgumentParser | argparse._ArgumentGroup) -> None:
    add = partial(parser.add_argument, default=argparse.SUPPRESS)
    add(
        "--track-phase",
        action=argparse.BooleanOptionalAction,
        help="follow a drifting phase and delay (on for a link with a preamble)",
    )
    add("--doppler", action="store_true", help="give each path a Doppler shift of its own")


def add_coherence_option(parser: argparse.ArgumentParser) -> None:
    methods = " or ".join(names_of_methods(lambda serves: serves.coherence != "full"))
    parser.add_argument(
        "--coherence",
        choices=COHERENCES,
        help="none: each frame has a phase and a delay of its own; power: use only the powers. "
        f"Both need {methods}. By default, the most that the file allows",
    )


def add_measurement_options(parser: argparse.ArgumentParser) -> None:
    """The method options, and those that only a user's own data calls for."""
    add_coherence_option(parser)
    parser.add_argument(
        "--predict",
        type=Path,
        metavar="BEAMS",
        help="a codebook: predict its pilots, and its best beam",
    )
    add = parser.add_argument
    add(
        "--history",
        type=Path,
        metavar="FILE",
        help="earlier sweeps of the same codebook in the same place, as a prior for the best beam",
    )
    add(
        "--floor-db", type=float, metavar="DB", help="a power at or below this was too weak to hear"
    )
    add("--ceiling-db", type=float, metavar="DB", help="a power at or above this was clipped")
    add_method_options(parser)


def use_one_torch_thread() -> None:
    # The networks are too small to gain from torch's threads, which spin and steal the cores.
    os.environ.setdefault("OMP_NUM_THREADS", "1")


def method_options(args: argparse.Namespace) -> GivenOptions:
    use_one_torch_thread()
    given = {f.name: getattr(args, f.name) for f in fields(Options) if hasattr(args, f.name)}
    return cast(GivenOptions, given)


def measurement_options(args: argparse.Namespace, link: Link) -> GivenOptions:
    return method_options(args) | {
        "predict": args.predict and load_other_beams(args.predict, link),
        "history": args.history and load_history(args.history, link),
    }


def grid(text: str) -> float | tuple[int, int]:
    rx, _, tx = text.lower().partition("x")
    return (int(rx), int(tx)) if tx else float(rx)
