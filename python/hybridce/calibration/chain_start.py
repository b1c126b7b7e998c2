"""A start for chains of any phase, as radios have after each tuning.

Two chains that cancel leave no path to learn from, so each chain tries every quarter turn.
"""

from dataclasses import replace

import numpy as np

from ..methods.options import GivenOptions
from ..model.antennas.calibration import Calibration
from ..model.link import Link
from .sweep_fits import SweepFitter

SWEEPS = 6
# Each trial prepares an estimator.
_MOST_CHAINS = 8
# A turn must lower what one path leaves by this factor. Found by trial on ray-traced channels.
_BETTER = 0.97


def chain_start(
    link: Link,
    sweeps: list[tuple[np.ndarray, np.ndarray]],
    start: Calibration,
    options: GivenOptions,
) -> Calibration:
    """Each of `sweeps` comes with the frames that it must not use."""

    def left(trial: Calibration) -> float:
        fitter = SweepFitter(
            link.replace(calibration=trial), options | {"max_paths": 1}, compared=True
        )
        fits = ((fitter.fit(sweep, out), ~out) for sweep, out in sweeps)
        return sum(
            fit.errors[used].sum() / (fit.energies.sum() + 1e-300) for fit, used in fits if fit
        )

    chains = [
        (name, chain)
        for name in ("rx_chains", "tx_chains")
        for chain in range(1, min(getattr(link, name), _MOST_CHAINS))
    ]
    least = left(start) if chains else 0
    for name, chain in chains:
        gains = getattr(start, name)
        for turn in (1j, -1, -1j):
            trial = replace(
                start, **{name: gains * np.where(np.arange(gains.size) == chain, turn, 1)}
            )
            if (value := left(trial)) < _BETTER * least:
                least, start = value, trial
    return start
