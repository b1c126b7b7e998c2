"""What every method is, and how it declares what it can serve."""

from dataclasses import dataclass
from typing import ClassVar, Literal, Protocol

import numpy as np

from ..model.estimate import Estimate
from ..model.sensing import Sensing
from .options import Options


@dataclass(frozen=True)
class Capabilities:
    """The defaults describe a method for coherent pilots, with no further skill.

    coherence: the kind of sweep that it takes, as the option of that name says it.
    doppler: it can give each path a Doppler shift.
    track_phase: it fits each frame's phase itself. Any other method gets corrected pilots.
    planar_arrays: it serves them, and not only linear ones.
    guide: the image that the `reconstruct` block needs beside the pilots. With None, that block
        cannot run it.
    fine_grid: it moves each path on to a finer grid, which the option of that name sets.
    """

    coherence: Literal["full", "none", "power"] = "full"
    doppler: bool = False
    track_phase: bool = False
    planar_arrays: bool = True
    guide: Literal["scores", "power map"] | None = None
    fine_grid: bool = False


class Fitter(Protocol):
    def estimate(self, white: np.ndarray, noise_var: float | None) -> Estimate:
        """`white` holds the whitened pilots, (M, Lr, K)."""


class Method(Fitter, Protocol):
    """A class that `registry.METHODS` lists."""

    serves: ClassVar[Capabilities]

    def __init__(self, sensing: Sensing, options: Options) -> None: ...
