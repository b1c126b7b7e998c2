"""How paths move from one sweep to the next."""

from dataclasses import dataclass, replace

import numpy as np

from .. import checks
from ..link import Link
from .paths import Paths


@dataclass(frozen=True)
class Motion:
    """The highest rates. Each path draws its own, between minus and plus these.

    doppler: in hertz. angle_step: in degrees a sweep. delay_step: in samples a sweep.
    """

    doppler: float = 0.0
    angle_step: float = 0.0
    delay_step: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            checks.number(name, value, 0)


class Trajectory:
    """Paths on their way. Delays turn back at the ends of the window."""

    def __init__(self, link: Link, paths: Paths, motion: Motion, rng: np.random.Generator) -> None:
        # The cosine of a uniform angle gives Jakes's Doppler spectrum.
        doppler = motion.doppler * np.cos(rng.uniform(0, np.pi, len(paths)))
        self.paths = replace(paths, doppler=paths.doppler + doppler)
        self._link = link
        self._steps = rng.uniform(-1, 1, (5, len(paths)))
        self._steps *= np.r_[[np.deg2rad(motion.angle_step)] * 4, motion.delay_step][:, None]
        u, v = np.array([paths.u_rx, paths.u_tx]), np.array([paths.v_rx, paths.v_tx])
        around = np.arccos(np.clip(v / np.sqrt(np.maximum(1 - u**2, 1e-12)), -1, 1))
        self._position = np.vstack([np.arccos(u), around, paths.delay])

    def advance(self, samples: int) -> None:
        """One sweep on, which starts `samples` after the last."""
        self.paths = after(self._link, self.paths, samples)
        if not self._steps.any():
            return
        self._position += self._steps
        from_axis, around, delay = self._position[:2], self._position[2:4], self._position[4]
        u, v = np.cos(from_axis), np.sin(from_axis) * np.cos(around)
        last = self._link.delay_taps - 1
        delay = last - np.abs(delay % max(2 * last, 1e-9) - last)
        self.paths = replace(
            self.paths, u_rx=u[0], u_tx=u[1], v_rx=v[0], v_tx=v[1], delay=delay.clip(0)
        )


def after(link: Link, paths: Paths, samples: float) -> Paths:
    """The paths, with the phases that Doppler gives them `samples` later."""
    if not paths.doppler.any():
        return paths
    cycles = paths.doppler * samples / link.sample_rate
    return replace(paths, gain=paths.gain * np.exp(2j * np.pi * cycles))


def amid_frames(link: Link, paths: Paths) -> Paths:
    """From the start of a sweep to the middle of its frames, for which an estimate stands."""
    return after(link, paths, (link.layout.first_frame + link.layout.frames_end) / 2)
