"""The flags that set up ray-traced channels, shared by the commands that take them."""

import argparse
import sys
import warnings

from ...files.rays import load_rays, shipped_path
from ...model.channel.rays import RaySet
from ...model.link import Link

DEFAULT_RAYS = "test"
RAY_SETTINGS = ("rx_orientation", "tx_orientation", "challenge_amplitudes")


def add_channel_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add(
        "--rays",
        metavar="FILE",
        help="or a model such as cdl-a or cdl-c:30ns; default: the shipped test set",
    )
    add("--paths", type=int, metavar="N", help="draw this many paths, in place of rays")
    add_ray_options(parser)


def add_ray_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("ray options").add_argument
    for end, name in (("rx", "receiving"), ("tx", "sending")):
        text = f"azimuth, and elevation, at which the {name} array faces (0)"
        add(f"--{end}-orientation", type=float, nargs="+", default=0.0, metavar="DEG", help=text)
    add("--sample-rate", type=float, metavar="HZ", help="in place of the link's (122.88e6)")
    add(
        "--challenge-amplitudes", action="store_true", help="10^(dBm / 10), as in the ITU challenge"
    )


def at_sample_rate(link: Link, args: argparse.Namespace) -> Link:
    return link if args.sample_rate is None else link.replace(sample_rate=args.sample_rate)


def read_rays(path: str | None, args: argparse.Namespace) -> RaySet:
    """None is the shipped test set, even beside a file of that name."""
    source = shipped_path(DEFAULT_RAYS) if path is None else path
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        rays = load_rays(source, **{name: getattr(args, name) for name in RAY_SETTINGS})
    for warning in caught:
        print(f"Warning: {warning.message}", file=sys.stderr)
    return rays


def open_rays(path: str | None, link: Link, args: argparse.Namespace) -> RaySet:
    """Says on standard error what a simulation will leave out or make up."""
    rays = read_rays(path, args)
    if omissions := rays.omissions(link):
        print(f"{path or DEFAULT_RAYS}: {omissions}", file=sys.stderr)
    return rays
