"""Measures the time of a call, and the memory of this process."""

import time
from collections.abc import Callable, Sequence
from typing import TypeVar

REPEATS = 3
# The numbers of one row of a report, by name.
Figures = dict[str, float]
_T = TypeVar("_T")


def milliseconds(function: Callable[[_T], object], inputs: Sequence[_T]) -> float:
    """The mean time of a call, in the fastest of a few passes, since other programs only add."""
    passes = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        for value in inputs:
            function(value)
        passes.append(time.perf_counter() - start)
    return 1e3 * min(passes) / len(inputs)


def memory_mb(field: str = "VmRSS") -> float:
    """The resident memory of this process: now, or at its peak for VmHWM."""
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) / 1024 for line in status if line.startswith(field))
