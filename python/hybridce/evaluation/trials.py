"""One piece of a Monte Carlo run: a few channels at one point, seen by every curve."""

import time
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from threadpoolctl import threadpool_limits

from ..estimators.estimator import Estimator
from ..methods.options import GivenOptions
from ..model.channel.paths import Paths, channel_response, simulate_pilots
from ..model.link import Link
from .bounds import Genie
from .metrics import detection, nmse, spectral_efficiency

_PUBLISHED: GivenOptions = {"as_published": True, "model": "paper"}
# The name of a curve, and the method and options behind it.
ESTIMATORS: dict[str, tuple[str, GivenOptions]] = {
    "sw-omp": ("sw-omp", {}),
    "sw-omp, 8x grid": ("sw-omp", {"grid": 8}),
    "dl-cs-ce": ("dl-cs-ce", {}),
    "refined": ("refined", {}),
    "gridless": ("gridless", {}),
    "dl-cs-ce, as published": ("dl-cs-ce", _PUBLISHED),
    "refined, as published": ("refined", _PUBLISHED),
    "dl-cs-ce, as published, Kp = K": ("dl-cs-ce", _PUBLISHED | {"kp": 16}),
    "gridless, no remainder": ("gridless", {"remainder": False}),
    "gridless, smoothing": ("gridless", {"prior": "smoothing"}),
    **{f"refined, {n}x grid": ("refined", {"fine_grid": n}) for n in (2, 4, 16)},
    "refined, raw ranking": ("refined", {"model": "raw"}),
    "refined, raw ranking, Kp = K": ("refined", {"model": "raw", "kp": 16}),
    "refined, paper's network": ("refined", {"model": "paper"}),
    "refined, every cell tried": ("refined", {"shortlist": 4096}),
}
GENIE, PAPER_BOUND, FIVE_BOUND, IDEAL = (
    "genie-aided",
    "paper's bound",
    "5-parameter bound",
    "true channel",
)
LMMSE = "LMMSE, true covariance"

# For each curve and metric, one value a channel.
Result = dict[str, dict[str, list[float]]]


@dataclass(frozen=True, eq=False)
class Task:
    frames: int
    snr_db: float
    first_trial: int
    channels: tuple[Paths, ...]
    curves: tuple[str, ...]
    seed: int
    model: str


def run_task(task: Task) -> Result:
    """Its result depends on nothing but the task, apart from the times."""
    link, noise_var = _link(task.frames, task.seed), 10 ** (-task.snr_db / 10)
    estimators = {
        name: _estimator(link, name, task.model) for name in task.curves if name in ESTIMATORS
    }
    result: Result = {}

    def note(curve: str, **values: float) -> None:
        for metric, value in values.items():
            result.setdefault(curve, {}).setdefault(metric, []).append(float(value))

    with threadpool_limits(1):
        for trial, paths in enumerate(task.channels, task.first_trial):
            pilots = simulate_pilots(
                link, paths, noise_var, np.random.default_rng([task.seed, trial, 10])
            )
            truth, genie = channel_response(link, paths), Genie(link, paths)
            # With the hundreds of rays of a clustered channel, these cost more than any method.
            if GENIE in task.curves:
                note(GENIE, nmse=nmse(genie.estimate(pilots), truth))
            if LMMSE in task.curves:
                note(LMMSE, nmse=nmse(genie.lmmse(pilots, noise_var), truth))
            if PAPER_BOUND in task.curves:
                note(PAPER_BOUND, nmse=genie.free_gain_bound(noise_var))
            if FIVE_BOUND in task.curves:
                note(FIVE_BOUND, nmse=genie.five_parameter_bound(noise_var))
            note(IDEAL, rate=spectral_efficiency(truth, truth, noise_var), paths=len(paths))
            for name, estimator in estimators.items():
                start = time.perf_counter()
                found = estimator.estimate(pilots, noise_var)
                note(name, ms=1e3 * (time.perf_counter() - start), paths=len(found.paths))
                note(
                    name,
                    nmse=nmse(found.channel, truth),
                    detection=detection(link, found.paths, paths),
                )
                note(name, rate=spectral_efficiency(found.channel, truth, noise_var))
                if name == "gridless":
                    note("gridless, as it predicts", nmse=10 ** (found.predicted_nmse_db / 10))
    return result


@lru_cache(maxsize=8)
def _link(frames: int, seed: int) -> Link:
    return Link(frames=frames, seed=seed)


@lru_cache(maxsize=2 * len(ESTIMATORS))
def _estimator(link: Link, curve: str, model: str) -> Estimator:
    method, options = ESTIMATORS[curve]
    estimator = Estimator(link, method, **GivenOptions(model=model) | options)
    # The first call pays for allocations, which are no part of the run time.
    estimator.estimate(np.ones(link.pilot_shape))
    return estimator
