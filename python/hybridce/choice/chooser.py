"""Chooses the beam of a table that has the highest expected gain."""

import math
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import TypedDict

import numpy as np

from .. import kernel
from ..model import checks
from ..model.antennas.codebook import Codebook, is_table, lacks_pairs
from ..model.estimate import Estimate, Prediction
from ..model.link import Link, checked_link
from ..model.measurement import Measurement, mean_powers
from ..model.prediction import Predictor, checked_beams
from ..model.readings import Readings
from .evidence import Evidence
from .history import check_history, history_patterns
from .pairs import BeamPairs
from .pointing import Pointer
from .readings import Limits, screened

# From so many measurements on, a fit that passes its own test needs no other hypothesis, unless
# it lacks frames and looks at less than this share of the directions.
_MANY, _COVERED = 32, 0.9
# A fit whose misfit and array errors are below this share leaves the readings nothing to correct.
_EXACT = 0.02
# In beamwidths: the error of a direction at which a beam loses 3 dB. It is half the 0.886 that a
# uniform array's main lobe is wide at half power.
_IN_BEAM = 0.44


class _FitHypothesis(TypedDict, total=False):
    """An estimate as the posterior takes it. Without any key, there is none."""

    fit_powers: np.ndarray
    fit_phasors: np.ndarray | None
    pedestal: float
    paths: int
    unknowns: int
    trusted: bool


def predict(link: Link, estimate: Estimate, beams: Codebook | None = None) -> Prediction:
    """What each frame of `beams` would measure; by default, of the link's own codebook.

    `predict(link, estimate, table).best` is the beam of a table to use.
    """
    table = checked_link(link).codebook if beams is None else beams
    return _chooser(link, checks.instance("the beams to predict", table, Codebook))(estimate)


@lru_cache(maxsize=2)
def _chooser(link: Link, table: Codebook) -> "Chooser":
    return Chooser(link, table)


def _is_exact(estimate: Estimate) -> bool:
    return not estimate.poor_fit and estimate.misfit + np.nan_to_num(estimate.array_error) < _EXACT


