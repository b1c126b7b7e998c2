"""Scores the choice of a beam, beside the plain methods that a user could write."""

import time
import tracemalloc
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...estimators.beam_search import BeamSearch
from ...estimators.estimator import Estimator
from ...model.estimate import Estimate
from ...model.measurement import sweeps_of
from .beam_scenes import CURVES, TASKS, BeamScene, Bench, Frames, spread

_NEAR_DB = 3
_LONG_HISTORY = 10_000
# For each bench: "frames", and each method's losses at those.
Curves = dict[str, dict[str, Sequence[float]]]


def our_choices(bench: Bench, frames: Frames) -> tuple[np.ndarray, np.ndarray]:
    """The beam for each sweep, and its confidence."""
    link, coherence = bench.link, bench.scene.coherence
    if isinstance(frames, int):
        search = BeamSearch(link, coherence, bench.table, bench.history)
        found = [search.run(sweep.__getitem__, frames) for sweep in bench.sweeps]
    else:
        estimator = Estimator(link, coherence=coherence, predict=bench.table, history=bench.history)
        sweeps, given = np.full_like(bench.sweeps, np.nan), frames(bench)
        sweeps[:, given] = bench.sweeps[:, given]
        found = [estimator.estimate(sweep) for sweep in sweeps]
    choices = [each.prediction for each in found if each.prediction]
    return np.array([c.best for c in choices]), np.array([c.confidence for c in choices])


def _powers(bench: Bench) -> np.ndarray:
    sweeps = bench.sweeps
    return (np.mean(np.abs(sweeps) ** 2, axis=-1) if sweeps.ndim == 4 else sweeps)[..., 0]


def best_measured(bench: Bench, count: int) -> np.ndarray:
    """Of so many beams of the table, spread evenly."""
    frames = spread(count)(bench)
    return np.searchsorted(bench.table_frames, frames[_powers(bench)[:, frames].argmax(axis=1)])


def best_match(bench: Bench, frames: np.ndarray) -> np.ndarray:
    """The best beam of the pattern whose magnitudes correlate best with the readings. The patterns
    are the history's sweeps, or else those of a path along each beam of the table."""
    if (history := bench.history) is not None:
        patterns = np.sqrt(sweeps_of(history)[..., 0])
    else:
        book, table = bench.link.codebook, bench.table
        heard = table.combiners[..., 0] @ book.combiners[..., 0].conj().T
        patterns = np.abs(heard * (table.sent @ book.sent.conj().T))
    seen = patterns[:, frames] / (np.linalg.norm(patterns[:, frames], axis=1)[:, None] + 1e-30)
    matches = (np.sqrt(_powers(bench)[:, frames]) @ seen.T).argmax(axis=1)
    return patterns[:, bench.table_frames].argmax(axis=1)[matches]


def _plain_frames(bench: Bench, count: int) -> np.ndarray:
    """For a plain method in place of a search: probes if there are enough, or else the table."""
    return bench.probe_frames[:count] if len(bench.probe_frames) >= count else spread(count)(bench)


def score(bench: Bench, frames: Frames) -> dict[str, float]:
    """Mean losses in dB against the table's best, and shares of the sweeps."""
    beams, confidence = our_choices(bench, frames)
    losses = bench.losses_db(beams)
    given = _plain_frames(bench, frames) if isinstance(frames, int) else frames(bench)
    return {
        "loss_db": losses.mean(),
        "best_measured_db": bench.losses_db(best_measured(bench, len(given))).mean(),
        "best_match_db": bench.losses_db(best_match(bench, given)).mean(),
        "within_3db": np.mean(losses <= _NEAR_DB),
        "confidence": confidence.mean(),
        "sure_but_wrong": np.mean((losses > _NEAR_DB) & (confidence > 0.9)),
    }


def score_tasks(sweeps: int) -> dict[str, dict[str, float]]:
    return {name: score(Bench(scene, sweeps), frames) for name, (scene, frames) in TASKS.items()}


def loss_curves(sweeps: int) -> Curves:
    """For each bench of the tutorial's picture: the frames, and each method's mean loss in dB."""
    curves: Curves = {}
    for title, (scene, counts) in CURVES.items():
        plain, probing = (
            Bench(replace(scene, probes=probes), sweeps)
            for probes in (("random", 32), ("designed", 8))
        )
        table_only = Bench(replace(scene, probes=("random", 0)), sweeps)
        methods: dict[str, tuple[Bench, Callable[[Bench, int], np.ndarray]]] = {
            "best measured beam": (table_only, best_measured),
            "best match, random beams": (plain, lambda b, n: best_match(b, _plain_frames(b, n))),
            "best_beam, evenly spread": (table_only, lambda b, n: our_choices(b, spread(n))[0]),
            "BeamSearch": (table_only, lambda b, n: our_choices(b, n)[0]),
            "BeamSearch, with probes": (probing, lambda b, n: our_choices(b, n)[0]),
        }
        curves[title] = {"frames": counts} | {
            name: [bench.losses_db(choose(bench, count)).mean() for count in counts]
            for name, (bench, choose) in methods.items()
        }
    return curves


def time_history(sweeps: int) -> dict[str, float]:
    """With a long history: a choice from all frames and from eight, and a step of a search."""
    scene = BeamScene(rx=((1, 64), (1, 256)), history=_LONG_HISTORY, tracks=300, described=False)
    bench = Bench(scene, sweeps)
    history = bench.history
    figures: dict[str, float] = {"sweeps": _LONG_HISTORY, "beams": bench.link.frames}
    tracemalloc.start()
    estimator = Estimator(bench.link, coherence="power", history=history)
    # The kernel's own copy is one float for each reading.
    peak = tracemalloc.get_traced_memory()[1] + 4 * _LONG_HISTORY * bench.link.frames
    tracemalloc.stop()
    few = np.full_like(bench.sweeps, np.nan)
    few[:, 16::32] = bench.sweeps[:, 16::32]
    search = BeamSearch(bench.link, history=history)
    jobs: dict[str, tuple[Callable[[np.ndarray], Estimate], np.ndarray, int]] = {
        "all_frames_ms": (estimator.estimate, bench.sweeps, 1),
        "few_frames_ms": (estimator.estimate, few, 1),
        "step_ms": (lambda sweep: search.run(sweep.__getitem__, 8), bench.sweeps, 8),
    }
    for name, (work, given, steps) in jobs.items():
        start = time.perf_counter()
        for sweep in given:
            work(sweep)
        figures[name] = 1e3 * (time.perf_counter() - start) / (sweeps * steps)
    return figures | {"peak_mb": peak / 1e6}
