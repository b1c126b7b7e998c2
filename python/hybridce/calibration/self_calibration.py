"""Learns the hardware from ordinary sweeps, with no known angles.

A fifth of the frames is left out. They choose the unknowns, and judge the result: if it does not
predict them better than the link did before, the link keeps what it had.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..methods.options import GivenOptions
from ..methods.registry import checked_options
from ..model import checks
from ..model.antennas.calibration import Calibration, CalibrationReport, ideal_calibration
from ..model.link import Link
from ..model.units import decibels
from . import chain_start
from .end_errors import KINDS
from .folds import FOLDS, Folds
from .learner import Learner, held_out_errors
from .table_start import can_factor_sweeps, table_start

# It gets the share of the work that is done, from 0 to 1. It may raise to end the work.
Progress = Callable[[float], None]

MAX_ELEMENTS, MAX_COLUMN_VALUES = 512, 2**22
# The most paths in each round: few at first, or false ones take up the errors. These and the rest
# were found by trial on ray-traced channels.
_PATHS = (1, 1, 2, 3, 6, 12, 24)
_KNOWN_DIRECTION_PATHS = (1, 2, 6)
_SAMPLED_SWEEPS = 100
_FEW_CHANNELS = 5
# The share of sweeps that must hold a path. Noise gives one in 5% of them.
_LEAST_HEARD = 0.2
# The gain must stand out by so many standard errors, and be so many dB.
_CERTAIN, _LEAST_GAIN_DB = 2, 0.001

STATIC = (
    "the channel is static, so its echoes cannot be told from the hardware, and the result may "
    "hold only here: move or turn an array between sweeps"
)


def sweep_options(link: Link, options: GivenOptions) -> GivenOptions:
    """Of an estimator's options, those that describe the sweeps, with their defaults."""
    settings = checked_options(link, options)
    return {
        "coherence": settings.coherence,
        "track_phase": settings.track_phase,
        "doppler": settings.doppler,
    }


def self_calibrate(
    link: Link,
    sweeps: np.ndarray,
    options: GivenOptions,
    progress: Progress | None,
    start: Calibration | None = None,
    known_direction: bool = False,
) -> Calibration:
    """`sweeps` are pilots or powers. With `known_direction`, all see one and the same path, from
    which a `start` may have come."""
    _check(link, sweeps)
    plain = link.calibration or ideal_calibration(link.codebook)
    present = np.array([i for i, sweep in enumerate(sweeps) if not np.isnan(sweep).all()])
    some = present[np.linspace(0, len(present) - 1, min(len(present), _SAMPLED_SWEEPS)).astype(int)]
    folds = Folds([sweeps[i] for i in some])
    few = [(sweeps[i], folds.left_out(n)) for n, i in enumerate(some[: chain_start.SWEEPS])]
    starts = [start or chain_start.chain_start(link, few, plain, options)]
    if options.get("coherence") == "full" and can_factor_sweeps(link):
        first = np.where(folds.left_out(0)[:, None, None], np.nan, sweeps[some[0]])
        starts.append(table_start(link, first, starts[0]))
    rounds = _PATHS if start is None else _KNOWN_DIRECTION_PATHS
    work = len(some) * (len(starts) * (len(rounds) + 1) + 2) + len(present)
    done = 0

    def each(
        indices: Sequence[int] | np.ndarray, leaving_out: bool
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        nonlocal done
        for number, index in enumerate(indices):
            yield (
                sweeps[index],
                folds.left_out(number) if leaving_out else np.zeros(link.frames, bool),
            )
            done += 1
            if progress:
                progress(done / work)

    def judge(calibration: Calibration) -> np.ndarray:
        known, limited = link.replace(calibration=calibration), options | {"max_paths": rounds[-1]}
        return held_out_errors(known, each(some, True), limited)

    before = judge(plain)
    # One direction tells a gain for each element and nothing more.
    kinds = KINDS[:2] if known_direction else KINDS
    runs = []
    for guess in starts:
        learner = Learner(link, guess, options)
        for paths in rounds:
            learner.improve(
                each(some, True), paths, kinds if paths == rounds[-1] else kinds[: len(KINDS) - 1]
            )
        runs.append((judge(learner.calibration()), learner, guess))
    after, learner, guess = min(runs, key=lambda run: run[0][:, 1].sum())
    if max(np.mean(rows[:, 2] > 0) for rows in (before, after)) < _LEAST_HEARD:
        raise ValueError(
            "hardly a sweep holds a path: they are noise, or the codebook is not the one sent"
        )
    result, learned = plain, []
    if _is_better(after[:, 1], before[:, 1], folds.channels):
        for indices in (some, present):
            learner.improve(each(indices, False), rounds[-1])
        result, learned = learner.calibration(), learner.learned() + _differences(guess, plain)
    else:
        after = before
    if progress:
        progress(1)
    errors = (decibels(rows[:, 1].sum() / rows[:, 0].sum()) for rows in (before, after))
    warnings = _warnings(len(present), folds.channels, float(np.mean(after[:, 2] > 0)))
    report = CalibrationReport(
        len(present),
        folds.channels,
        tuple(dict.fromkeys(learned)),
        next(errors),
        next(errors),
        warnings,
    )
    return replace(result, report=report)


def _check(link: Link, sweeps: np.ndarray) -> None:
    if not len(sweeps):
        raise ValueError("there is no sweep to calibrate from")
    if link.frames < 2 * FOLDS:
        raise ValueError(
            f"self-calibration needs {2 * FOLDS} frames a sweep, so as to leave some out, "
            f"but the link has {link.frames}"
        )
    elements = link.rx_array.size + link.tx_array.size
    checks.at_most("Nr + Nt, for self-calibration", elements, MAX_ELEMENTS)
    checks.at_most(
        "M Lr (Nr + Nt), for self-calibration",
        link.frames * link.rx_chains * elements,
        MAX_COLUMN_VALUES,
    )


def _is_better(after: np.ndarray, before: np.ndarray, channels: int) -> bool:
    # As shares, so that one sweep whose main beam was left out cannot outweigh the others.
    gains = (before - after) / (before + after + 1e-300)
    # Sweeps of one channel are not independent, and a few tell nothing of their own scatter.
    margin = _CERTAIN * gains.std() / np.sqrt(channels) if channels >= _FEW_CHANNELS else 0
    return bool(
        gains.mean() > margin and decibels(before.sum() / (after.sum() + 1e-300)) > _LEAST_GAIN_DB
    )


def _differences(guess: Calibration, plain: Calibration) -> list[str]:
    names = {"elements": "elements", "chains": "chains", "beam_gains": "beams"}
    return [
        f"{end} {kind}"
        for name, kind in names.items()
        for end in ("rx", "tx")
        if not np.array_equal(getattr(guess, f"{end}_{name}"), getattr(plain, f"{end}_{name}"))
    ]


def _warnings(sweeps: int, channels: int, heard: float) -> tuple[str, ...]:
    warnings = []
    if sweeps < _FEW_CHANNELS:
        warnings.append(f"it had only {sweeps} sweep{'s' * (sweeps > 1)}: some dozens teach more")
    if channels < min(_FEW_CHANNELS, sweeps):
        warnings.append(STATIC)
    if heard < 0.5:
        warnings.append(f"only {heard:.0%} of the sweeps hold a path: raise the SNR")
    return tuple(warnings)
