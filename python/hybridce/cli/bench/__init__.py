"""Measure speed, memory and the choice of a beam. Run it while the machine is idle."""

import argparse
import json
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from ...model import checks
from ..flags.method import use_one_torch_thread
from ..flags.outputs import check_picture
from ..reports.console import logs_to_stderr, require_gnuradio
from .choice_tables import show_choices, show_curves, show_history

# These take minutes.
_SLOW_PARTS = ("search", "stepped", "usrp")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--only", choices=_PARTS, nargs="+", metavar="PART", help=f"some of: {', '.join(_PARTS)}")
    add("--sweeps", type=int, default=100, metavar="N", help="for each timing (%(default)s)")
    add(
        "--flowgraphs",
        type=Path,
        metavar="FOLDER",
        help="for usrp: your own usrp_transmitter.grc and usrp_receiver.grc, which it runs",
    )
    add("--picture", type=Path, metavar="FILE.png", help="for search: draw its curves")
    add("--json", action="store_true", help="print one JSON object in place of the tables")


def run(args: argparse.Namespace) -> None:
    sweeps, results = checks.integer("--sweeps", args.sweeps, 1, 10_000), {}
    use_one_torch_thread()
    if args.flowgraphs and "usrp" not in (args.only or ()):
        raise ValueError("--flowgraphs goes with --only usrp")
    if args.picture:
        if "search" not in (args.only or ()):
            raise ValueError("--picture goes with --only search")
        check_picture(args.picture)
    for part in args.only or [part for part in _PARTS if part not in _SLOW_PARTS]:
        measure, show = _PARTS[part]
        if part == "usrp":
            measure = partial(_usrp, folder=args.flowgraphs)
        try:
            with logs_to_stderr():
                results[part] = measure(sweeps)
        except ImportError as error:
            if args.only:
                raise
            results[part] = {"skipped": str(error)}
        if not args.json:
            skipped = results[part].get("skipped")
            lines = [f"Skipped {part}: {skipped}"] if skipped else show(results[part])
            print(*lines, "", sep="\n", flush=True)
    if args.picture:
        from ...benchmarks.accuracy.search_picture import save_search_picture

        save_search_picture(args.picture, results["search"])
    if args.json:
        print(json.dumps(results))


def _library(name: str, module: str = "speed.methods") -> Callable[[int], Any]:
    def measure(sweeps: int) -> Any:
        return getattr(import_module(f"...benchmarks.{module}", __package__), name)(sweeps)

    return measure


def _calibration(sweeps: int) -> Any:
    from ...benchmarks.speed.calibration import time_calibration

    return time_calibration(sweeps)


def _memory(sweeps: int) -> Any:
    require_gnuradio()
    from ...benchmarks.streaming.receiver import loopback_memory

    return loopback_memory(10 * sweeps)


def _radio(sweeps: int) -> Any:
    require_gnuradio()
    from ...benchmarks.streaming.receiver import receiver_rates

    return receiver_rates(sweeps)


def _stepped(sweeps: int) -> Any:
    require_gnuradio()
    from ...benchmarks.streaming.stepped import stepped_sweeps

    return stepped_sweeps(sweeps)


def _show_stepped(result: Any) -> Iterator[str]:
    from ...benchmarks.streaming.stepped import describe

    return describe(result)


def _usrp(sweeps: int, folder: Path | None = None) -> Any:
    require_gnuradio()
    from ...benchmarks.usrp.examples import run_profiles

    return run_profiles(sweeps, folder)


def _show_usrp(result: Any) -> Iterator[str]:
    yield "usrp_transmitter and usrp_receiver on two mock radios, in real time and in one process"
    yield "      good sweeps  wrong  switches on time  late (reported)  overflows  transmit faults"
    for name, row in result.items():
        on_time = f"{1 - row['late_writes'] / row['writes']:.2%}" if row["writes"] else "none"
        good = f"{row['good']} of {row['sweeps']}"
        late = f"{row['late_writes']} ({row['late_switches']})"
        yield (
            f"{name:6}{good:>11}{row['wrong']:7}{on_time:>18}{late:>17}{row['overflows']:11}"
            f"{row['underflows'] + row['late_bursts']:17}"
        )
    for name, row in result.items():
        if abs(row["rate_error"]) > 1e-7:
            yield f"{name}: the sample rate is {row['rate_error']:+.2%} off the link's"
        yield from (f"{name}: {error}" for error in row["errors"])


