"""Opens the recordings and links that a command names."""

import argparse
import itertools
import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Protocol

import numpy as np
from tqdm import tqdm

from ...calibration.sample import spread
from ...files.access import PathLike, by_number, sigmf_files
from ...files.captures.identify import Inputs
from ...files.captures.sigmf_reader import ARCHIVES, COLLECTION
from ...files.links import load_link
from ...files.recordings import Recording, chain_groups, recorded_link
from ...model.link import Link
from ...model.measurement import Measurement
from ...radio.reception.receiver import Receiver
from ...radio.samples.stream import Piece
from ..reports.faults import noting_faults, why_none
from .outputs import refuse_overwriting

# A choice: ten times what self-calibration uses in all but its last round.
_SAMPLED_SWEEPS = 1000


class Samples(Protocol):
    """A recording, or captures that hold one frame each."""

    link: Link

    def __len__(self) -> int: ...
    def pieces(self) -> Iterator[Piece]: ...


def add_source_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--link", type=Path, metavar="LINK.npz", help="for samples that do not describe their link")
    add("--datatype", default="cf32_le", help="of raw captures: cf32_le (default), ci16_le, ...")
    add("--per-beam", action="store_true", help="each capture or file holds one frame, untimed")


def open_recording(args: argparse.Namespace) -> Samples:
    """The samples that args.inputs name. With --per-beam, it also settles args.coherence."""
    per_beam = args.per_beam
    inputs = Inputs(_in_beam_order(args.inputs) if per_beam else args.inputs)
    refuse_overwriting(args.output, *inputs.files)
    given = open_link(args.link) if args.link else None
    link, groups = chain_groups(inputs, given, args.datatype, per_beam)
    if per_beam:
        from ...files.beam_captures import BeamCaptures

        if args.coherence == "full":
            raise ValueError("with --per-beam, frames share no phase, so coherence cannot be full")
        args.coherence = args.coherence or "none"
        return BeamCaptures(link, groups)
    first = groups[0][0]
    count = len(first.captures)
    if count > 1 and count % link.frames == 0 and first.packed_link is None:
        print(
            f"Reading the {count} captures of {first.name} as one stream. "
            "If each holds one beam's frame, add --per-beam",
            file=sys.stderr,
        )
    return Recording(link, groups[0])


def _in_beam_order(paths: Sequence[Path]) -> Sequence[Path]:
    """A shell's wildcard puts beam10 before beam2. Any other order is meant."""
    names = list(map(str, paths))
    # Most locales pass over punctuation.
    alphabetical = (sorted(names), sorted(names, key=lambda name: re.sub(r"[\W_]", "", name)))
    return sorted(paths, key=lambda path: by_number(str(path))) if names in alphabetical else paths


def pieces_with_progress(recording: Samples) -> Iterator[Piece]:
    with tqdm(total=len(recording), unit="S", unit_scale=True, delay=1, disable=None) as bar:
        for piece in recording.pieces():
            yield piece
            bar.update(piece.length)


def sample_recording(
    source: Path, recording: Samples, link: Link, first: int | None = None
) -> Measurement:
    """A bounded number of its sweeps, spread over all of them or over the `first` so many."""
    receiver = Receiver(link)
    sweeps = (y for y, _ in noting_faults(receiver.sweeps(pieces_with_progress(recording))))
    valid = (pilots for pilots in sweeps if np.isfinite(pilots).all())
    if not (kept := spread(itertools.islice(valid, first), _SAMPLED_SWEEPS)):
        raise ValueError(
            f"{source}: it holds no whole sweep of this link{why_none(receiver, link)}"
        )
    return Measurement(link, np.array(kept))


def is_recording(path: PathLike) -> bool:
    meta, data = sigmf_files(path)
    named = Path(path) in (meta, data) or str(path).endswith((COLLECTION, *ARCHIVES))
    return named or (not Path(path).exists() and meta.exists())


def open_link(path: PathLike) -> Link:
    """From a link file, or from a recording."""
    if not is_recording(path):
        return load_link(path)
    return recorded_link(path)
