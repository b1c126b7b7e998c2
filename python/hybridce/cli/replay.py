"""Estimate the channels of a recording, and print their strongest paths."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..estimators.estimator import Estimator
from ..files.estimates import Entry, save_estimates
from ..methods.registry import DEFAULT_METHOD, METHODS
from ..model.estimate import Metrics
from ..radio.reception.receiver import Receiver
from .flags.method import add_measurement_options, measurement_options
from .flags.outputs import add_estimate_outputs, check_outputs
from .flags.sources import (
    add_source_options,
    open_recording,
    pieces_with_progress,
    sample_recording,
)
from .reports.calibration import add_calibration_options, describe, learn, with_calibration
from .reports.estimates import Report
from .reports.faults import noting_faults, why_none
from .reports.poor_fits import noting_poor_fits

_SYNC_TAGS = ("carrier_offset", "tones", "tone_db", "image_rejection_db")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", type=Path, nargs="+", metavar="STEM", help="a SigMF recording, or raw captures")
    add_estimate_outputs(parser)
    add("--method", choices=METHODS, default=DEFAULT_METHOD, help="default: %(default)s")
    add_calibration_options(parser)
    add_source_options(parser)
    add_measurement_options(parser)


def run(args: argparse.Namespace) -> None:
    recording = open_recording(args)
    inputs = *args.inputs, args.link, args.calibration, args.predict, args.history
    check_outputs(args, *inputs, getattr(args, "model", None))
    link = with_calibration(recording.link, args.calibration)
    options = measurement_options(args, link)
    estimator = Estimator(link, args.method, **options)
    if args.self_calibrate:
        sample = sample_recording(args.inputs[0], recording, link)
        learned = learn(args.inputs[0], sample, **options)
        print(describe(learned, len(sample)), file=sys.stderr)
        link = link.replace(calibration=learned)
        estimator = Estimator(link, args.method, **options)
    receiver, report, invalid = Receiver(link), Report(link, args.predict), 0
    with_tones, tone_db, rejection_db = 0, -np.inf, np.inf

    def entries() -> Iterator[Entry]:
        nonlocal invalid, with_tones, tone_db, rejection_db
        found = 0
        for pilots, tags in noting_faults(receiver.sweeps(pieces_with_progress(recording))):
            if np.isfinite(pilots).all():
                found += 1
                extra: Metrics = {
                    "time": float(tags["rx_time"]),
                    **{key: tags.get(key, np.nan) for key in _SYNC_TAGS},
                    "faults": tags.get("faults", ""),
                }
                with_tones += tags.get("tones", 0) > 0
                tone_db = max(tone_db, tags.get("tone_db", -np.inf))
                rejection_db = tags.get("image_rejection_db", np.nan)
                report.add(estimate := estimator.estimate(pilots, tags.get("noise_var")))
                yield estimate, extra
            else:
                invalid += 1
        if not found:
            raise ValueError(
                f"{args.inputs[0]}: its {len(recording):,} samples hold no whole sweep of this link"
                + why_none(receiver, link)
            )

    count = save_estimates(args.output, link, noting_poor_fits(entries()), None, args.mat_version)
    print(report.text(), flush=True)
    lost = receiver.cut_short + invalid
    print(
        f"{count} sweeps" + f", and {lost} that were cut short or invalid" * bool(lost),
        file=sys.stderr,
    )
    if with_tones:
        print(
            f"Removed tones from {with_tones} sweeps, at up to {tone_db:+.0f} dB against the noise",
            file=sys.stderr,
        )
    if np.isfinite(rejection_db):
        print(
            f"Corrected IQ imbalance; the worst chain rejects its image by {rejection_db:.0f} dB",
            file=sys.stderr,
        )
    if args.picture:
        report.draw(args.picture, args.inputs[0])
