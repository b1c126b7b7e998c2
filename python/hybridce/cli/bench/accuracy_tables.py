"""How `bench` prints its parts on tracking and on the choice of a beam."""

from collections.abc import Iterator

from ...benchmarks.accuracy.beam_choice import Curves
from ...benchmarks.gauges import Figures


def show_choices(result: dict[str, Figures]) -> Iterator[str]:
    yield "Mean loss in dB against the table's best, on rough arrays and the test rays"
    yield f"{'':40}ours  best measured  best match  within 3 dB  confidence  sure but wrong"
    row = (
        "{loss_db:5.2f}{best_measured_db:15.2f}{best_match_db:12.2f}"
        "{within_3db:13.0%}{confidence:12.0%}{sure_but_wrong:16.0%}"
    )
    yield from (f"{name:39}{row.format(**figures)}" for name, figures in result.items())


def show_curves(result: Curves) -> Iterator[str]:
    for title, methods in result.items():
        yield f"{title}: mean loss in dB"
        for name, values in methods.items():
            form = "6d" if name == "frames" else "6.1f"
            yield f"  {name:26}" + "".join(format(value, form) for value in values)


def show_history(result: Figures) -> Iterator[str]:
    yield "A history of {sweeps:,} sweeps of {beams} beams, on one core".format(**result)
    yield (
        "{all_frames_ms:.1f} ms a choice from all frames, {few_frames_ms:.1f} ms from 8, and "
        "{step_ms:.1f} ms a step of a search; {peak_mb:.0f} MB at the peak, beside the sweeps"
    ).format(**result)


def show_tracking(result: dict[str, Figures]) -> Iterator[str]:
    yield "gridless on moving test rays at -10 dB: sweeps 11 to 60, and the gain in the first ten"
    yield f"{'NMSE (dB)':28}separate  tracked  predicted  gain  at first  ms separate  tracked"
    row = (
        "{separate_db:8.1f}{tracked_db:9.1f}{predicted_db:11.1f}{gain:6.1f}{first_gain_db:10.1f}"
        "{separate_ms:13.2f}{tracked_ms:9.2f}"
    )
    for name, each in result.items():
        yield f"{name:28}" + row.format(gain=each["separate_db"] - each["tracked_db"], **each)
