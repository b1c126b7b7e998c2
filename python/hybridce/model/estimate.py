"""What an estimator returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .readings import Readings

_BEHIND = (("behind_rx", float), ("behind_tx", float))
# A field that a method does not estimate, or that an array cannot see, holds NaN.
FOUND_PATH = np.dtype(
    (
        np.record,
        [
            *((name, float) for name in ("v_rx", "u_rx", "v_tx", "u_tx", "delay")),
            ("gain", complex),
            ("power", float),
            *((f"{name}_std", float) for name in ("v_rx", "u_rx", "v_tx", "u_tx", "delay")),
            ("ambiguous", float),
            *((name, float) for name in ("doppler", "doppler_std", "turns", "turns_std")),
            ("id", float),
            *_BEHIND,
        ],
    )
)
_PLACE = ("v_rx", "u_rx", "v_tx", "u_tx", "delay")
CLUSTER = np.dtype(
    (
        np.record,
        [
            *((name, float) for name in (*_PLACE, "power", *(f"{n}_spread" for n in _PLACE))),
            *_BEHIND,
        ],
    )
)
NO_CLUSTERS = np.recarray(0, CLUSTER)
PATH_FIELDS = FOUND_PATH.names or ()
# Paths or clusters by field: records, or the dictionary of a message.
PathColumns = np.ndarray | Mapping[str, np.ndarray]
Metrics = dict[str, float | str]


class Pointing(NamedTuple):
    """One end's part of a frame.

    beam: its number among that end's different beams, in the order of their first use.
    azimuth, elevation: where it points, in degrees. NaN if it points nowhere, as a random beam, or
        if the array has no such angle.
    """

    beam: int
    azimuth: float
    elevation: float


@dataclass(frozen=True, eq=False)
class Prediction:
    """What the P frames of a codebook would measure, without noise, in the middle of the sweep.

    pilots: (P, Lr, K); None if the estimate comes from powers.
    powers: the mean of |y|^2 over the band, (P, Lr).
    confidence: the probability that the frame `best` is within 3 dB of the best of them.
    tx, rx: each end's `beam`, `azimuth` and `elevation` in that frame.
    """

    pilots: np.ndarray | None
    powers: np.ndarray
    confidence: float = math.nan
    tx: Pointing | None = None
    rx: Pointing | None = None
    _best: int | None = field(default=None, repr=False)

    @property
    def best(self) -> int:
        """The frame with the highest expected gain in decibels, over all its chains."""
        return int(self.powers.sum(axis=1).argmax()) if self._best is None else self._best

    def metrics(self) -> Metrics:
        """The choice, under the names that files and messages give it."""
        values: Metrics = {"best_beam": self.best, "best_beam_confidence": self.confidence}
        for end, pointing in (("tx", self.tx), ("rx", self.rx)):
            if pointing is not None:
                values[f"best_{end}_beam"] = pointing.beam
                values[f"best_{end}_azimuth_deg"] = pointing.azimuth
                values[f"best_{end}_elevation_deg"] = pointing.elevation
        return values


@dataclass(frozen=True, eq=False)
class Estimate:
    """The channel of one sweep.

    channel: H, complex64 of shape (K, Nr, Nt). Without coherence, it lacks a common phase and
        delay. From powers it is flat, and holds only what interferes with the first path.
    paths: one record a path, strongest first. `power` is its share of the mean of |H|^2.
        `ambiguous` is 1 if another direction fits as well, as a grating lobe does. With
        the option `doppler`, `turns` is in cycles a sweep, and `doppler` in hertz. With `track`,
        a path keeps its `id`, a whole number, from sweep to sweep. `behind_rx` and `behind_tx` are
        1 where measured patterns put it behind the array, at 180 degrees less its cosines' azimuth.
    noise_var: as given, unless the sweep contradicts it; or estimated.
    residual: mean power of the whitened pilots that the paths leave unexplained.
    predicted_nmse_db: the error that it expects where the beams look. Without coherence, that of
        the magnitudes which it predicts.
    poor_fit: the model does not describe the sweep, so do not trust this estimate.
    frame_phases: with track_phase, the phase of each frame in radians, unwrapped. `channel` has
        their mean. With coherence "none" they are wrapped, or NaN if only the powers were of use.
    frame_delays: the delay of each frame in samples, likewise.
    cause: why the fit is likely poor, and what helps. A sound fit whose predicted error is large
        says so here. Otherwise it is empty.
    misfit: the share of the signal that the paths would fail to predict in a frame left out of the
        fit. It is approximated by leverages.
    coverage: the share of the directions that the measured frames look at.
    prediction: for the beams of the option `predict`.
    remainder: the share of the channel's power that is not in `paths`, but in a diffuse field.
    clusters: one record for each peak of that field, strongest first: its centre, its `power` as
        for a path, and its rms spreads, which include about one beamwidth of blur.
    stopped_early: `time_budget` ended the work, so this is the best that was found until then.
    outliers: the frames that were left out for an absurd reading, such as a logger's placeholder.
    array_error: the variance of the elements' gains that this sweep shows, at the rougher end.
        0.03 is about 10 degrees rms. It is 0 if none stands out from the noise.
    """

    channel: np.ndarray
    paths: np.recarray
    noise_var: float
    residual: float
    predicted_nmse_db: float = math.nan
    poor_fit: bool = False
    frame_phases: np.ndarray | None = None
    frame_delays: np.ndarray | None = None
    cause: str = ""
    misfit: float = math.nan
    coverage: float = math.nan
    prediction: Prediction | None = None
    remainder: float = 0.0
    clusters: np.recarray = field(default_factory=lambda: NO_CLUSTERS)
    stopped_early: bool = False
    outliers: tuple[int, ...] = ()
    array_error: float = math.nan
    # What was measured, for the choice of a beam: the pilots, or the `Readings` of their powers.
    _sweep: np.ndarray | Readings | None = field(default=None, repr=False)
    # From magnitudes alone: flat channels (parts, Nr, Nt) whose responses add in power.
    _parts: np.ndarray | None = field(default=None, repr=False)
    # The paths' phase steps on each end's equivalent array, (paths, 4), told or not.
    _steps: np.ndarray = field(default_factory=lambda: np.zeros((0, 4)), repr=False)
    # And their powers in the same order, for unit vectors at both ends.
    _powers: np.ndarray = field(default_factory=lambda: np.zeros(0), repr=False)
    # Whether the fit is poor or its error large, which a fault of the bench could explain.
    _suspect: bool = field(default=False, repr=False)
    # The part of `remainder` that the arrays' errors make up.
    _error_share: float = field(default=0.0, repr=False)
    # Of a suspect fit: the part of `misfit` that drifting frames or moving paths could explain.
    _unsteady: float = field(default=math.nan, repr=False)
    _coherence: str = field(default="full", repr=False)

    @property
    def _screened(self) -> np.ndarray:
        """The pilots or powers that were fitted."""
        assert self._sweep is not None
        return self._sweep.powers if isinstance(self._sweep, Readings) else self._sweep

    @property
    def _measurements(self) -> int:
        """How many of the M Lr they hold."""
        sweep = self._screened
        return int(np.count_nonzero(~np.isnan(sweep if sweep.ndim == 2 else sweep[..., 0])))

    @property
    def phase_step(self) -> float:
        """The residual carrier offset (CFO), in radians a frame. NaN without track_phase."""
        if self.frame_phases is None or self._coherence != "full":
            return math.nan
        frames = np.arange(self.frame_phases.size) - (self.frame_phases.size - 1) / 2
        return float(frames @ self.frame_phases / max(frames @ frames, 1e-9))

    def metrics(self) -> Metrics:
        """The values that are one number, and as text the cause and the outliers, by name."""
        values: Metrics = {
            "path_count": len(self.paths),
            "noise_var": self.noise_var,
            "residual": self.residual,
            "predicted_nmse_db": self.predicted_nmse_db,
            "poor_fit": self.poor_fit,
            "phase_step": self.phase_step,
            "misfit": self.misfit,
            "coverage": self.coverage,
            "remainder": self.remainder,
            "stopped_early": self.stopped_early,
            "array_error": self.array_error,
            "outliers": " ".join(map(str, self.outliers)),
            "cause": self.cause,
        }
        return values if self.prediction is None else values | self.prediction.metrics()
