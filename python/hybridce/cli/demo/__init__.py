"""Run a simulated link in GNU Radio, score the estimates and draw the last one."""

import argparse
import sys
from pathlib import Path

from ...methods.registry import DEFAULT_METHOD, METHODS
from ...model import checks
from ...model.channel.rays import RaySet
from ...radio.modulation.qam import ORDERS
from ..flags.method import add_method_options
from ..flags.outputs import check_picture
from ..flags.rays import DEFAULT_RAYS, RAY_SETTINGS, add_channel_options, read_rays
from ..reports.console import require_gnuradio, warnings_only
from .live import open_live_view
from .loopback import run_loopback
from .rough import run_rough
from .steered import run_steered

# What --gui can go with, and what --testbed and --rough can.
_CHANNEL_FLAGS = {"rays", "paths", *RAY_SETTINGS}
_SCENE_FLAGS = {"snr", "sweeps", "seed", "picture", "json", "sample_rate", "max_paths"}
_SCENE_FLAGS |= _CHANNEL_FLAGS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--snr", type=float, default=0.0, metavar="DB", help="at each antenna (%(default)s)")
    add("--sweeps", type=int, default=20, metavar="N", help="default: %(default)s")
    add("--method", choices=METHODS, help=f"default: all, with {DEFAULT_METHOD} as the result")
    add("--seed", type=int, default=0, metavar="N", help="for channels and noise (%(default)s)")
    add("--impaired", action="store_true", help="a 20 MS/s link with the faults of real radios")
    add("--testbed", action="store_true", help="one chain, steered beams and no coherence")
    add("--rough", action="store_true", help="uncalibrated arrays, before and after learning")
    add("--record", type=Path, metavar="STEM", help="save the received samples as SigMF")
    add("--data", action="store_true", help="design beams from each estimate, and send data")
    add("--streams", type=int, default=2, metavar="N", help="of data (%(default)s)")
    add("--qam", type=int, choices=ORDERS, default=16, help="of the data (%(default)s)")
    add("--gui", action="store_true", help="open the live view, with --rays or --paths if given")
    add("--picture", type=Path, metavar="FILE.png", help="hybridce-demo.png, or none with --json")
    add("--json", action="store_true", help="print one JSON object in place of the table")
    add_channel_options(parser)
    add_method_options(parser)


def run(args: argparse.Namespace) -> None:
    given = _given_flags(args)
    _refuse_conflicts(args, given)
    checks.integer("--sweeps", args.sweeps, 1)
    checks.number("--snr", args.snr)
    picture = args.picture or (None if args.json or args.gui else Path("hybridce-demo.png"))
    if picture:
        check_picture(picture, args.rays, getattr(args, "model", None))
    checks.integer("--seed", args.seed)
    paths = (
        read_rays(args.rays, args)
        if args.paths is None
        else checks.integer("--paths", args.paths, 1)
    )
    require_gnuradio()
    if args.gui:
        return open_live_view(paths if given & _CHANNEL_FLAGS else None)
    demo = run_steered if args.testbed else run_rough if args.rough else run_loopback
    with warnings_only():
        link = demo(args, paths, picture)
    if isinstance(paths, RaySet) and (omissions := paths.omissions(link)):
        sys.stdout.flush()
        print(f"Rays ({args.rays or DEFAULT_RAYS}): {omissions}.", file=sys.stderr)


def _given_flags(args: argparse.Namespace) -> set[str]:
    add_arguments(parser := argparse.ArgumentParser())
    defaults = vars(parser.parse_args([])) | {"run": run}
    given = {name for name, value in vars(args).items() if value != defaults.get(name)}
    if (args.testbed or args.rough) and args.method == DEFAULT_METHOD:
        given.remove("method")
    return given


def _refuse_conflicts(args: argparse.Namespace, given: set[str]) -> None:
    """A flag that has no effect would let a user publish a run that they did not ask for."""
    for applies, names, reason in (
        (args.gui, given - _CHANNEL_FLAGS - {"gui"}, "cannot go with --gui"),
        (args.testbed, given - _SCENE_FLAGS - {"testbed"}, "cannot go with --testbed"),
        (args.rough, given - _SCENE_FLAGS - {"rough"}, "cannot go with --rough"),
        (args.data, {"impaired", "record"}, "cannot go with --data, which runs on ideal radios"),
        (not args.data, {"streams", "qam"}, "needs --data"),
        (args.paths is not None, set(RAY_SETTINGS), "is for rays, and cannot go with --paths"),
    ):
        if applies and names & given:
            raise ValueError(f"--{min(names & given).replace('_', '-')} {reason}")
