"""The flags for a command's output files, and the checks that let it fail before its work."""

import argparse
from pathlib import Path

from ...files.access import PathLike, check_writable, sigmf_files
from ...files.containers import check_array_file
from ...model import checks

_PICTURES = (".png", ".jpg", ".jpeg", ".pdf", ".svg")


def add_estimate_outputs(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--output", type=Path, metavar="OUT.npz", required=True, help="channels and paths")
    add("--picture", type=Path, metavar="FILE.png", help="draw the paths")
    add("--mat-version", choices=("5", "7.3"), default="5", help="for an output named .mat (5)")


def check_outputs(args: argparse.Namespace, *inputs: PathLike | None) -> None:
    """For args.output, a file of arrays, and args.picture."""
    refuse_overwriting(args.output, *inputs)
    check_array_file(args.output)
    if args.picture:
        check_picture(args.picture, *inputs, args.output)


def refuse_overwriting(output: Path, *inputs: PathLike | None) -> None:
    """An input that names a recording stands for both of its files."""
    for name in filter(None, inputs):
        for path in (Path(name), *sigmf_files(name)):
            if output.exists() and path.exists() and output.samefile(path):
                raise ValueError(f"the output would overwrite {path}: give it another name")


def check_picture(picture: Path, *inputs: PathLike | None) -> None:
    check_writable(picture)
    refuse_overwriting(picture, *inputs)
    checks.choice("picture format", picture.suffix.lower(), _PICTURES)
