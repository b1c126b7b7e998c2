"""How `bench` prints its parts on the speed of the methods."""

from collections.abc import Iterator

from ...benchmarks.gauges import Figures
from ...benchmarks.speed.calibration import CalibrationTimes
from ...benchmarks.speed.links import LinkTimes
from ...benchmarks.speed.methods import MethodTimes
from ...benchmarks.speed.scaling import Scaling


def show_methods(result: MethodTimes) -> Iterator[str]:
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


def show_links(result: LinkTimes) -> Iterator[str]:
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


def show_budgets(result: dict[str, Figures]) -> Iterator[str]:
    yield "gridless with a time budget of 0.7 times its mean time. In time is within 1.5 budgets."
    yield "Undisturbed sweeps did not have to wait for the processor."
    yield f"{'':15}budget (ms)  stopped  in time  undisturbed  in time  99% within  predicted NMSE"
    row = (
        "{budget_ms:11.2f}{stopped:9.0%}{in_time:9.1%}{undisturbed:13}{undisturbed_in_time:9.1%}"
        "{ratio_99:12.2f}{predicted_nmse_db:8.1f}, not {unlimited_nmse_db:.1f}"
    )
    yield from (f"{name:15}{row.format(**figures)}" for name, figures in result.items())


def show_powers(result: Figures) -> Iterator[str]:
    yield f"256 powers of 16 x 16 DFT beams, {result['paths']} paths, -5 dB"
    yield "{ms:.2f} ms a sweep; median error of the first path {angle_error_deg:.2f} deg".format(
        **result
    )
    yield (
        f"Dense sw-omp on the paper's link and the 8x grid: {result['dense_ms']:.0f} ms, "
        f"{result['dense_ms'] / result['ms']:.0f} times as long"
    )


def show_scaling(result: dict[str, Scaling]) -> Iterator[str]:
    for channel, rows in result.items():
        yield f"gridless on larger links, {channel}"
        base, large = next(iter(rows["ms"].values())), rows["large_link"]
        for name, ms in rows["ms"].items():
            yield f"{name:26}{ms:8.2f} ms{ms / base:8.1f} times"
        yield "{:26}{ms:8.0f} ms{peak_mb:8.0f} MB at the peak".format("64 x 256, K = 1024", **large)


def show_calibration(result: CalibrationTimes) -> Iterator[str]:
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
