"""Measure what the kernel's tuned values are worth, each at off, half and double."""

import argparse
import json

from ..benchmarks.ablation import BENCHES
from ..benchmarks.ablation.runner import Outcome, ablate, chosen_settings, variants
from ..model import checks
from .flags.method import use_one_torch_thread

_FORMATS = {
    "mean_db": "mean {:+.2f} dB",
    "worst_db": "worst {:+.1f} dB",
    "false_paths": "false paths {:+.2f}",
    "misjudged_db": "misjudged {:+.2f} dB",
    "misflagged": "misflagged {:+.0%}",
    "time": "time {:+.0%}",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("settings", nargs="*", metavar="SETTING", help="names, stages or wildcards (all)")
    add("--list", action="store_true", help="show the settings, and measure nothing")
    add("--values", type=float, nargs="+", metavar="X", help="try these instead")
    add("--benches", nargs="+", metavar="NAME", help="only these (all that run the stage)")
    add("--json", action="store_true", help="print a line of JSON for each value, with all benches")


def run(args: argparse.Namespace) -> None:
    settings = chosen_settings(args.settings)
    if args.list:
        for each in settings:
            print(f"{each.name} = {each.standard:g} {each.unit}\n    {each.meaning}")
        print(f"{len(settings)} settings")
        return
    if args.values and len(settings) != 1:
        raise ValueError(f"--values goes with one setting, not {len(settings)}")
    given = {f"{checks.number('--values', value, 0):g}": value for value in args.values or ()}
    names = [checks.choice("bench", name, BENCHES) for name in args.benches or BENCHES]
    use_one_torch_thread()
    for setting in settings:
        for outcome in ablate(setting, given or variants(setting), {n: BENCHES[n] for n in names}):
            print(json.dumps(outcome._asdict()) if args.json else _line(outcome), flush=True)


def _line(outcome: Outcome) -> str:
    """The largest loss and the largest gain in each measure, with their benches."""
    parts = []
    for measure, form in _FORMATS.items():
        found = [(of[measure], bench) for bench, of in outcome.changes.items() if measure in of]
        losses, gains = [x for x in found if x[0] > 0], [x for x in found if x[0] < 0]
        for value, bench in sorted(losses)[-1:] + sorted(gains)[:1]:
            parts.append(f"{form.format(value)} ({bench})")
    summary = "; ".join(parts) or "no change"
    return f"{outcome.setting} {outcome.variant} = {outcome.value:g}: {summary}"
