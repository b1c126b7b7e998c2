"""A simulated measurement and its truth, in one call."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..emulation.air import noise_variance
from ..emulation.impairments import Impairments
from ..emulation.pilots import emulate_pilots
from ..estimators.batch import Estimates
from ..files.access import PathLike
from ..files.rays import load_rays
from ..model import checks
from ..model.channel.paths import Paths, channel_response
from ..model.channel.scene import PathSource, Scene
from ..model.estimate import Estimate
from ..model.link import Link, checked_link
from ..model.measurement import Measurement
from ..model.units import decibels
from . import metrics

# 4 GiB of complex64, which is also the most that one array of a file holds.
MAX_VALUES = 2**29
Scored = Estimate | Estimates | list[Estimate] | tuple[Estimate, ...]


@dataclass(frozen=True, eq=False)
class Truth:
    """What `simulate` measured, in the middle of each sweep.

    channel: H, complex64 of shape (S, K, Nr, Nt), with a mean power of 1.
    paths: one `Paths` for each sweep.

    The scores take `Estimates`, or one `Estimate` for each sweep.
    """

    link: Link
    channel: np.ndarray
    paths: tuple[Paths, ...]

    def nmse_db(self, estimates: Scored, align: str = "none") -> float:
        """The mean of |H_est - H|^2 / |H|^2 over the sweeps that have a channel, in dB.

        align: "phase" scores up to one common phase and delay, and "gain" up to a gain as well.
        """
        checks.choice("align", align, metrics.ALIGNMENTS)
        errors = [
            metrics.aligned_nmse(self.link, estimate.channel, channel, align)
            for estimate, channel in zip(self._each(estimates), self.channel, strict=True)
        ]
        scored = [error for error in errors if math.isfinite(error)]
        return decibels(float(np.mean(scored))) if scored else math.nan

    def angle_errors(self, estimates: Scored) -> np.ndarray:
        """Degrees between the first path and the strongest true one: (S, 2), for rx and tx.

        NaN where the estimate gives no angle.
        """
        pairs = zip(self._each(estimates), self.paths, strict=True)
        return np.array([metrics.angle_errors(self.link, each.paths, true) for each, true in pairs])

    def _each(self, estimates: Scored) -> Iterator[Estimate]:
        if not isinstance(estimates, Estimates | list | tuple):
            estimates = [estimates]
        if len(estimates) != len(self.paths):
            raise ValueError(f"there are {len(estimates)} estimates for {len(self.paths)} sweeps")
        for index in range(len(estimates)):
            estimate = checks.instance("an estimate", estimates[index], Estimate)
            if estimate.channel.shape != self.link.channel_shape:
                raise ValueError(
                    f"an estimate has the shape {estimate.channel.shape}, "
                    f"but the link's channel has {self.link.channel_shape}"
                )
            yield estimate


def simulate(
    link: Link,
    paths: PathSource | PathLike = 16,
    snr_db: float | None = 0.0,
    sweeps: int = 1,
    seed: int = 0,
    *,
    impairments: Impairments | None = None,
    powers: bool = False,
    missing: float = 0.0,
) -> tuple[Measurement, Truth]:
    """What a link would measure, and the channel behind it. It needs no GNU Radio.

    paths: how many to draw for each sweep, a `Paths` or rows of (u_rx, u_tx, delay, gain), a ray
        file, a model such as "cdl-a:30ns", or what `load_rays` returns. A seed gives the same
        paths as in `hybrid_channel`.
    snr_db: at each antenna, before any array gain; None for no noise.
    impairments: errors of elements, chains and beams, coupling, filters, spurs, frame phases and
        delays, phase noise, and carrier and clock offsets. The others need `hybrid_channel`.
    powers: keep only the mean of |y|^2 over the band.
    missing: the share of each sweep's frames that is not measured. They are drawn anew each time.
    """
    sweeps = checks.integer("sweeps", sweeps, 1)
    largest = max(checked_link(link).channel_size, link.pilot_size)
    checks.at_most("sweeps times the larger of K Nr Nt and M Lr K", sweeps * largest, MAX_VALUES)
    lost = round(checks.number("missing", missing, 0, 1) * link.frames)
    if lost == link.frames:
        raise ValueError(f"missing is {missing:g}, which leaves none of the {link.frames} frames")
    faults = checks.instance("impairments", impairments or Impairments(), Impairments)
    scene = Scene(link, load_rays(paths) if isinstance(paths, str | os.PathLike) else paths, seed)
    noise_var, rng = noise_variance(snr_db), np.random.default_rng([seed, 11])

    pilots = np.empty((sweeps, *link.pilot_shape), np.complex64)
    channel = np.empty((sweeps, *link.channel_shape), np.complex64)
    emulated, met = emulate_pilots(link, scene, faults, noise_var, seed), []
    for index in range(sweeps):
        pilots[index], true = next(emulated)
        pilots[index, rng.choice(link.frames, lost, replace=False)] = np.nan
        channel[index] = channel_response(link, true)
        met.append(true)
    values = {"powers": np.mean(np.abs(pilots) ** 2, axis=-1)} if powers else {"pilots": pilots}
    return Measurement(link, noise_var=noise_var, **values), Truth(link, channel, tuple(met))