def _show_radio(result: Any) -> Iterator[str]:
    yield (
        "Receive flowgraph, 4 channels at {msps:.0f} MS/s, {sweeps_a_second:.0f} sweeps a second, "
        "impaired, 52 subcarriers, -5 dB"
    ).format(**result)
    for key, title in (("live", "In real time"), ("live_with_tone", "With a tone to cancel")):
        yield (
            "{}: {estimated} of {sent} sweeps estimated, {dropped} dropped, {overflows} overflows\n"
            "  latency: median {latency_ms:.1f} ms, 99% within {latency_99_ms:.1f} ms\n"
            "  CPU seconds a second: {cores:.2f} in all, {busiest_thread:.2f} in the busiest "
            "thread\n"
            "  memory: {early_mb:.0f} MB after 20% of the stream, {late_mb:.0f} MB after 90%"
        ).format(title, **result[key])
    yield f"Highest rate of the same stream, unpaced: {result['highest_msps']:.0f} MS/s"
    yield from _show_memory(result["memory"], "With sweeps back to back")


def _show_methods(result: Any) -> Iterator[str]:
    rate = result["matrix_gflops"]
    coarse, fine = (dense["ms"] for dense in result["dense"].values())
    yield f"One core, {result['kernel']} kernel. The paper's link, 16 paths, -5 dB."
    yield f"NumPy multiplies large complex matrices at {rate:.0f} GFLOP/s."
    yield f"{'':24}ms a sweep  NMSE (dB)  over dense 2x  over dense 8x  kernel's rate"
    for name, row in (result["dense"] | result["methods"]).items():
        share = f"{row['gflops'] / rate:15.0%}" if row["gflops"] else ""
        speed_ups = f"{coarse / row['ms']:15.1f}{fine / row['ms']:15.0f}"
        yield f"{name:24}{row['ms']:10.2f}{row['nmse_db']:11.1f}{speed_ups}{share}"
    yield "\nWhere the time goes, in ms"
    for name, stages in result["stages_ms"].items():
        yield f"{name:10}" + ", ".join(f"{stage} {ms:.2f}" for stage, ms in stages.items())
    yield f"Self-assessment takes {result['assessment_share']:.0%} of the time of gridless."


def _show_links(result: Any) -> Iterator[str]:
    links, dense = result["links"], result["dense_ms"]
    stages = next(iter(links.values()))["stages_ms"]
    yield f"gridless on one core, in ms a sweep. Dense sw-omp on the 8x grid takes {dense:.0f} ms."
    yield f"{'':14}  total  over dense  paths  flagged" + "".join(f"{name:>10}" for name in stages)
    for name, row in links.items():
        figures = (
            f"{row['ms']:7.2f}{dense / row['ms']:12.0f}{row['paths']:7.1f}{row['flagged']:9.0%}"
        )
        yield f"{name:14}{figures}" + "".join(f"{ms:10.2f}" for ms in row["stages_ms"].values())
    yield "Other is Python, whitening, and finding the cause of a flagged sweep."


def _show_budgets(result: Any) -> Iterator[str]:
    yield "gridless with a time budget of 0.7 times its mean time. In time is within 1.5 budgets."
    yield "Undisturbed sweeps did not have to wait for the processor."
    yield f"{'':15}budget (ms)  stopped  in time  undisturbed  in time  99% within  predicted NMSE"
    row = (
        "{budget_ms:11.2f}{stopped:9.0%}{in_time:9.1%}{undisturbed:13}{undisturbed_in_time:9.1%}"
        "{ratio_99:12.2f}{predicted_nmse_db:8.1f}, not {unlimited_nmse_db:.1f}"
    )
    yield from (f"{name:15}{row.format(**figures)}" for name, figures in result.items())


