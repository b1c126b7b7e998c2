"""Make the paper's figures, as plots and CSV. An interrupted run goes on when started again."""

import argparse
import sys
from pathlib import Path

from tqdm import tqdm

from ..model import checks
from ..model.channel.scene import Scene
from ..model.link import Link
from .flags.method import use_one_torch_thread
from .flags.rays import DEFAULT_RAYS, RAY_SETTINGS, add_channel_options, at_sample_rate, open_rays

_TRIALS, _QUICK_TRIALS, _MOST_TRIALS = 200, 8, 100_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--output",
        type=Path,
        default=Path("hybridce-results"),
        metavar="FOLDER",
        help="default: %(default)s",
    )
    add("--quick", action="store_true", help=f"{_QUICK_TRIALS} channels a point")
    add("--trials", type=int, metavar="N", help=f"channels a point ({_TRIALS})")
    add("--only", nargs="+", metavar="PLOT", help="some plots, by the names of their files")
    add("--model", default="fast", help="the network of the corrected methods (%(default)s)")
    add("--seed", type=int, default=0, metavar="N", help="for channels, codebooks and noise (0)")
    add("--jobs", type=int, metavar="N", help="local cores to use (all)")
    add("--dask", metavar="ADDRESS", help="a Dask scheduler to use instead")
    add_channel_options(parser)


def run(args: argparse.Namespace) -> None:
    from ..evaluation import monte_carlo
    from ..evaluation.figures import PLOTS

    use_one_torch_thread()
    known = {plot.name: plot for plot in PLOTS}
    plots = [known[checks.choice("plot", name, known)] for name in args.only or known]
    default = _QUICK_TRIALS if args.quick else _TRIALS
    trials = checks.integer(
        "--trials", default if args.trials is None else args.trials, 2, _MOST_TRIALS
    )
    jobs = None if args.jobs is None else checks.integer("--jobs", args.jobs, 1)
    link = at_sample_rate(Link(), args)
    source: object
    if args.paths is None:
        source = open_rays(args.rays, link, args)
        name = f"rays of {Path(args.rays or DEFAULT_RAYS).name}"
        name += " with the challenge's amplitudes" * args.challenge_amplitudes
    else:
        if any(getattr(args, setting) for setting in RAY_SETTINGS):
            print("Warning: orientations and amplitudes are for rays, not --paths", file=sys.stderr)
        source, name = checks.integer("--paths", args.paths, 1), f"{args.paths} drawn paths"
    scene = Scene(link, source, args.seed)
    tasks = monte_carlo.plan(
        plots, [scene.next_sweep() for _ in range(trials)], args.seed, args.model
    )
    journal = monte_carlo.Journal(args.output / "progress", args.model)
    todo = [task for task in tasks if journal.load(task) is None]
    print(f"{len(tasks)} tasks, of which {len(tasks) - len(todo)} are already done", flush=True)
    finished = (
        monte_carlo.run_on_dask(todo, args.dask)
        if args.dask
        else monte_carlo.run_locally(todo, jobs)
    )
    for task, result in tqdm(finished, total=len(todo), unit="task", disable=None):
        journal.save(task, result)
    results = journal.gather(tasks)
    for plot in plots:
        plot.save(args.output, results, f"{name}; {trials} channels; 95% intervals")
    print(f"Wrote {len(plots)} plots and their tables to {args.output}")
