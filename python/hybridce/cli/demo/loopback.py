"""`hybridce demo` by default, and with --impaired or --data: the methods on one stream."""

import argparse
import json
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict

import numpy as np

from ...emulation.air import noise_variance
from ...emulation.impairments import Impairments
from ...emulation.testbed import testbed_link, typical_impairments
from ...estimators.estimator import Estimator
from ...methods.on_grid import ranking
from ...methods.options import GivenOptions
from ...methods.registry import DEFAULT_METHOD, METHODS, names_of_methods
from ...model.channel.scene import PathSource
from ...model.link import Link
from ...model.sensing import Correlator, Sensing
from ..flags.method import method_options
from ..flags.rays import at_sample_rate
from ..reports.console import logs_to_stderr

if TYPE_CHECKING:
    from ...flowgraphs.data_link import DataResults
    from ...flowgraphs.loopback import Loopback


class _Impaired(TypedDict, total=False):
    nmse_db_unimpaired: float


class _Result(_Impaired):
    sweeps: int
    nmse_db: float
    method: str
    snr_db: float
    sweeps_sent: int
    nmse_db_by_method: dict[str, float]


def run_loopback(args: argparse.Namespace, paths: PathSource, picture: Path | None) -> Link:
    from ...blocks.channel_estimator import channel_estimator
    from ...blocks.hybrid_channel import hybrid_channel
    from ...flowgraphs.data_link import DataLink
    from ...flowgraphs.loopback import Loopback, run_to_end

    link = at_sample_rate(testbed_link() if args.impaired else Link(), args)
    options, main_method = method_options(args), args.method or DEFAULT_METHOD
    data = (
        DataLink(link, args.sweeps, args.streams, args.qam, noise_variance(args.snr))
        if args.data
        else None
    )

    def simulate(
        methods: Iterable[str],
        faults: Impairments | None,
        record: Path | None,
        options: GivenOptions,
    ) -> Loopback:
        with logs_to_stderr():
            estimators = {name: channel_estimator(link, name, **options) for name in methods}
            channel = hybrid_channel(link, paths, args.snr, args.seed, impairments=faults)
            graph = Loopback(link, args.sweeps, channel, estimators, bool(faults), record, data)
            run_to_end(graph)
        if not graph.scores[main_method].sweeps():
            raise ValueError(f"no sweep was found at an SNR of {args.snr:g} dB")
        return graph

    faults = typical_impairments(link, args.snr, args.seed) if args.impaired else None
    graph = simulate([args.method] if args.method else METHODS, faults, args.record, options)
    scores = {method: score.nmse_db() for method, score in graph.scores.items()}
    result: _Result = {
        "sweeps": graph.scores[main_method].sweeps(),
        "nmse_db": scores[main_method],
        "method": main_method,
        "snr_db": args.snr,
        "sweeps_sent": args.sweeps,
        "nmse_db_by_method": scores,
    }
    received = data.results() if data else None
    if args.impaired:
        ideal = simulate([main_method], None, None, options | {"track_phase": False})
        result["nmse_db_unimpaired"] = ideal.scores[main_method].nmse_db()
    if picture:
        _draw(picture, link, graph, result, options)
    if args.json:
        print(json.dumps({**result, **(received or {})}))
    else:
        print(_table(link, result, received, picture))
    return link


def _table(link: Link, result: _Result, data: "DataResults | None", picture: Path | None) -> str:
    heading = (
        f"{link.tx_array.size} to {link.rx_array.size} antennas, {link.frames} frames, "
        f"{len(link.subcarriers)} subcarriers, SNR {result['snr_db']:g} dB, "
        f"{result['sweeps']} of {result['sweeps_sent']} sweeps"
    )
    rows = [f"{method:10}{score:10.1f}" for method, score in result["nmse_db_by_method"].items()]
    if "nmse_db_unimpaired" in result:
        rows += [
            "",
            f"{result['method']} without faults: {result['nmse_db_unimpaired']:.1f} dB",
        ]
    if data:
        rows += [
            "",
            f"Data on {result['method']}'s beams: {data['spectral_efficiency']:.2f} bit/s/Hz, "
            f"of {data['spectral_efficiency_ideal']:.2f} with the true channel",
            "stream    EVM (dB)       BER",
        ]
        streams = zip(data["evm_db_by_stream"], data["ber_by_stream"], strict=True)
        rows += [f"{n:<8}{evm:10.1f}{ber:10.1e}" for n, (evm, ber) in enumerate(streams)]
    return "\n".join([heading, "", "method     NMSE (dB)", *rows, "", f"Picture: {picture}"])


def _draw(
    path: Path, link: Link, graph: "Loopback", result: _Result, options: GivenOptions
) -> None:
    from ...evaluation.pictures.demo import save_picture

    sensing = Sensing(link)
    correlator = Correlator(sensing, options.get("grid", 2), options.get("kp"))
    pilots = graph.last_pilots()
    if link.preamble:
        phases = Estimator(link).estimate(pilots).frame_phases
        pilots = pilots * np.exp(-1j * np.asarray(phases))[:, None, None]
    correlation = correlator.correlate(sensing.whiten(pilots))[0]
    method = result["method"]
    images = {"Correlation with the pilots": np.mean(correlation.images, axis=0)}
    if method in names_of_methods(lambda serves: serves.guide == "scores"):
        rank = ranking(options.get("model", "fast"), options.get("device", "cpu"))
        images["The network's scores"] = rank(correlation)
    save_picture(
        path,
        f"The last sweep, at an SNR of {result['snr_db']:g} dB",
        link,
        images,
        method,
        graph.last_channel(method),
        graph.true_paths.value(),
        graph.found_paths[method].value(),
        graph.clusters[method].value(),
    )
