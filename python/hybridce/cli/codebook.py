"""Make a steered codebook, or write one as phase-shifter codes (.csv) or as weights (.npz)."""

import argparse
import re
from pathlib import Path
from typing import cast

from ..files.access import reading
from ..files.beam_tables import load_beams
from ..files.codebooks import load_codebook, save_codebook
from ..files.links import load_link, read_keys, save_link
from ..files.patterns import load_patterns
from ..files.text import is_text
from ..model.antennas.arrays import AntennaArray
from ..model.antennas.codebook import WIRINGS
from ..model.antennas.steered import default_beams
from ..model.link import Link, LinkArguments
from ..model.signal.preamble_beams import KINDS
from .flags.outputs import refuse_overwriting
from .flags.sources import is_recording, open_link

_ENDS = ("tx", "rx")
_END_FLAGS = ("array", "spacing", "chains", "beams", "patterns")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # By default, only a plain number may start with a minus sign, and -45:45:31 is a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add = parser.add_argument
    add(
        "input",
        type=Path,
        metavar="IN",
        nargs="?",
        help="a link, measurement, codebook or recording",
    )
    add("--output", type=Path, metavar="OUT", required=True, help="its suffix chooses the format")
    add("--phase-bits", type=int, metavar="N", help="of the phase shifters; needed for .csv")
    add = parser.add_argument_group("steered beams, in place of IN").add_argument
    for end in _ENDS:
        add(f"--{end}-array", metavar="N", help="elements, or ROWSxCOLUMNS (1, or the patterns')")
        add(f"--{end}-spacing", metavar="D", help="in wavelengths (0.5), or VERTICAL,HORIZONTAL")
        add(f"--{end}-chains", type=int, metavar="N", help="RF chains (1)")
        add(
            f"--{end}-beams",
            metavar="BEAMS",
            help="dft (default), each, degrees as FIRST:LAST:COUNT or -30,0,30, or a file",
        )
        add(f"--{end}-patterns", type=Path, metavar="FILE", help="measured: .npz, .mat or .csv")
    add("--wiring", choices=WIRINGS, help="of several chains (full)")
    add("--preamble-beams", choices=KINDS, help="wide adds four entries to a .csv (first)")


def run(args: argparse.Namespace) -> None:
    flags = ["wiring", "preamble_beams", *(f"{end}_{flag}" for end in _ENDS for flag in _END_FLAGS)]
    given = [flag for flag in flags if getattr(args, flag) is not None]
    if args.input is None and not given:
        raise ValueError("give a file to convert, or --tx-array or --rx-array to make a codebook")
    if args.input is None:
        _make(args)
    elif given:
        raise ValueError(
            f"--{given[0].replace('_', '-')} makes a new codebook, so omit {args.input}"
        )
    else:
        refuse_overwriting(args.output, args.input)
        link = _link_of(args.input)
        codebook = load_codebook(args.input) if link is None else link.codebook
        with reading(args.input):
            if link is not None and is_text(args.output):
                _save_codes(args, link)
            else:
                save_codebook(args.output, codebook, args.phase_bits)


def _link_of(path: Path) -> Link | None:
    """None for a file whose codebook is all that the arrays need. It may lack the rest."""
    if is_recording(path):
        return open_link(path)
    with reading(path):
        is_plain = is_text(path) or not read_keys(path, (), ["preamble_beams"])
    return None if is_plain else load_link(path)


def _save_codes(args: argparse.Namespace, link: Link) -> None:
    save_codebook(args.output, link.switched_codebook, args.phase_bits)
    if (entries := len(link.switched_codebook.symbols)) > link.frames:
        print(f"{args.output}: entries {link.frames} to {entries - 1} are the preamble's")


def _make(args: argparse.Namespace) -> None:
    tables = filter(_is_file_name, (args.tx_beams, args.rx_beams))
    refuse_overwriting(args.output, args.tx_patterns, args.rx_patterns, *tables)
    # An FFT of one says nothing about the band, which a measurement then brings along.
    settings = LinkArguments(
        wiring=args.wiring or "full",
        phase_bits=args.phase_bits,
        preamble_beams=args.preamble_beams or "first",
        fft_size=1,
        rolloff=None,
    )
    link = Link(**settings | _end(args, "tx") | _end(args, "rx"))
    if is_text(args.output):
        _save_codes(args, link)
    else:
        save_link(args.output, link)
    print(f"{args.output}: {link.frames} frames, with the transmit beam changing fastest")


def _end(args: argparse.Namespace, end: str) -> LinkArguments:
    shape, spacing, chains, beams, path = (getattr(args, f"{end}_{flag}") for flag in _END_FLAGS)
    patterns = None if path is None else load_patterns(path)
    if shape is None and patterns is None and (spacing, chains, beams) != (None, None, None):
        raise ValueError(f"the other --{end} flags need --{end}-array or --{end}-patterns")
    size = 1 if patterns is None else len(patterns)
    array = AntennaArray(
        size if shape is None else _numbers(f"--{end}-array", shape),
        0.5 if spacing is None else _numbers(f"--{end}-spacing", spacing),
    )
    if beams is None:
        beams = default_beams(f"--{end}-beams", patterns)
    elif _is_file_name(beams):
        beams = load_beams(beams)
    values = {"array": array, "chains": chains, "beams": beams, "patterns": patterns}
    return cast(LinkArguments, {f"{end}_{name}": value for name, value in values.items()})


def _numbers(flag: str, text: str) -> list[float]:
    try:
        return [float(part) for part in re.split("[x,]", text.lower())]
    except ValueError:
        raise ValueError(f"{flag} takes one number or two, such as 4x8, not {text!r}") from None


def _is_file_name(beams: str | None) -> bool:
    return beams is not None and Path(beams).suffix[1:].isalpha()
