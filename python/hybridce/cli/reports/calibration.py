"""Learning, applying and describing a calibration, for the commands that do."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from ...calibration.calibrate import calibrate
from ...evaluation.hardware_errors import error_lines
from ...files.access import PathLike, reading
from ...files.links import load_calibration
from ...methods.options import GivenOptions
from ...model.antennas.calibration import Calibration
from ...model.link import Link
from ...model.measurement import Measurement

if TYPE_CHECKING:
    from typing_extensions import Unpack

_Target = TypeVar("_Target", Link, Measurement)
_BAR = "Calibrating {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


def add_calibration_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--calibration", type=Path, metavar="FILE", help="in place of the link's own")
    add("--self-calibrate", action="store_true", help="learn the hardware from these sweeps first")


def with_calibration(target: _Target, path: Path | None) -> _Target:
    if path is None:
        return target
    calibration = load_calibration(path)
    with reading(path):
        return target.replace(calibration=calibration)


def learn(
    source: PathLike,
    measurement: Measurement,
    angles: Sequence[ArrayLike] = (),
    chains_only: bool = False,
    **options: "Unpack[GivenOptions]",
) -> Calibration:
    """`calibrate` with a progress bar. Its errors and warnings name `source`."""
    rx_angle, tx_angle = angles or (None, None)
    with reading(source), tqdm(total=1, bar_format=_BAR, delay=1, disable=None) as bar:
        try:
            found = calibrate(
                measurement,
                rx_angle,
                tx_angle,
                chains_only,
                progress=lambda share: bar.update(share - bar.n),
                **options,
            )
        except np.linalg.LinAlgError as error:
            raise ValueError("the fit failed: if its values are far from 1, scale them") from error
    for warning in found.report.warnings if found.report else ():
        print(f"Warning: {source}: {warning}", file=sys.stderr)
    return found


def describe(found: Calibration, sweeps: int) -> str:
    """`sweeps` counts for a result that has no report."""
    report, errors = found.report, [f"  {line}" for line in error_lines(found)]
    if report is None:
        return "\n".join([f"Calibrated from {_count(sweeps, 'sweep')}. Errors:", *errors])
    source = f"{_count(report.sweeps, 'sweep')} of {_count(report.channels, 'channel')}"
    if not report.learned:
        heading = (
            f"Nothing was worth learning from {source}: no change to the link predicted unseen "
            "frames better."
        )
        return "\n".join([heading, *["The calibration holds:"] * bool(errors), *errors])
    return "\n".join(
        [
            f"Calibrated from {source}. Errors:",
            *errors,
            f"Unseen frames are predicted {report.gain_db:.2f} dB better: the residual fell from "
            f"{report.before_db:.2f} to {report.after_db:.2f} dB of their power.",
            "That residual includes their noise, so estimates can gain much more.",
        ]
    )


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
