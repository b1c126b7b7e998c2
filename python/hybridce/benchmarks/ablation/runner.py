"""Runs the benches with one setting at a time turned off, halved and doubled."""

from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from itertools import count
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from ... import kernel
from .scores import Bench, Score, changes


class Outcome(NamedTuple):
    """`changes` holds the benches on which anything changed, and for each the measures that did."""

    setting: str
    variant: str
    value: float
    changes: dict[str, dict[str, float]]


def chosen_settings(patterns: Sequence[str]) -> "list[kernel.Native.Setting]":
    """A pattern is a setting's name, its stage's, or has wildcards. None choose all."""
    settings = sorted(kernel.native().settings(), key=lambda each: each.name.partition(".")[0])

    def matches(setting: "kernel.Native.Setting", pattern: str) -> bool:
        return fnmatchcase(setting.name, pattern) or setting.name.startswith(f"{pattern}.")

    for pattern in patterns:
        if not any(matches(each, pattern) for each in settings):
            raise ValueError(f"no setting matches {pattern!r}: --list shows them")
    return [s for s in settings if not patterns or any(matches(s, each) for each in patterns)]


def variants(setting: "kernel.Native.Setting") -> dict[str, float]:
    """A probability or a share stays below 1, a count above 0, and a switch is only turned off."""
    half, double = setting.standard / 2, setting.standard * 2
    if setting.unit in ("probability", "share"):
        double = min(double, (1 + setting.standard) / 2)
    if setting.is_count:
        half = max(int(half), 1)
    values = {} if setting.off is None else {"off": setting.off}
    for name, value in (("half", half), ("double", double)):
        if setting.unit != "switch" and value not in (setting.standard, *values.values()):
            values[name] = value
    return values


def ablate(
    setting: "kernel.Native.Setting", values: Mapping[str, float], benches: Mapping[str, Bench]
) -> Iterator[Outcome]:
    stage = setting.name.partition(".")[0]
    relevant = {name: bench for name, bench in benches.items() if stage in bench.stages}
    if not relevant:
        raise ValueError(f"none of the benches depends on {setting.name}")
    found: dict[str, dict[str, dict[str, float]]] = {variant: {} for variant in values}
    for name, bench in relevant.items():
        standard, *others = _in_turns(bench, setting, [setting.standard, *values.values()])
        for variant, scores in zip(values, others, strict=True):
            if changed := changes(standard, scores):
                found[variant][name] = changed
    return (Outcome(setting.name, name, value, found[name]) for name, value in values.items())


def _in_turns(
    bench: Bench, setting: "kernel.Native.Setting", values: Sequence[float]
) -> list[list[Score]]:
    """Sweep by sweep, in an order that rotates, so that all values meet the same machine."""
    runs = [bench.run() for _ in values]
    scores: list[list[Score]] = [[] for _ in values]
    try:
        with threadpool_limits(1):
            for turn in count():
                index = (turn + turn // len(values)) % len(values)
                setting.value = values[index]
                if (score := next(runs[index], None)) is None:
                    break
                scores[index].append(score)
    finally:
        setting.value = setting.standard
    return scores
