"""How `bench` prints its parts on the choice of a beam."""

from collections.abc import Iterator
from typing import Any


def show_choices(result: Any) -> Iterator[str]:
    yield "Mean loss in dB against the table's best, on rough arrays and the test rays"
    yield f"{'':40}ours  best measured  best match  within 3 dB  confidence  sure but wrong"
    row = (
        "{loss_db:5.2f}{best_measured_db:15.2f}{best_match_db:12.2f}"
        "{within_3db:13.0%}{confidence:12.0%}{sure_but_wrong:16.0%}"
    )
    yield from (f"{name:39}{row.format(**figures)}" for name, figures in result.items())


def show_curves(result: Any) -> Iterator[str]:
    for title, methods in result.items():
        yield f"{title}: mean loss in dB"
        for name, values in methods.items():
            form = "6d" if name == "frames" else "6.1f"
            yield f"  {name:26}" + "".join(format(value, form) for value in values)


def show_history(result: Any) -> Iterator[str]:
    yield "A history of {sweeps:,} sweeps of {beams} beams, on one core".format(**result)
    yield (
        "{all_frames_ms:.1f} ms a choice from all frames, {few_frames_ms:.1f} ms from 8, and "
        "{step_ms:.1f} ms a step of a search; {peak_mb:.0f} MB at the peak, beside the sweeps"
    ).format(**result)
