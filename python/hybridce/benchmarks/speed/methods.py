"""Times the methods on one core, beside the paper's baseline."""

from typing import TypedDict

import numpy as np
from threadpoolctl import threadpool_limits

from ... import kernel
from ...estimators.estimator import Estimator
from ...evaluation.simulation import simulate
from ...methods.gridless import Gridless
from ...methods.on_grid import Reconstruction
from ...methods.options import Options
from ...methods.registry import METHODS
from ...model.channel.scene import Scene
from ...model.link import Link
from ...model.measurement import sweeps_of
from ...model.sensing import Correlator, Sensing
from ..gauges import Figures, milliseconds
from .dense_omp import DenseOmp
from .trial import PATHS, SNR_DB, Trial, dense_milliseconds

# A line of sight and a few reflections, as a beam sweep sees them.
_POWER_PATHS = 4


class MethodTimes(TypedDict):
    kernel: str
    matrix_gflops: float
    dense: dict[str, Figures]
    methods: dict[str, Figures]
    stages_ms: dict[str, Figures]
    assessment_share: float


def time_methods(sweeps: int) -> MethodTimes:
    link = Link()
    trial = Trial.simulate(Scene(link, PATHS, seed=1), link, sweeps)
    estimators = {method: Estimator(link, method) for method in METHODS}
    square = np.ones((1024, 1024), np.complex64)
    with threadpool_limits(1):
        dense = {
            f"dense sw-omp, {grid}x grid": trial.measure(
                DenseOmp(link, grid).estimate, min(count, sweeps)
            )
            for grid, count in ((2, 10), (8, 4))
        }
        stages = _stages(trial)
        return {
            "kernel": kernel.build(),
            "matrix_gflops": 8 * 1024**3 / milliseconds(lambda a: a @ a, [square]) / 1e6,
            "dense": dense,
            "methods": {name: trial.measure(each.estimate) for name, each in estimators.items()},
            "stages_ms": stages,
            "assessment_share": stages["gridless"]["assess"] / sum(stages["gridless"].values()),
        }


def _stages(trial: Trial) -> dict[str, dict[str, float]]:
    from ...learning.ranker import Ranker

    sensing, noise = Sensing(trial.link), trial.noise_var
    correlator, ranker, gridless = Correlator(sensing), Ranker(), Gridless(sensing, Options())
    whites = [sensing.whiten(pilots) for pilots in trial.pilots]
    images = [correlator.correlate(white)[0] for white in whites]
    ranked = [
        (white, ranker.scores(image), noise) for white, image in zip(whites, images, strict=True)
    ]
    whiten = {"whiten": milliseconds(sensing.whiten, trial.pilots)}
    ranking = {
        "correlate": milliseconds(correlator.correlate, whites),
        "network": milliseconds(ranker.scores, images),
    }

    def reconstruct(refine: bool) -> dict[str, float]:
        loop = Reconstruction(sensing, Options(), refine)
        return {"reconstruct": milliseconds(lambda inputs: loop.estimate(*inputs), ranked)}

    stages = {
        name: whiten | ranking | reconstruct(kind.serves.fine_grid)
        for name, kinds in METHODS.items()
        for kind in kinds
        if kind.serves.guide == "scores"
    }
    total = milliseconds(lambda white: gridless.estimate(white, noise), whites)
    shares = {name: seconds for name, seconds in gridless.native.stage_times().items() if seconds}
    stages["gridless"] = whiten | {k: total * s / sum(shares.values()) for k, s in shares.items()}
    return stages


def time_powers(sweeps: int) -> Figures:
    """A sweep of 256 powers, beside the paper's baseline on the paper's link."""
    link = Link(tx_array=16, rx_array=16, tx_beams="dft", rx_beams="dft")
    measurement, truth = simulate(link, _POWER_PATHS, SNR_DB, sweeps, seed=1, powers=True)
    estimate, logged = Estimator(link, coherence="power").estimate, list(sweeps_of(measurement))
    with threadpool_limits(1):
        errors = truth.angle_errors([estimate(powers) for powers in logged])
        return {
            "paths": _POWER_PATHS,
            "ms": milliseconds(estimate, logged),
            "angle_error_deg": float(np.nanmedian(errors)),
            "dense_ms": dense_milliseconds(sweeps),
        }
