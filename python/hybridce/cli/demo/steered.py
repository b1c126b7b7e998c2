"""`hybridce demo --testbed`: one chain, steered beams and no coherence."""

import json
from argparse import Namespace
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...emulation.testbed import NO_COHERENCE, fine_beams, steered_link
from ...evaluation.metrics import angle_errors, beam_powers
from ...model.channel.paths import Paths
from ...model.channel.scene import PathSource
from ...model.estimate import FOUND_PATH, PATH_FIELDS
from ...model.link import Link
from ...model.units import decibels
from ..flags.method import method_options
from ..flags.rays import at_sample_rate
from ..reports.console import logs_to_stderr

if TYPE_CHECKING:
    from ...flowgraphs.beam_sweep import Outcome


def run_steered(args: Namespace, paths: PathSource, picture: Path | None) -> Link:
    from ...blocks.channel_estimator import channel_estimator
    from ...blocks.hybrid_channel import hybrid_channel
    from ...flowgraphs.beam_sweep import BeamSweep
    from ...flowgraphs.loopback import run_to_end

    link = at_sample_rate(steered_link(), args)
    table = fine_beams(link)
    options = method_options(args) | {
        "coherence": "none",
        "predict": table.codebook,
    }
    with logs_to_stderr():
        channel = hybrid_channel(link, paths, args.snr, args.seed, impairments=NO_COHERENCE)
        graph = BeamSweep(link, args.sweeps, channel, channel_estimator(link, **options))
        run_to_end(graph)
    found = [outcome for outcome in graph.outcomes() if outcome.metrics.get("path_count")]
    if not found:
        raise ValueError(f"no path was found at an SNR of {args.snr:g} dB")
    result = {"sweeps": len(found), "sweeps_sent": args.sweeps, "snr_db": args.snr}
    result |= _scores(link, table, found)
    if picture:
        _draw(picture, link, found[-1], args.snr)
    print(json.dumps(result) if args.json else _text(link, table, result, picture))
    return link


def _scores(link: Link, table: Link, outcomes: list["Outcome"]) -> dict[str, float]:
    errors, losses = [], []
    for outcome in outcomes:
        true = Paths(**{field.name: outcome.true_paths[field.name] for field in fields(Paths)})
        errors.append(angle_errors(link, outcome.paths, true))
        powers = beam_powers(table, true)
        chosen, measured = powers[outcome.metrics["best_beam"]], beam_powers(link, true).max()
        losses.append([decibels(powers.max() / power) for power in (chosen, measured)])
    # Medians, since a path along an array's axis may be found on its other side.
    arrival, departure = np.nanmedian(errors, axis=0)
    chosen, measured = np.mean(losses, axis=0)
    return {
        "arrival_error_deg": arrival,
        "departure_error_deg": departure,
        "beam_loss_db": chosen,
        "measured_beam_loss_db": measured,
        "poor_fits": sum(outcome.metrics["poor_fit"] for outcome in outcomes),
    }


def _text(link: Link, table: Link, result: dict[str, float], picture: Path | None) -> str:
    lines = [
        f"{link.tx_array.size} to {link.rx_array.size} antennas, one chain, {link.frames} pairs of "
        f"steered beams, no coherence, SNR {result['snr_db']:g} dB",
        f"{result['sweeps']} of {result['sweeps_sent']} sweeps gave paths, "
        f"{result['poor_fits']} with a poor fit",
        "",
        "Median error of the first path",
        f"  arrival                {result['arrival_error_deg']:6.2f} deg",
        f"  departure              {result['departure_error_deg']:6.2f} deg",
        f"Mean loss against the best of {table.frames} finer pairs",
        f"  the predicted pair     {result['beam_loss_db']:6.2f} dB",
        f"  the best measured pair {result['measured_beam_loss_db']:6.2f} dB",
        "",
        f"Picture: {picture}",
    ]
    return "\n".join(lines)


def _draw(path: Path, link: Link, outcome: "Outcome", snr_db: float) -> None:
    from ...evaluation.pictures.paths import save_path_picture

    found = np.rec.fromarrays([outcome.paths[name] for name in PATH_FIELDS], FOUND_PATH)
    # Without coherence, delays have no origin, so they cannot be drawn beside the true ones.
    found["delay"] = np.nan
    title = f"The last sweep, at an SNR of {snr_db:g} dB, without coherence"
    save_path_picture(path, title, link, found, true=outcome.true_paths)
