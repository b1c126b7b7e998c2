"""Finds the best beam of a table in few measurements, by choosing each frame from those before."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..choice.chooser import Chooser
from ..choice.probes import with_probes
from ..choice.readings import Limits, screened
from ..methods.options import GivenOptions
from ..methods.registry import DEFAULT_METHOD, prepared
from ..model import checks
from ..model.antennas.codebook import Codebook
from ..model.estimate import Estimate, Prediction
from ..model.link import Link, checked_link
from ..model.measurement import Measurement, mean_powers
from .screening import Screening

# One reading tells nothing, since the gain is unknown, and two cannot refute a prior.
_LEAST_READINGS = 3
_USUAL_CONFIDENCE = 0.95


class BeamSearch:
    """Asks for the frames of `link` that tell the most about the best beam of `predict`.

    coherence: "power" if a frame gives its powers, (Lr,). With "none" or "full" it gives its
        pilots, (Lr, K), and with "full" their phases hold from call to call.
    predict: the `Codebook` to choose from; by default, the link's own.
    history: a `Measurement` of earlier sweeps with the link's codebook, in the same place.
    track: each search goes on from where the last one ended, as far as its readings agree.
    floor_db, ceiling_db: a logger's limits, as for `Estimator`.

    Call `run`, or step by step: `start`, then `next_frame` and `tell` in turn, then `result`.
    `failures` has each frame of this search that gave no reading, and why.
    """

    def __init__(
        self,
        link: Link,
        coherence: str = "power",
        predict: Codebook | None = None,
        history: Measurement | None = None,
        *,
        track: bool = False,
        floor_db: float | None = None,
        ceiling_db: float | None = None,
    ) -> None:
        options: GivenOptions = {
            "coherence": coherence,
            "floor_db": floor_db,
            "ceiling_db": ceiling_db,
        }
        sensing, method, settings = prepared(link, DEFAULT_METHOD, options | {"track_phase": False})
        self._coherence = settings.coherence
        self._link, self._track = link, bool(track)
        self._limits = Limits.from_db(floor_db, ceiling_db)
        table = link.codebook if predict is None else predict
        self._chooser = Chooser(link, table, history, self._limits)
        self._fitter = Screening(sensing, method, self._limits)
        self._tried = np.zeros(link.frames, bool)
        self._choice: Prediction | None = None
        self.failures: dict[int, str] = {}
        self.start()

    @staticmethod
    def with_probes(link: Link, count: int = 8) -> Link:
        """For arrays that take any weights: the link, with `count` probing beams after the beams
        of each end that steers. Search on it, with `predict=link.codebook`."""
        return with_probes(checked_link(link), count)

    def run(
        self,
        measure: Callable[[int], ArrayLike | None],
        frames: int | None = None,
        confidence: float | None = None,
    ) -> Estimate:
        """`measure(frame)` sets that frame's beams, and returns its reading.

        It is called at most `frames` times, and once for a frame. The search ends sooner when its
        choice has the wanted `confidence`; with neither, at 0.95. If `measure` raises, or returns
        NaN or None, that frame is lost and the search goes on.
        """
        if not callable(measure):
            raise ValueError(f"measure must be a function of a frame, not {type(measure).__name__}")
        calls = self._link.frames if frames is None else checks.integer("frames", frames, 1)
        if confidence is None:
            confidence = _USUAL_CONFIDENCE if frames is None else np.inf
        else:
            confidence = checks.number("confidence", confidence, 0, 1)
        self.start()
        for _ in range(calls):
            if (frame := self.next_frame()) is None:
                break
            try:
                reading = measure(frame)
            except Exception as error:
                self._lose(frame, f"{type(error).__name__}: {error}")
                continue
            self.tell(frame, reading)
            if self._readings() >= _LEAST_READINGS and self.confidence >= confidence:
                break
        return self.result()

    def start(self) -> None:
        """Forgets the readings. With `track`, they become the prior of the next search."""
        if self._track and self._readings():
            self._update()
            self._chooser.posterior.carry_over()
        shape = self._link.pilot_shape
        self._sweep = (
            np.full(shape[:2], np.nan)
            if self._coherence == "power"
            else np.full(shape, np.nan, np.complex64)
        )
        self._tried[:], self._choice, self.failures = False, None, {}

    def next_frame(self) -> int | None:
        """The frame to measure next, or None once all have been tried."""
        if self._tried.all():
            return None
        self._update()
        return int(np.where(self._tried, -np.inf, self._chooser.posterior.information()).argmax())

    def tell(self, frame: int, reading: ArrayLike | None) -> None:
        """Takes the reading of any frame, in place of an earlier one. NaN or None is a failure."""
        frame = checks.integer("frame", frame, 0, self._link.frames - 1)
        if reading is None:
            return self._lose(frame, "the reading is None")
        values = self._checked(frame, reading)
        if not np.isfinite(values).all():
            return self._lose(frame, "the reading holds NaN or infinity")
        self._sweep[frame], self._tried[frame], self._choice = values, True, None
        self.failures.pop(frame, None)

    @property
    def confidence(self) -> float:
        """The probability that the choice so far is within 3 dB of the table's best."""
        return self._update().confidence

    def result(self) -> Estimate:
        """The paths that the readings so far give, and the choice as its `prediction`."""
        if not self._readings():
            why = (
                f": the last failure was {list(self.failures.values())[-1]}"
                if self.failures
                else ""
            )
            raise ValueError(f"no frame was measured{why}")
        estimate = self._fitter.fit(self._sweep, None)
        pilots = None if self._coherence == "power" else self._chooser.predictor(estimate).pilots
        return replace(estimate, prediction=replace(self._update(), pilots=pilots))

    def _readings(self) -> int:
        return int(self._tried.sum()) - len(self.failures)

    def _lose(self, frame: int, why: str) -> None:
        if not self._tried[frame] or frame in self.failures:
            self._tried[frame], self.failures[frame] = True, why

    def _checked(self, frame: int, reading: ArrayLike) -> np.ndarray:
        name, (_, chains, subcarriers) = f"the reading of frame {frame}", self._link.pilot_shape
        is_complex = np.iscomplexobj(reading)
        values = checks.numeric(name, reading, complex if is_complex else float)
        if np.isnan(values).all() and values.size:
            return values
        of_pilots = is_complex or self._coherence != "power"
        shape = (chains, subcarriers) if of_pilots else (chains,)
        if values.squeeze().shape != tuple(size for size in shape if size > 1):
            kind = "pilots, (Lr, K)" if of_pilots else "powers, (Lr,)"
            raise ValueError(
                f"{name} must be its {kind} = {shape}, not of the shape {values.shape}"
            )
        values = values.reshape(shape)
        if of_pilots:
            return np.mean(np.abs(values) ** 2, axis=1) if self._coherence == "power" else values
        if np.any(values < 0):
            raise ValueError(f"{name} is negative: powers are linear, not in decibels")
        return values

    def _update(self) -> Prediction:
        if self._choice is None:
            pilots = None if self._coherence == "power" else self._sweep
            powers = mean_powers(self._link, self._sweep)
            readings = screened(self._link, powers, self._limits, pilots)
            self._choice = self._chooser.from_readings(readings, self._coherence == "full")
        return self._choice
