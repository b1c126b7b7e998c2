"""A source that another block feeds.

The scheduler stops a block as soon as any of its outputs is full. An output that must not hold
up the rest of its block therefore leaves through one of these.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterable

import numpy as np

from ..radio.samples.stream import Piece
from .base import WORK_DONE, Block, Signature, Waiting


class Outlet(Waiting):
    def __init__(self, name: str, outputs: Signature, capacity: int) -> None:
        super().__init__(name, [], outputs)
        self._jobs: deque[Callable[[], Iterable[Piece]]] = deque()
        self._capacity = capacity
        self._changed = threading.Condition()
        self._fed, self.ended = True, False
        self.allow_waiting()

    def offer(self, job: Callable[[], Iterable[Piece]], force: bool = False) -> bool:
        """Queues a job that makes output, and that runs in the outlet's thread. False if full."""
        with self._changed:
            if len(self._jobs) >= self._capacity and not force:
                return False
            self._jobs.append(job)
            self._changed.notify_all()
            return True

    def wait_for_room(self) -> bool:
        """Waits only briefly, and returns whether there is room."""
        with self._changed:
            return self._changed.wait_for(lambda: len(self._jobs) < self._capacity, self.patience)

    def start(self) -> bool:
        self.ended = False
        return True

    def stop(self) -> bool:
        self.ended = True
        return True

    def set_fed(self, fed: bool) -> None:
        """The feeder calls this as it starts and stops. An outlet that is not fed ends."""
        with self._changed:
            self._fed = fed
            self._changed.notify_all()

    def transfer(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if written := self.write(outputs):
            return written
        with self._changed:
            self._changed.wait_for(lambda: self._jobs or not self._fed, self.patience)
            if not self._jobs:
                return self.nothing_yet() if self._fed else WORK_DONE
            job = self._jobs.popleft()
            self._changed.notify_all()
        self.queue(job())
        return self.write(outputs)


class Feeder(Block):
    """A block whose outlet ends when it does."""

    outlet: Outlet

    def start(self) -> bool:
        self.outlet.set_fed(True)
        return True

    def stop(self) -> bool:
        self.outlet.set_fed(False)
        return True
