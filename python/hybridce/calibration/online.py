"""Learns the hardware in rounds, on a thread of its own, from the sweeps that an estimator sees."""

import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..methods.options import GivenOptions
from ..model.antennas.calibration import Calibration, report_of
from ..model.link import Link
from .sample import VariedSample
from .self_calibration import self_calibrate, sweep_options

# Choices: the first round comes early, and later ones have enough for arrays of the paper's size.
FIRST_SWEEPS, KEPT_SWEEPS = 16, 48
# A round that gains less makes the wait for the next so many times as long, so the share of the
# time that goes into learning tends to zero. Both are choices.
_WORTHWHILE_DB, _BACK_OFF = 0.01, 4
# Seconds between looks at whether to stop, while another learner has its turn.
_PATIENCE = 0.05
# BLAS's thread limit belongs to the process, so rounds that overlapped would restore it wrongly.
_TURN = threading.Lock()


class _CancelledError(Exception):
    pass


class OnlineLearner:
    """Each round starts from the last result, and replaces it only if it predicts better.

    options: the estimator's.
    adopt: gets each better calibration, whose report covers all rounds so far.
    warn: gets each new warning, and why a round failed. Both run on the learner's thread.
    """

    def __init__(
        self,
        link: Link,
        options: GivenOptions,
        adopt: Callable[[Calibration], None],
        warn: Callable[[str], None],
    ) -> None:
        self._options = sweep_options(link, options)
        self._link, self._adopt, self._warn = link, adopt, warn
        from threadpoolctl import ThreadpoolController

        # It searches the loaded libraries, which can deadlock with an import on another thread.
        self._pools = ThreadpoolController()
        self._sample, self._stopping = VariedSample(KEPT_SWEEPS), threading.Event()
        self._thread: threading.Thread | None = None
        self._wait, self._waited, self._most_channels = FIRST_SWEEPS, 0, KEPT_SWEEPS
        self._warnings: tuple[str, ...] = ()
        self._learned: Calibration | None = None
        self.rounds = 0

    def offer(self, sweep: np.ndarray) -> None:
        """Takes pilots or powers that hold a path. It never waits for a round."""
        self._sample.add(sweep)
        if self.is_busy() or self._stopping.is_set():
            return
        self._waited += 1
        channels = self._sample.channels()
        # A scene that starts to move has much to teach, however long the wait has grown.
        if self._waited >= self._wait or channels >= max(2 * self._most_channels, FIRST_SWEEPS):
            self._thread = threading.Thread(
                target=self._round,
                args=(self._sample.sweeps(), channels),
                name="hybridce learner",
                daemon=True,
            )
            self._thread.start()

    def is_busy(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    def wait(self) -> None:
        """Returns once no round is running."""
        if self._thread is not None:
            self._thread.join()

    def stop(self) -> None:
        """Abandons a running round. After `resume`, the next sweep starts it again."""
        self._stopping.set()
        self.wait()

    def resume(self) -> None:
        self._stopping.clear()

    def _round(self, sweeps: list[np.ndarray], channels: int) -> None:
        gain_db = 0.0
        try:
            found = self._calibrate(np.array(sweeps))
            report = report_of(found)
            self._tell(report.warnings)
            if report.learned:
                self._keep(found)
                gain_db = report.gain_db
        except _CancelledError:
            return
        except Exception as error:
            self._tell(
                (f"it failed, and the estimator stays as it was: {str(error) or repr(error)}",)
            )
        self._wait = KEPT_SWEEPS if gain_db > _WORTHWHILE_DB else _BACK_OFF * self._wait
        self._most_channels = max(channels, self._most_channels if self.rounds else 0)
        self._waited, self.rounds = 0, self.rounds + 1

    def _calibrate(self, sweeps: np.ndarray) -> Calibration:
        while not _TURN.acquire(timeout=_PATIENCE):
            self._check_stopping()
        try:
            with self._pools.limit(limits=1, user_api="blas"):
                return self_calibrate(self._link, sweeps, self._options, self._check_stopping)
        finally:
            _TURN.release()

    def _check_stopping(self, share: float = 0) -> None:
        if self._stopping.is_set():
            raise _CancelledError

    def _keep(self, found: Calibration) -> None:
        if self._learned is not None:
            earlier, report = report_of(self._learned), report_of(found)
            kinds = tuple(dict.fromkeys(earlier.learned + report.learned))
            report = replace(report, learned=kinds, before_db=report.before_db + earlier.gain_db)
            found = replace(found, report=report)
        self._adopt(found)
        self._link, self._learned = self._link.replace(calibration=found), found

    def _tell(self, warnings: tuple[str, ...]) -> None:
        for warning in warnings:
            if warning not in self._warnings:
                self._warn(f"self-calibration: {warning}")
        self._warnings = warnings
