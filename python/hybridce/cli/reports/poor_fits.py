"""Counts the poor fits of a run, and prints their commonest causes."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator

from tqdm import tqdm

from ...files.estimates import Entry

_CAUSES = 3


def noting_poor_fits(entries: Iterable[Entry]) -> Iterator[Entry]:
    causes: Counter[str] = Counter()
    poor = stopped = total = 0
    for estimate, extra in entries:
        poor, total = poor + estimate.poor_fit, total + 1
        stopped += estimate.stopped_early
        if estimate.poor_fit:
            causes[estimate.cause] += 1
        yield estimate, extra
    if stopped:
        tqdm.write(f"{stopped} of {total} sweeps were stopped early by the budget.", sys.stderr)
    if poor:
        lines = [f"  {count}: {cause}" for cause, count in causes.most_common(_CAUSES)]
        tqdm.write("\n".join([f"{poor} of {total} sweeps have poor_fit set.", *lines]), sys.stderr)
