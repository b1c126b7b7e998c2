"""The settings that the methods share."""

from dataclasses import dataclass, field
from typing import TypedDict

import numpy as np

from .. import kernel
from ..files.access import PathLike
from ..model import checks
from ..model.antennas.codebook import Codebook
from ..model.link import Link
from ..model.measurement import Measurement, sweeps_of
from ..model.sensing import GridSize

MAX_FOUND_PATHS = 256
COHERENCES = ("full", "none", "power")


@dataclass(frozen=True)
class Options:
    """`Estimator` describes the fields."""

    grid: GridSize = 2
    fine_grid: GridSize = 8
    kp: int | None = None
    shortlist: int | None = None
    max_paths: int | None = None
    as_published: bool = False
    model: PathLike = "fast"
    device: str = "cpu"
    track: bool = False
    track_phase: bool | None = None
    doppler: bool = False
    remainder: bool = True
    prior: PathLike = "learned"
    coherence: str | None = None
    predict: Codebook | None = None
    time_budget: float | None = None
    history: Measurement | None = None
    floor_db: float | None = None
    ceiling_db: float | None = None
    # Not for users to give. All stages of one estimator share it, and its `Budget` starts it.
    deadline: "kernel.Native.Deadline" = field(
        default_factory=lambda: kernel.native().Deadline(), repr=False, compare=False
    )

    def path_limit(self, default: int, possible: int) -> int:
        wanted = default if self.max_paths is None else self.max_paths
        return min(checks.integer("max_paths", wanted, 1, MAX_FOUND_PATHS), max(possible, 1))


class PlainOptions(TypedDict, total=False):
    """Those that a block and the library take in the same form."""

    grid: GridSize
    fine_grid: GridSize
    kp: int | None
    shortlist: int | None
    max_paths: int | None
    as_published: bool
    model: PathLike
    device: str
    track: bool
    track_phase: bool | None
    doppler: bool
    remainder: bool
    prior: PathLike
    coherence: str | None
    time_budget: float | None
    floor_db: float | None
    ceiling_db: float | None


class GivenOptions(PlainOptions, total=False):
    """Some of the fields of `Options`, as keyword arguments give them."""

    predict: Codebook | None
    history: Measurement | None


def support_limit(link: Link, options: Options) -> int:
    """With more atoms than half the measurements, least squares mostly fits noise."""
    return options.path_limit(128, link.frames * link.rx_chains // 2)


def sweeps_and_options(
    measurement: Measurement, options: GivenOptions
) -> tuple[np.ndarray, GivenOptions]:
    """The pilots or the powers, and the options that go with them."""
    coherence = options.get("coherence")
    if measurement.powers is not None:
        if coherence == "full":
            raise ValueError("the measurement holds only powers, so coherence cannot be full")
        return measurement.powers, options | {
            "coherence": "power" if coherence in (None, "none") else coherence
        }
    return sweeps_of(measurement), options
