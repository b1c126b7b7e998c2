"""Train a network on simulated sweeps. An interrupted run goes on when it is started again."""

import argparse
import shlex
from functools import partial, reduce
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ..files.access import check_writable
from ..files.weights import SHIPPED, load_weights, save_weights
from ..model import checks
from ..model.channel.cdl import Cdl
from ..model.channel.rays import RaySet
from ..model.link import Link
from ..model.sensing import is_planar
from .flags.outputs import refuse_overwriting
from .flags.rays import add_ray_options, at_sample_rate, open_rays
from .flags.sources import open_link

_DEFAULT = {
    "architecture": "fast",
    "images": 10_000,
    "epochs": 10,
    "batch_size": 16,
    "learning_rate": 0.005,
    "decay": True,
    "patience": 3,
}
# The paper cuts an epoch of 7,000 images into 256 batches.
_PRESETS: dict[str, dict[str, object]] = {
    "default": _DEFAULT,
    "paper": _DEFAULT
    | {
        "architecture": "paper",
        "batch_size": 28,
        "learning_rate": 0.01,
        "decay": False,
        "patience": 10,
    },
}
# What differs for the architecture "prior".
_PRIOR: dict[str, object] = {
    "images": 5000,
    "patience": 10,
    "batch_size": 4,
    "learning_rate": 0.007,
}
_DATA = (
    "seed",
    "rays",
    "drawn_share",
    "link",
    "sample_rate",
    "rx_orientation",
    "tx_orientation",
    "challenge_amplitudes",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--output", type=Path, required=True, metavar="FILE", help="the safetensors file to write")
    add("--rays", nargs="*", metavar="FILE", help="default: train, and for prior also diffuse")
    add("--drawn-share", type=float, default=0.5, metavar="X", help="of the channels (%(default)s)")
    add("--link", metavar="LINK.npz", help="default: many codebooks, and for prior many arrays")
    add("--preset", choices=_PRESETS, default="default", help="paper is the paper's recipe")
    add(
        "--architecture",
        choices=SHIPPED,
        help="fast (the default) and paper rank the grid; prior gives the remainder's power map",
    )
    add("--images", type=int, help="sweeps, of which some validate (10000; for prior 5000)")
    add("--epochs", type=int, help="at most (10)")
    add("--batch-size", type=int, help="default: 16; 4")
    add("--learning-rate", type=float, help="Adam's first (0.005; 0.007)")
    add("--decay", action=argparse.BooleanOptionalAction, help="of the learning rate (on)")
    add("--patience", type=int, help="epochs without progress before it stops (3; 10)")
    add("--seed", type=int, default=0, help="default: %(default)s")
    add("--device", default="cpu", help="where torch trains (%(default)s)")
    add_ray_options(parser)


def run(args: argparse.Namespace) -> None:
    check_writable(args.output)
    is_prior = args.architecture == "prior"
    if args.rays is None:
        args.rays = ["train", "diffuse"] if is_prior else ["train"]
    refuse_overwriting(args.output, args.link, *args.rays)
    from ..learning.dataset import examples
    from ..learning.fields import field_examples
    from ..learning.training import PriorTraining, RankerTraining, Recipe

    preset = _PRESETS[args.preset] | (_PRIOR if is_prior else {})
    for name, value in preset.items():
        if getattr(args, name) is None:
            setattr(args, name, value)
    settings = {name: getattr(args, name) for name in preset}
    recipe = Recipe(**settings, seed=args.seed)
    link = at_sample_rate(open_link(args.link) if args.link else Link(), args)
    if link.rx_patterns or link.tx_patterns:
        raise ValueError("training labels the cells of ideal arrays, but the link has patterns")
    if is_planar(link) and not is_prior:
        raise ValueError("the networks rank images of two angles, so they need linear arrays")
    sets = [open_rays(path, link, args) for path in args.rays]
    if any(isinstance(rays, Cdl) for rays in sets):
        raise ValueError("the CDL models are kept for testing, so no network is trained on them")
    share = checks.number("--drawn-share", args.drawn_share, 0, 1)
    command = _command(settings | {name: getattr(args, name) for name in _DATA})
    metadata = {"architecture": recipe.architecture, "command": command, "seed": str(recipe.seed)}
    training = (
        PriorTraining(recipe, args.device) if is_prior else RankerTraining(recipe, args.device)
    )
    checkpoint = args.output.with_name(args.output.name + ".checkpoint")
    if checkpoint.exists():
        state, earlier = load_weights(checkpoint)
        if earlier.get("command") != command:
            raise ValueError(
                f"{checkpoint} is from other settings: remove it, or run {earlier.get('command')}"
            )
        training.restore(state)
        print(f"Going on after epoch {len(training.losses)}")

    progress = partial(tqdm, leave=False, disable=None)
    rng = np.random.default_rng(recipe.seed)
    simulating = partial(progress, total=recipe.images, desc="simulating")
    if isinstance(training, PriorTraining):
        with simulating(field_examples(rng, link if args.link else None, sets, share)) as fields:
            training.load_data(fields)
    else:
        rays = reduce(RaySet.joined, sets) if sets else None
        with simulating(examples(rng, link, not args.link, rays, share)) as images:
            training.load_data(images)
    for loss, validation in training.epochs(partial(progress, desc="training")):
        save_weights(checkpoint, training.state(), metadata)
        print(
            f"epoch {len(training.losses)}: loss {loss:.5f}, validation {validation:.5f}",
            flush=True,
        )
    save_weights(args.output, training.best, metadata)
    checkpoint.unlink(missing_ok=True)
    print(f"Saved {args.output}")


def _command(settings: dict[str, object]) -> str:
    """The command that makes the same weights."""
    words = ["hybridce", "train"]
    for name, value in settings.items():
        flag = "--" + name.replace("_", "-")
        if isinstance(value, bool):
            words += [flag] if value else ["--no-decay"] * (name == "decay")
        elif value is not None and not (name.endswith("orientation") and value == 0):
            words += [flag, *map(str, value if isinstance(value, list) else [value])]
    return shlex.join([*words, "--output", f"{settings['architecture']}.safetensors"])
