"""What a bench reports of each sweep, and how two runs of it differ."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

# A smaller change is worth nothing: in decibels, and as a share.
LEAST_DB, LEAST_SHARE = 0.05, 0.03
# A change must also exceed so many standard errors of the paired sweeps.
_STANDARD_ERRORS = 3
_WORST_SHARE = 0.1


class Score(NamedTuple):
    """Lower is better in all.

    error_db: the NMSE, an angle's squared error, or a beam's loss.
    false_paths: those with no true path within a resolution cell.
    misjudged_db: how far the estimate's own account of its error is off.
    misflagged: 1 if a good estimate is flagged, or a bad one is passed as good.
    """

    error_db: float
    seconds: float
    false_paths: float = 0.0
    misjudged_db: float = 0.0
    misflagged: float = 0.0


class Bench(Protocol):
    @property
    def stages(self) -> frozenset[str]:
        """Those whose settings it depends on."""

    def run(self) -> Iterator[Score]:
        """Makes a new estimator, and gives it the same sweeps every time."""


def changes(standard: Sequence[Score], varied: Sequence[Score]) -> dict[str, float]:
    """What got worse (positive) or better (negative), of the measures that changed enough."""
    before, after = Score(*np.transpose(standard)), Score(*np.transpose(varied))
    paths = max(float(np.mean(before.false_paths)), 1)
    paired = {
        "mean_db": (np.subtract(after.error_db, before.error_db), LEAST_DB),
        "false_paths": (np.subtract(after.false_paths, before.false_paths), LEAST_SHARE * paths),
        "misjudged_db": (np.subtract(after.misjudged_db, before.misjudged_db), LEAST_DB),
        "misflagged": (np.subtract(after.misflagged, before.misflagged), LEAST_SHARE),
        "time": (np.log(np.divide(after.seconds, before.seconds)), LEAST_SHARE),
    }
    found = {
        name: float(gaps.mean())
        for name, (gaps, least) in paired.items()
        if abs(gaps.mean()) >= max(least, _STANDARD_ERRORS * gaps.std() / np.sqrt(len(gaps)))
    }
    # One sweep that fails is no significant change of a mean, but it is one of the worst sweeps.
    worst = _worst_db(np.asarray(after.error_db)) - _worst_db(np.asarray(before.error_db))
    if abs(worst) >= LEAST_DB / _WORST_SHARE:
        found["worst_db"] = worst
    return found


def _worst_db(errors_db: np.ndarray) -> float:
    worst = np.sort(errors_db)[-max(round(_WORST_SHARE * len(errors_db)), 1) :]
    return float(10 * np.log10(np.mean(10 ** (worst / 10))))
