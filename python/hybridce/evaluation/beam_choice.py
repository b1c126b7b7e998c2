"""Scores the choice of a beam, beside the plain methods that a user could write."""

import numpy as np

from ..estimators.beam_search import BeamSearch
from ..estimators.estimator import Estimator
from .beam_scenes import TASKS, Bench, Frames, spread

_NEAR_DB = 3


def our_choices(bench: Bench, frames: Frames) -> tuple[np.ndarray, np.ndarray]:
    """The beam for each sweep, and its confidence."""
    options = {"coherence": bench.scene.coherence, "predict": bench.table, "history": bench.history}
    if isinstance(frames, int):
        search = BeamSearch(bench.link, **options)
        found = [search.run(sweep.__getitem__, frames) for sweep in bench.sweeps]
    else:
        estimator, given = Estimator(bench.link, **options), frames(bench)
        sweeps = np.full_like(bench.sweeps, np.nan)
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
    if bench.history is not None:
        patterns = np.sqrt(bench.history.powers[..., 0])
    else:
        book, table = bench.link.codebook, bench.table
        heard = table.combiners[..., 0] @ book.combiners[..., 0].conj().T
        patterns = np.abs(heard * (table.sent @ book.sent.conj().T))
    seen = patterns[:, frames] / (np.linalg.norm(patterns[:, frames], axis=1)[:, None] + 1e-30)
    matches = (np.sqrt(_powers(bench)[:, frames]) @ seen.T).argmax(axis=1)
    return patterns[:, bench.table_frames].argmax(axis=1)[matches]


def score(bench: Bench, frames: Frames) -> dict[str, float]:
    """Mean losses in dB against the table's best, and shares of the sweeps.

    The plain methods get as many frames. In a search they spread them, over the probes if any.
    """
    beams, confidence = our_choices(bench, frames)
    losses = bench.losses_db(beams)
    if isinstance(frames, int):
        probes = np.setdiff1d(np.arange(bench.link.frames), bench.table_frames)[-frames:]
        given = probes if len(probes) == frames else spread(frames)(bench)
    else:
        given = frames(bench)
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
