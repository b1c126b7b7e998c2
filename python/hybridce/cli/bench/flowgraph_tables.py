"""How `bench` prints its parts that run flowgraphs."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...benchmarks.gauges import Figures

if TYPE_CHECKING:
    from ...benchmarks.streaming.receiver import ReceiverRates
    from ...benchmarks.usrp.examples import PairResult


def show_usrp(result: dict[str, "PairResult"]) -> Iterator[str]:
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


def show_radio(result: "ReceiverRates") -> Iterator[str]:
    yield (
        "Receive flowgraph, 4 channels at {msps:.0f} MS/s, {sweeps_a_second:.0f} sweeps a second, "
        "impaired, 52 subcarriers, -5 dB"
    ).format(**result)
    runs = {"In real time": result["live"], "With a tone to cancel": result["live_with_tone"]}
    for title, figures in runs.items():
        yield (
            "{}: {estimated} of {sent} sweeps estimated, {dropped} dropped, {overflows} overflows\n"
            "  latency: median {latency_ms:.1f} ms, 99% within {latency_99_ms:.1f} ms\n"
            "  CPU seconds a second: {cores:.2f} in all, {busiest_thread:.2f} in the busiest "
            "thread\n"
            "  memory: {early_mb:.0f} MB after 20% of the stream, {late_mb:.0f} MB after 90%"
        ).format(title, **figures)
    yield f"Highest rate of the same stream, unpaced: {result['highest_msps']:.0f} MS/s"
    yield from show_memory(result["memory"], "With sweeps back to back")


def show_memory(result: Figures, title: str = "Simulated flowgraph") -> Iterator[str]:
    yield f"{title}: {result['sweeps_a_second']:.0f} sweeps a second"
    yield (
        f"{result['early_mb']:.0f} MB after {result['sweeps'] // 5} sweeps, "
        f"{result['late_mb']:.0f} MB after {result['sweeps']}"
    )


def show_stepped(result: Figures) -> Iterator[str]:
    lines = (
        "Stepped sweeps between two processes, {beams} x {beams} DFT beams, {snr_db} dB",
        "{within_1_db} of {sweeps} sweeps chose a pair within 1 dB of the best; the worst lost "
        "{worst_loss_db:.2f} dB; {poor_fits} poor fits",
        "Frames a sweep: {frames_found:.1f} found, {frames_weak:.1f} weak, "
        "{frames_missing:.1f} missing",
    )
    return (line.format(**result) for line in lines)