def _show_powers(result: Any) -> Iterator[str]:
    yield f"256 powers of 16 x 16 DFT beams, {result['paths']} paths, -5 dB"
    yield "{ms:.2f} ms a sweep; median error of the first path {angle_error_deg:.2f} deg".format(
        **result
    )
    yield (
        f"Dense sw-omp on the paper's link and the 8x grid: {result['dense_ms']:.0f} ms, "
        f"{result['dense_ms'] / result['ms']:.0f} times as long"
    )


def _tracking(sweeps: int) -> Any:
    from ...benchmarks.accuracy.tracking import compare_tracking

    return compare_tracking(max(sweeps // 10, 1))


def _show_tracking(result: Any) -> Iterator[str]:
    yield "gridless on moving test rays at -10 dB: sweeps 11 to 60, and the gain in the first ten"
    yield f"{'NMSE (dB)':28}separate  tracked  predicted  gain  at first  ms separate  tracked"
    row = (
        "{separate_db:8.1f}{tracked_db:9.1f}{predicted_db:11.1f}{gain:6.1f}{first_gain_db:10.1f}"
        "{separate_ms:13.2f}{tracked_ms:9.2f}"
    )
    for name, each in result.items():
        yield f"{name:28}" + row.format(gain=each["separate_db"] - each["tracked_db"], **each)


def _show_scaling(result: Any) -> Iterator[str]:
    for channel, rows in result.items():
        yield f"gridless on larger links, {channel}"
        base, large = next(iter(rows["ms"].values())), rows["large_link"]
        for name, ms in rows["ms"].items():
            yield f"{name:26}{ms:8.2f} ms{ms / base:8.1f} times"
        yield "{:26}{ms:8.0f} ms{peak_mb:8.0f} MB at the peak".format("64 x 256, K = 1024", **large)


def _show_calibration(result: Any) -> Iterator[str]:
    few, many = result["learning"]
    yield f"Self-calibration on one core: rough arrays, 52 subcarriers, rays, {result['snr_db']} dB"
    yield "sweeps  seconds  of the CPU  peak (MB)  of which sweeps  gain on unseen frames (dB)"
    row = (
        "{sweeps:6}{seconds:9.1f}{cpu_seconds:12.1f}{peak_mb:11.0f}{sweeps_mb:17.0f}{gain_db:28.2f}"
    )
    yield from (row.format(**figures) for figures in (few, many))
    ratio = many["cpu_seconds"] / few["cpu_seconds"]
    yield f"Ten times the sweeps take {ratio:.1f} times the CPU time."
    ideal, calibrated = result["ideal_ms"], result["calibrated_ms"]
    yield (
        f"gridless takes {calibrated:.2f} ms a sweep on the calibrated link, and {ideal:.2f} ms "
        f"on an ideal one: {calibrated / ideal - 1:+.0%}"
    )


def _show_memory(result: Any, title: str = "Simulated flowgraph") -> Iterator[str]:
    yield f"{title}: {result['sweeps_a_second']:.0f} sweeps a second"
    yield (
        f"{result['early_mb']:.0f} MB after {result['sweeps'] // 5} sweeps, "
        f"{result['late_mb']:.0f} MB after {result['sweeps']}"
    )


_PARTS: dict[str, tuple[Callable[[int], Any], Callable[[Any], Iterator[str]]]] = {
    "methods": (_library("time_methods"), _show_methods),
    "links": (_library("time_links", "speed.links"), _show_links),
    "budget": (_library("time_budgets", "speed.links"), _show_budgets),
    "powers": (_library("time_powers"), _show_powers),
    "choice": (_library("score_tasks", "accuracy.beam_choice"), show_choices),
    "search": (_library("loss_curves", "accuracy.beam_choice"), show_curves),
    "history": (_library("time_history", "accuracy.beam_choice"), show_history),
    "tracking": (_tracking, _show_tracking),
    "scaling": (_library("time_scaling", "speed.scaling"), _show_scaling),
    "calibration": (_calibration, _show_calibration),
    "memory": (_memory, _show_memory),
    "radio": (_radio, _show_radio),
    "stepped": (_stepped, _show_stepped),
    "usrp": (_usrp, _show_usrp),
}
