"""Estimate the channels of a measurement file, and print their strongest paths."""

import argparse
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ..estimators.batch import each_estimate
from ..estimators.estimator import Estimator
from ..files.access import reading
from ..files.estimates import save_estimates
from ..files.measurements import load_measurement
from ..methods.options import sweeps_and_options
from ..methods.registry import DEFAULT_METHOD, METHODS
from ..model.measurement import Measurement
from .flags.method import add_measurement_options, measurement_options
from .flags.outputs import add_estimate_outputs, check_outputs
from .flags.sources import open_link
from .reports.calibration import add_calibration_options, describe, learn, with_calibration
from .reports.estimates import Report
from .reports.poor_fits import noting_poor_fits


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "input",
        type=Path,
        metavar="IN.npz",
        help="or .mat, or a .csv of powers with a header; see docs/formats.md",
    )
    add_estimate_outputs(parser)
    add("--link", type=Path, metavar="LINK.npz", help="for powers that do not describe their link")
    add(
        "--absent-is-weak",
        action="store_true",
        help="the logger tried every frame, and left out those that were too weak to hear",
    )
    add("--method", choices=METHODS, default=DEFAULT_METHOD, help="default: %(default)s")
    add("--jobs", type=int, default=1, metavar="N", help="cores to use; --track uses one")
    add_calibration_options(parser)
    add_measurement_options(parser)


def run(args: argparse.Namespace) -> None:
    inputs = args.input, args.link, args.calibration, args.predict, args.history
    check_outputs(args, *inputs, getattr(args, "model", None))
    measurement = load_measurement(args.input, open_link(args.link) if args.link else None)
    if not len(measurement):
        raise ValueError(f"{args.input}: it holds no sweeps")
    if args.absent_is_weak:
        with reading(args.input):
            measurement = _with_absent_as_weak(measurement)
    measurement = with_calibration(measurement, args.calibration)
    if args.self_calibrate:
        _, options = sweeps_and_options(measurement, measurement_options(args, measurement.link))
        # Bad options are refused before the long work.
        Estimator(measurement.link, args.method, **options)
        found = learn(args.input, measurement, **options)
        print(describe(found, len(measurement)), end="\n\n", flush=True)
        measurement = measurement.replace(calibration=found)
    link, report = measurement.link, Report(measurement.link, args.predict)
    options = measurement_options(args, link)
    estimates = report.watch(each_estimate(measurement, args.method, args.jobs, **options))
    progress = tqdm(estimates, total=len(measurement), unit="sweep", delay=1, disable=None)
    with reading(args.input), progress:
        entries = noting_poor_fits((each, {}) for each in progress)
        save_estimates(args.output, link, entries, len(measurement), args.mat_version)
    print(report.text())
    if args.picture:
        report.draw(args.picture, args.input)


def _with_absent_as_weak(measurement: Measurement) -> Measurement:
    if measurement.powers is None:
        raise ValueError("--absent-is-weak is for powers, and it holds pilots")
    powers = np.nan_to_num(measurement.powers)
    return Measurement(measurement.link, noise_var=measurement.noise_var, powers=powers)
