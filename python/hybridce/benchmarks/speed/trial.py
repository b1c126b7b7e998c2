"""Simulated sweeps on which methods are timed, and the paper's baseline on them."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from ... import kernel
from ...evaluation.metrics import nmse
from ...model.channel.paths import Paths, channel_response, simulate_pilots
from ...model.channel.scene import Scene
from ...model.estimate import Estimate
from ...model.link import Link
from ...model.units import decibels
from ..gauges import REPEATS, milliseconds
from .dense_omp import DenseOmp

# The scene that the paper times.
PATHS, SNR_DB = 16, -5


@dataclass(frozen=True)
class Trial:
    link: Link
    noise_var: float
    paths: list[Paths]
    pilots: list[np.ndarray]

    @classmethod
    def simulate(cls, scene: Scene, link: Link, sweeps: int, snr_db: float = SNR_DB) -> "Trial":
        rng, noise_var = np.random.default_rng(1), 10 ** (-snr_db / 10)
        paths = [scene.next_sweep(round(link.sample_rate / 1000)) for _ in range(sweeps)]
        return cls(
            link, noise_var, paths, [simulate_pilots(link, p, noise_var, rng) for p in paths]
        )

    def measure(
        self,
        estimate: Callable[[np.ndarray, float], Estimate | np.ndarray],
        sweeps: int | None = None,
    ) -> dict[str, float]:
        errors = []
        for paths, pilots in zip(self.paths[:sweeps], self.pilots, strict=False):
            result = estimate(pilots, self.noise_var)
            channel = result.channel if isinstance(result, Estimate) else result
            errors.append(nmse(channel, channel_response(self.link, paths)))
        before = kernel.native().operation_count()
        ms = milliseconds(lambda pilots: estimate(pilots, self.noise_var), self.pilots[:sweeps])
        operations = (kernel.native().operation_count() - before) / REPEATS / len(errors)
        return {"ms": ms, "nmse_db": decibels(fmean(errors)), "gflops": operations / ms / 1e6}


def dense_milliseconds(sweeps: int) -> float:
    """The paper's baseline on the paper's link and the 8x grid."""
    link = Link()
    trial = Trial.simulate(Scene(link, PATHS, seed=1), link, min(sweeps, 4))
    estimate = DenseOmp(link, 8).estimate
    return milliseconds(lambda pilots: estimate(pilots, trial.noise_var), trial.pilots)
