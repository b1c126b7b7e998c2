"""Summarise a ray tracer's file."""

import argparse
import json

import numpy as np

from ..model.link import Link
from .flags.rays import add_ray_options, at_sample_rate, read_rays


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="see docs/rays.md; or train, test, or cdl-a to cdl-e"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_ray_options(parser)


def run(args: argparse.Namespace) -> None:
    link, rays = at_sample_rate(Link(), args), read_rays(args.file, args)
    summary: dict[str, float] = {**rays.summary(link)}
    if served := [each for each in rays.links if each.size]:
        powers = [10 ** ((each["power_dbm"] - each["power_dbm"].max()) / 10) for each in served]
        spreads = [
            np.sqrt(np.cov(each["delay"], aweights=p, ddof=0))
            for each, p in zip(served, powers, strict=True)
        ]
        summary["median_delay_spread_ns"] = round(float(np.median(spreads)) * 1e9, 3)
        summary["median_strongest_share"] = round(
            float(np.median([1 / p.sum() for p in powers])), 3
        )
    if args.json:
        print(json.dumps(summary))
        return
    for name, value in summary.items():
        print(f"{name.replace('_', ' '):24}{value:>12,}")
    print(f"Late rays lie beyond {link.delay_taps} taps at {link.sample_rate / 1e6:g} MS/s.")
