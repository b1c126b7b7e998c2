"""The time that mock radios share. Tests put a virtual one in its place."""

import threading
import time

from ...radio.samples.clock import Host


class RealTime(Host):
    """Seconds since it was made. `stop` ends every wait."""

    def __init__(self) -> None:
        self._origin, self._stopped = time.monotonic(), threading.Event()

    def seconds(self) -> float:
        return time.monotonic() - self._origin

    def sleep_until(self, moment: float) -> None:
        self._stopped.wait(max(moment - self.seconds(), 0))

    def expect(self, threads: int) -> None:
        """So many more threads will wait on this time, until they `leave`."""

    def stop(self) -> None:
        self._stopped.set()
