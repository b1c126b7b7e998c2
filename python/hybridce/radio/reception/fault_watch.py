"""Keeps the faults of a live stream up to date, even while it shows no sweep."""

import threading
from collections.abc import Callable

from ...model.link import Link
from ..samples.stream import Piece
from .probe import Probe


class FaultWatch:
    """It probes a stream without sweeps ever more rarely, in a thread that does not stream.

    on_change: gets the new faults, in either thread.
    """

    def __init__(self, link: Link, on_change: Callable[[str], None]) -> None:
        self._link, self._on_change = link, on_change
        self.faults = ""
        self._probe: Probe | None = Probe(link)
        self._thread: threading.Thread | None = None
        self._lock = threading.Lock()
        # A second, or four periods if those take longer.
        self._patience = max(round(link.sample_rate), 4 * link.period_length)
        self._wait, self._silence, self._sweeps = self._patience, 0, 0

    def push(self, piece: Piece) -> None:
        self._silence += piece.length
        if self._probe is not None:
            self._probe.push(piece)
            if self._probe.full:
                self._explain(self._probe)
        elif self._silence > self._wait and not (self._thread and self._thread.is_alive()):
            self._probe, self._wait = Probe(self._link), 2 * self._wait

    def found(self, faults: str) -> None:
        """Notes a sweep, with its faults."""
        with self._lock:
            self._probe, self._silence, self._wait = None, 0, self._patience
            self._sweeps += 1
            self._set(faults)

    def finish(self) -> None:
        """At the end of the stream, which may be shorter than a probe."""
        if self._probe is not None:
            self._explain(self._probe)
        if self._thread is not None:
            self._thread.join()

    def _explain(self, probe: Probe) -> None:
        def work(sweeps: int) -> None:
            fault = probe.explain()
            with self._lock:
                if sweeps == self._sweeps:
                    self._set(fault)

        self._probe, self._silence = None, 0
        self._thread = threading.Thread(target=work, args=(self._sweeps,), daemon=True)
        self._thread.start()

    def _set(self, faults: str) -> None:
        if faults != self.faults:
            self.faults = faults
            self._on_change(faults)
