"""Names a fault of the bench. It holds for all sweeps, so its evidence is gathered over them."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from ..methods.causes import DRIFTING, LATE, UNDESCRIBED, UNFINISHED
from ..methods.options import Options
from ..model.antennas.codebook import lacks_pairs
from ..model.estimate import Estimate
from ..model.sensing import Sensing
from ..model.units import decibels
from .fault_trials import FaultTrials

# These were found by trial on ray-traced and clustered channels, behind sound and rough arrays of 8
# to 64 elements.
# Hardware that is merely rough leaves less misfit than this, and is not worth the trials.
_GROSS_MISFIT = 0.2
# On steered beams any phases fit, as errors of the arrays. From this variance of the
# elements' gains on, the frames' phases are suspect.
_SUSPECT_ERROR = 0.015
# The errors are the arrays' own if the magnitudes show this share of them.
_IN_MAGNITUDES = 0.25
# A fault is named if its correction lowers the predicted error by so many dB, in the mean of the
# last sweeps. A drift has few unknowns, so less will do.
_GAIN_DB, _DRIFT_GAIN_DB, _WINDOW = 3, 2, 6
# Without a fault, the mean gain over n measurements reaches up to this many dB over sqrt(n).
_SCATTER_DB = 14
# One sweep counts for no more than this.
_MOST_GAIN_DB = 15
# The first suspect sweeps are all tried, and then one in so many.
_FIRST_TRIALS, _TRIAL_INTERVAL = 4, 32


class Diagnosis:
    def __init__(self, sensing: Sensing, options: Options) -> None:
        self._trials, self._deadline = FaultTrials(sensing, options), options.deadline
        self._narrow = sensing.of_powers or len(sensing.link.subcarriers) == 1
        # For each sweep, its measurements and what each fault's correction gained.
        self._evidence: deque[tuple[int, dict[str, float]]] = deque(maxlen=_WINDOW)
        self._link, self._fault, self._unsteady = sensing.link, "", False
        self._tried = self._since_trial = self._streak = 0

    def prepare(self) -> None:
        """Makes the trials' estimators now, so that no sweep has to wait for that."""
        self._trials.prepare()

    def review(self, estimate: Estimate) -> Estimate:
        """Flags the estimate if the sweeps so far show a fault, which is then its cause."""
        if estimate._suspect and self._deadline.has_cut():
            return replace(estimate, poor_fit=True, cause=UNFINISHED)
        # Frames with free delays would also fit late paths, and take the blame.
        if estimate.cause in (LATE, UNDESCRIBED) or estimate.residual == 0:
            return estimate
        absorbing = self._trials.paths_absorb_phases
        suspect = self._is_suspect(estimate)
        self._streak = (self._streak + 1) * suspect
        if self._is_due() if suspect else absorbing and self._fault:
            self._try(estimate)
        elif not suspect and not estimate._suspect:
            if self._fault:
                self._evidence.clear()
                self._fault, self._tried = "", 0
            elif not absorbing:
                self._evidence.append((0, {}))
        # What was fitted to the arrays' errors holds only in steady frames, and no frame tests it
        # in the pairs that were not measured.
        error = decibels(estimate._error_share)
        if (
            absorbing
            and error > estimate.predicted_nmse_db
            and (self._unsteady or self._has_gaps(estimate))
        ):
            estimate = replace(estimate, predicted_nmse_db=error)
        if self._fault and (suspect or absorbing):
            return replace(estimate, poor_fit=True, cause=self._fault)
        return estimate

    def _has_gaps(self, estimate: Estimate) -> bool:
        link = self._link
        return lacks_pairs(link.codebook) or estimate._measurements < link.frames * link.rx_chains

    def _is_suspect(self, estimate: Estimate) -> bool:
        if self._trials.paths_absorb_phases and estimate.array_error > _SUSPECT_ERROR:
            return True
        # On one subcarrier, a signal that fits no path looks just like noise.
        return estimate._suspect and (estimate.misfit > _GROSS_MISFIT or self._narrow)

    def _is_due(self) -> bool:
        self._since_trial += 1
        latest = self._evidence[-1][1] if self._evidence else {}
        promising = not self._fault and max(latest.values(), default=0) > _GAIN_DB
        # A fault that sets in later shows as an unbroken run of suspect sweeps.
        onset = self._streak in (_FIRST_TRIALS, 2 * _FIRST_TRIALS) and not self._fault
        return (
            self._tried < _FIRST_TRIALS
            or promising
            or onset
            or self._since_trial >= _TRIAL_INTERVAL
        )

    def _is_only_rough(self, estimate: Estimate) -> bool:
        """Free phases also fit a rough array's steered beams better. But its errors show in the
        magnitudes too."""
        if (
            not self._trials.paths_absorb_phases
            or estimate.misfit > _GROSS_MISFIT
            or not estimate.array_error
        ):
            return False
        shown = self._trials.magnitudes_error(estimate._screened)
        return shown > _IN_MAGNITUDES * estimate.array_error

    def _try(self, estimate: Estimate) -> None:
        if self._deadline.cuts():
            return
        gains = self._trials.gains_db(estimate._screened)
        if self._is_only_rough(estimate):
            gains = {}
        if self._deadline.has_cut():
            return
        self._tried, self._since_trial = self._tried + 1, 0
        self._evidence.append((estimate._measurements, gains))
        margin = _SCATTER_DB / math.sqrt(sum(count for count, _ in self._evidence))
        self._fault, self._unsteady, best = "", False, 0.0
        for fault in self._trials.faults:
            gained = [each.get(fault, 0) for _, each in self._evidence]
            mean = float(np.clip(gained, -_GAIN_DB, None).mean())
            needed = _DRIFT_GAIN_DB if fault == DRIFTING else _GAIN_DB
            self._unsteady |= mean > needed / 2
            # A later fault has more unknowns, or is rarer, so it must do better by as much.
            if (
                np.clip(gained, -_GAIN_DB, _MOST_GAIN_DB).mean() > needed + margin
                and mean > best + needed
            ):
                self._fault, best = fault, mean
