"""Learn the errors of arrays, RF chains and filters from sweeps, and write them to a file."""

import argparse
import sys
from pathlib import Path

from ..calibration.line_of_sight import MAX_SWEEPS
from ..files.links import save_calibration
from ..files.measurements import load_measurement
from ..files.text import is_text
from ..model.antennas.calibration import report_of
from ..model.measurement import Measurement
from .flags.method import add_coherence_option, add_motion_options, method_options
from .flags.outputs import check_outputs, refuse_overwriting
from .flags.sources import add_source_options, open_link, open_recording, sample_recording
from .reports.calibration import describe, learn, with_calibration


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", type=Path, nargs="+", metavar="IN", help="a recording, pilots or powers")
    add("--output", type=Path, metavar="CAL.npz", required=True, help="for the link to load")
    add("--picture", type=Path, metavar="FILE.png", help="draw the element errors and the filters")
    add_source_options(parser)
    add_coherence_option(parser)
    add_motion_options(parser)
    add = parser.add_argument_group(
        "known angles", "If the strongest path stands still, they also fix the absolute direction."
    ).add_argument
    for end, name in (("rx", "arrival"), ("tx", "departure")):
        add(f"--{end}-angle", type=float, metavar="DEG", help=f"of {name}, from broadside")
        add(f"--{end}-elevation", type=float, default=0.0, metavar="DEG", help="for planar arrays")
    add("--chains-only", type=Path, metavar="OLD.npz", help="keep the rest of this calibration")


def run(args: argparse.Namespace) -> None:
    source, angles = args.inputs[0], _angles(args)
    check_outputs(args, *args.inputs, args.link)
    # The output may replace the earlier calibration, but a picture may not.
    if args.picture:
        refuse_overwriting(args.picture, args.chains_only)
    measurement = _measurement(args, bool(angles))
    found = learn(source, measurement, angles, bool(args.chains_only), **method_options(args))
    # Known angles mean a static channel, and are enough for a single sweep.
    if not angles and report_of(found).warnings and args.output.exists():
        raise ValueError(
            f"{source} gives a doubtful calibration, so {args.output} stays as it is: "
            "take better sweeps, or name a new file"
        )
    save_calibration(args.output, found)
    print(describe(found, min(len(measurement), MAX_SWEEPS)))
    if args.picture:
        from ..evaluation.pictures.calibration import save_calibration_picture

        save_calibration_picture(args.picture, f"The hardware behind {source.name}", found)


def _angles(args: argparse.Namespace) -> list[tuple[float, float]]:
    ends = [(args.rx_angle, args.rx_elevation), (args.tx_angle, args.tx_elevation)]
    if args.rx_angle is not None and args.tx_angle is not None:
        return ends
    if args.rx_angle is not None or args.tx_angle is not None:
        raise ValueError("give both --rx-angle and --tx-angle, or neither")
    for name in ("chains_only", "rx_elevation", "tx_elevation"):
        if getattr(args, name):
            raise ValueError(f"--{name.replace('_', '-')} needs --rx-angle and --tx-angle")
    return []


def _measurement(args: argparse.Namespace, stands_still: bool) -> Measurement:
    source = args.inputs[0]
    if source.suffix.lower() in (".npz", ".mat") or is_text(source):
        if args.per_beam:
            raise ValueError(f"--per-beam is for captures, but {source} is a measurement")
        if len(args.inputs) > 1:
            print(f"Warning: of several measurements, only {source} is used", file=sys.stderr)
        measurement = load_measurement(source, open_link(args.link) if args.link else None)
    else:
        recording = open_recording(args)
        first = MAX_SWEEPS if stands_still else None
        measurement = sample_recording(source, recording, recording.link, first)
    return with_calibration(measurement, args.chains_only)
