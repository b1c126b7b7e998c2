"""What the blocks that run an `Estimator` share: a choice of method, and learning the hardware."""

import os
import threading
from collections.abc import Sequence
from typing import cast

import numpy as np

from ..calibration.online import OnlineLearner
from ..choice.history import load_history
from ..estimators.estimator import Estimator
from ..files.access import PathLike
from ..files.containers import check_array_file
from ..files.links import save_calibration
from ..files.other_beams import load_other_beams
from ..methods.options import GivenOptions, PlainOptions
from ..model import checks
from ..model.antennas.calibration import Calibration, CalibrationReport
from ..model.antennas.codebook import Codebook
from ..model.estimate import Estimate
from ..model.link import Link
from ..model.measurement import Measurement
from ..radio.samples.stream import Tags
from .base import Signature, vector
from .per_sweep import Estimating


class BlockOptions(PlainOptions, total=False):
    """An estimator's options as its blocks take them, with files in place of objects."""

    predict: Codebook | PathLike | None
    history: Measurement | PathLike | None
    next_frames: int


class ByMethod(Estimating):
    def __init__(
        self,
        name: str,
        inputs: Signature,
        link: Link,
        method: str,
        noise_var: float | None,
        given: BlockOptions,
    ) -> None:
        if isinstance(beams := given.get("predict"), str | os.PathLike):
            given["predict"] = load_other_beams(beams, link)
        if isinstance(history := given.get("history"), str | os.PathLike):
            given["history"] = load_history(history, link)
        self._offered = _checked_offer(link, given.pop("next_frames", 0), given)
        options = cast(GivenOptions, given)
        self._frames: np.ndarray | None = None
        self._link, self._options = link, options
        self._shape: tuple[int, ...] = link.pilot_shape
        self._learner: OnlineLearner | None = None
        # The user's thread and the learner's both replace the estimator. The stream only reads it,
        # together with the report of what it has learned.
        self._replacing = threading.Lock()
        self._report: CalibrationReport | None = None
        self._report_in_use: CalibrationReport | None = None
        self.set_method(method)
        super().__init__(name, inputs, vector(link.channel_size), noise_var)
        self.add_message_outputs("frames")

    def set_method(self, method: str) -> None:
        """Takes effect with the next sweep."""
        with self._replacing:
            self._next = Estimator(self._link, method, **self._options), self._report
            self._method = method

    def calibration(self) -> Calibration | None:
        """The newest that it has learned, or else the link's own."""
        return self._link.calibration

    def save_calibration(self, path: PathLike) -> None:
        """Writes `calibration()`, whole or not at all."""
        if (calibration := self.calibration()) is None:
            raise ValueError("there is no calibration to save: nothing has been learned so far")
        save_calibration(path, calibration)

    def estimate(self, items: Sequence[np.ndarray], noise_var: float | None) -> Estimate:
        sweep = items[0].reshape(self._shape)
        estimator, self._report_in_use = self._next
        estimate = estimator.estimate(sweep, noise_var)
        if self._offered:
            self._frames = estimator.next_frames(self._offered)
        # Noise never repeats, so it would pass for variety and push out the useful sweeps.
        if self._learner and len(estimate.paths):
            self._learner.offer(estimate._screened)
        return estimate

    def finish(self, tags: Tags) -> None:
        super().finish(tags)
        # After a bad sweep the last choice holds, so that a source which waits for it goes on.
        if self._frames is not None:
            self.publish("frames", {"sweep": tags["sweep"], "frames": self._frames})

    def start(self) -> bool:
        if self._learner:
            self._learner.resume()
        return True

    def stop(self) -> bool:
        if self._learner:
            self._learner.stop()
            if self._output and self._report is None:
                cause = "nothing was learned" if self._learner.rounds else "no round had ended"
                self.logger.warn(f"self-calibration: {cause}, so {self._output} was not written")
        return True

    def _set_up_learning(self, self_calibrate: bool, output: PathLike | None) -> None:
        if output and not self_calibrate:
            raise ValueError("calibration_output needs self_calibrate")
        if output:
            check_array_file(output)
        self._output = output
        if self_calibrate:
            self._learner = OnlineLearner(self._link, self._options, self._adopt, self.logger.warn)

    def _adopt(self, calibration: Calibration) -> None:
        link = self._link.replace(calibration=calibration)
        with self._replacing:
            self._next = Estimator(link, self._method, **self._options), calibration.report
            self._link, self._report = link, calibration.report
        if self._output:
            try:
                save_calibration(self._output, calibration)
            except (OSError, ValueError) as error:
                self.logger.warn(f"self-calibration: the result is in use, but not saved: {error}")

    def _own_metrics(self) -> Tags:
        if self._learner is None:
            return {}
        report = self._report_in_use
        return {
            "self_calibrated": report is not None,
            "calibration_gain_db": float(report.gain_db) if report else 0.0,
            "calibration_rounds": self._learner.rounds,
        }


def _checked_offer(link: Link, count: int, options: BlockOptions) -> int:
    if checks.integer("next_frames", count, 0, link.frames) and not options.get("track"):
        raise ValueError("next_frames needs the option track")
    return int(count)
