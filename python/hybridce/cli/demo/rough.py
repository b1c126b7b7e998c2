"""`hybridce demo --rough`: the estimate before and after learning the hardware."""

import json
from argparse import Namespace
from pathlib import Path

from ...emulation.testbed import ROUGH, rough_link
from ...model.antennas.calibration import Calibration, report_of
from ...model.channel.scene import PathSource
from ...model.link import Link
from ...model.measurement import Measurement
from ..flags.method import method_options
from ..flags.rays import at_sample_rate
from ..reports.calibration import describe, learn
from ..reports.console import logs_to_stderr

_STAGES = {"before": "Before learning", "after": "After learning", "known": "Errors known"}


def run_rough(args: Namespace, paths: PathSource, picture: Path | None) -> Link:
    from ...blocks.hybrid_channel import hybrid_channel
    from ...flowgraphs.learning import Comparison, Sounding
    from ...flowgraphs.loopback import run_to_end

    link = at_sample_rate(rough_link(), args)
    with logs_to_stderr():
        channel = hybrid_channel(link, paths, args.snr, args.seed, impairments=ROUGH)
        run_to_end(sounding := Sounding(link, args.sweeps, channel))
    found = learn("the simulated sweeps", Measurement(link, sounding.pilots()))
    errors = ROUGH.errors(link)
    calibrations = {"before": None, "after": found, "known": errors}
    with logs_to_stderr():
        # Another seed, so that it is scored on sweeps that it did not learn from.
        channel = hybrid_channel(link, paths, args.snr, args.seed + 1, impairments=ROUGH)
        graph = Comparison(link, args.sweeps, channel, errors, calibrations, method_options(args))
        run_to_end(graph)
    scores, report = (
        {name: score.results() for name, score in graph.scores.items()},
        report_of(found),
    )
    result = {
        "sweeps": args.sweeps,
        "snr_db": args.snr,
        "learned": report.learned,
        "gain_db": report.gain_db,
        **scores,
    }
    if picture:
        from ...evaluation.pictures.calibration import save_learning_picture

        title = f"The last sweep through rough hardware, at an SNR of {args.snr:g} dB"
        last = {_STAGES[name]: watcher.value() for name, watcher in graph.found_paths.items()}
        save_learning_picture(picture, title, graph.true_paths.value(), last)
    print(json.dumps(result) if args.json else _text(link, found, scores, args, picture))
    return link


def _text(
    link: Link,
    found: Calibration,
    scores: dict[str, dict[str, float]],
    args: Namespace,
    picture: Path | None,
) -> str:
    row = "{:16}{beam_nmse_db:24.1f}{nmse_db:20.1f}{paths:7.1f}{poor_fits:11}"
    lines = [
        f"{link.tx_array.size} to {link.rx_array.size} antennas with element errors, coupling and "
        f"filters, {len(link.subcarriers)} subcarriers, SNR {args.snr:g} dB",
        "",
        describe(found, args.sweeps),
        "",
        f"{'On new sweeps':16}  other beams, NMSE (dB)  the air, NMSE (dB)  paths  poor fits",
        *(row.format(title, **scores[name]) for name, title in _STAGES.items()),
        "",
        "Without known angles, all directions share a small shift. Beams do not feel it.",
        f"Picture: {picture}",
    ]
    return "\n".join(lines)
