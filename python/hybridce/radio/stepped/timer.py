"""Threads that wait for times on a radio's clock."""

import threading
from collections.abc import Callable, Hashable

from ..samples.clock import Clock

# A radio's clock drifts against the host's, so a long wait reads it again this often, in seconds.
_LONGEST_NAP = 0.1


class Timer:
    """A simulation has its own kind, whose time stands still while these threads work."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._changed = threading.Condition()
        self.ended = False

    def __call__(self) -> float:
        return float(self._clock())

    def spawn(self, job: Callable[[], None]) -> None:
        """A daemon thread, so that a job that hangs cannot keep the process alive."""
        threading.Thread(target=job, daemon=True).start()

    def wait(self, until: float, ready: Callable[[], bool]) -> None:
        """Returns at that time, or once `ready` holds. Whoever makes it hold calls `notify`."""
        while not ready() and (left := until - self()) > 0:
            with self._changed:
                self._changed.wait_for(ready, min(left, _LONGEST_NAP))

    def notify(self) -> None:
        with self._changed:
            self._changed.notify_all()

    def expect(self, event: Hashable) -> None:
        """Says that something is on its way through the flowgraph. Real time does not wait."""

    def arrived(self, event: Hashable) -> None:
        """Ends what `expect` began."""


def as_timer(clock: Clock | None) -> Timer:
    if not callable(clock):
        raise ValueError(
            "clock must be a function that returns the radio's own time in seconds, such as "
            "lambda: usrp.get_time_now().get_real_secs()"
        )
    return clock if isinstance(clock, Timer) else Timer(clock)