class Chooser:
    """tracked: the estimates rest on earlier sweeps too."""

    def __init__(
        self,
        link: Link,
        table: Codebook,
        history: Measurement | None = None,
        limits: Limits | None = None,
        tracked: bool = False,
    ) -> None:
        self._link, self._table, self._tracked = link, table, tracked
        self.predictor, self._pointer = Predictor(link, table), Pointer(link, table)
        self._has_history = history is not None
        self._is_table, self._lacks_pairs = is_table(link.codebook), lacks_pairs(link.codebook)
        if history is not None:
            check_history(link, history)
            if (beam := self._pairs.first_unmeasured()) is not None:
                raise ValueError(
                    "a history tells only of the link's own frames, "
                    f"but beam {beam} of the table to predict is none of them"
                )
            patterns = history_patterns(history, limits or Limits())
            patterns /= (self._pairs.gains / self._pairs.gains.max()).astype(np.float32)
            self.posterior.set_history(patterns.reshape(len(patterns), -1))

    @cached_property
    def posterior(self) -> "kernel.Native.BeamPosterior":
        return self._pairs.posterior()

    def __call__(self, estimate: Estimate) -> Prediction:
        """The estimate's own fit is one of the hypotheses."""
        fitted = self.predictor(estimate)
        if estimate._sweep is None:
            return self._of_fit(estimate, fitted)
        trusted, exact = self._is_trusted(estimate), _is_exact(estimate)
        if trusted and exact and not self._has_history:
            return self._of_fit(estimate, fitted)
        if not isinstance(readings := estimate._sweep, Readings):
            readings = screened(self._link, mean_powers(self._link, readings), Limits(), readings)
        coherent = estimate.frame_phases is None and not trusted
        delay = estimate.paths[0].delay if len(estimate.paths) else math.nan
        evidence = Evidence(self._link, self._pairs, readings, coherent, delay)
        hypothesis: _FitHypothesis = (
            self._as_hypothesis(estimate, fitted, evidence, trusted) if len(estimate.paths) else {}
        )
        chosen, fit_share = self._choose(evidence, hypothesis)
        confidence = chosen.confidence * (self._in_beam_probability(estimate) if trusted else 1)
        # Powers must agree with the pilots beside them, and an exact fit is sharper than the draws.
        powers = (
            fitted.powers
            if estimate._parts is None or (exact and fit_share > 0.5)
            else chosen.powers
        )
        return replace(chosen, pilots=fitted.pilots, powers=powers, confidence=confidence)

    def from_readings(self, readings: Readings, coherent: bool) -> Prediction:
        return self._choose(Evidence(self._link, self._pairs, readings, coherent), {})[0]

    def _choose(self, evidence: Evidence, hypothesis: _FitHypothesis) -> tuple[Prediction, float]:
        """Also returns the probability of the `hypothesis`."""
        best, confidence, share, magnitudes = self.posterior.update(
            evidence.magnitudes, evidence.floor, evidence.ceiling, evidence.phasors, **hypothesis
        )
        shape = self._pairs.table_gains.shape
        powers = evidence.scale * np.square(magnitudes, dtype=float).reshape(shape)
        return self._pointed(Prediction(None, powers), best, confidence), share

    def _pointed(self, prediction: Prediction, best: int, confidence: float) -> Prediction:
        tx, rx = self._pointer(best, int(prediction.powers[best].argmax()))
        return replace(prediction, confidence=confidence, tx=tx, rx=rx, _best=best)

    def _of_fit(self, estimate: Estimate, fitted: Prediction) -> Prediction:
        """The fit's error is taken as Gaussian, and as likely in any beam as in the best."""
        magnitudes = np.sqrt(fitted.powers.sum(axis=1))
        second, best = np.sort(np.r_[0, magnitudes])[-2:]
        error = 10 ** (np.nan_to_num(estimate.predicted_nmse_db) / 10) * best**2
        lead = (math.sqrt(2) * best - second) / math.sqrt(error + 1e-300)
        confidence = (1 + math.erf(lead)) / 2 if best > 0 else 1 / len(magnitudes)
        return self._pointed(fitted, fitted.best, confidence * self._in_beam_probability(estimate))

    def _in_beam_probability(self, estimate: Estimate) -> float:
        """The probability that the first path lies in the beam that it seems to. The powers of
        orthogonal beams hardly tell on which side of one it is."""
        probability = 1.0
        for end in ("rx", "tx") * (estimate._parts is not None and len(estimate.paths) > 0):
            array = getattr(self._link, f"{end}_array")
            for axis, count, spacing in zip("vu", array.shape, array.spacing, strict=True):
                beamwidths = estimate.paths[0][f"{axis}_{end}_std"] * count * spacing
                if beamwidths > 0:
                    probability *= math.erf(_IN_BEAM / beamwidths / math.sqrt(2))
        return probability

    def _is_trusted(self, estimate: Estimate) -> bool:
        if self._tracked or estimate.poor_fit:
            return not estimate.poor_fit
        measured = estimate._measurements
        is_whole = measured == self._link.frames * self._link.rx_chains and not self._lacks_pairs
        # Paths can hide in the pairs of a table that were not measured, and behind magnitudes.
        is_covered = (
            estimate._parts is None and not self._is_table and estimate.coverage >= _COVERED
        )
        return (is_whole or is_covered) and measured >= _MANY

    def _as_hypothesis(
        self, estimate: Estimate, fitted: Prediction, evidence: Evidence, trusted: bool
    ) -> _FitHypothesis:
        own = fitted if self._table is self._link.codebook else self._own_predictor(estimate)
        paths = 0 if trusted else len(estimate._steps)
        if estimate._parts is not None:
            # Each path has its angles, and up to three amplitudes.
            pedestal, unknowns = estimate.residual, paths * (self._axes + 2)
        else:
            # The band pays for a coherent fit's paths, but for the first.
            paths = min(paths, 1)
            pedestal, unknowns = estimate.noise_var, paths * self._axes
        return {
            "fit_powers": self._pairs.gather(own.powers, fitted.powers) / evidence.scale,
            "fit_phasors": None if estimate._parts is not None else evidence.at_delay(own.pilots),
            "pedestal": pedestal / evidence.scale,
            "paths": paths,
            "unknowns": unknowns,
            "trusted": trusted,
        }

    @cached_property
    def _pairs(self) -> BeamPairs:
        return BeamPairs(self._link, checked_beams(self._link, self._table))

    @cached_property
    def _own_predictor(self) -> Predictor:
        return Predictor(self._link, self._link.codebook)

    @cached_property
    def _axes(self) -> int:
        return sum(n > 1 for n in (*self._link.rx_response.shape, *self._link.tx_response.shape))
