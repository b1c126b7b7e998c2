"""Everything between a USRP Sink's input and a USRP Source's output."""

import time
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from ..model.channel.paths import Paths
from ..model.channel.scene import Scene
from ..model.link import Link
from ..radio.beams.gpio import Gpio, PinCommand
from ..radio.samples.clock import duration, to_samples
from ..radio.samples.stream import Piece
from .air import Air
from .beams import BeamTrack
from .front_end import FrontEnd
from .impairments import Impairments

TX, RX = 0, 1
_IDLE_CHUNK = 2**15
# Simulated time stands still for this many real seconds while it waits for beam commands.
_PATIENCE = 1.0


class Emulator:
    def __init__(
        self,
        link: Link,
        scene: Scene,
        faults: Impairments,
        gpios: tuple[Gpio | None, Gpio | None],
        seed: int,
        on_sweep: Callable[[int, Paths], None],
    ) -> None:
        self._link, self._faults = link, faults
        settling = round(faults.settling_time * link.sample_rate)
        self.tracks = (
            BeamTrack(link, settling, gpios[TX]),
            BeamTrack(link, settling, gpios[RX]),
        )
        self.air = Air(link, faults, scene, self.tracks, seed, on_sweep)
        self._front_end = FrontEnd(link, faults, seed)
        self._origin = Fraction(0)
        self._dropping = False
        self._listening = [track.commanded for track in self.tracks]
        self.late_bursts = 0

    def time(self, end: int) -> Fraction:
        """The clock of one end. The transmitter's stands at the origin when it starts."""
        now = self.air.now
        samples = now - self._faults.start_delay if end == TX else now * self._front_end.speed
        return self._origin + duration(self._link, max(samples, 0))

    def command(self, end: int, command: PinCommand) -> None:
        sample = None if command.time is None else self._sample(end, command.time)
        self.tracks[end].command(command, sample)
        self._listening[end] = self.tracks[end].commanded

    def push(self, piece: Piece) -> Iterator[Piece]:
        """An empty piece means that it is waiting for commands."""
        for part in piece.split_at("tx_time", "tx_sob"):
            tags = part.first_tags()
            start = self._start_of(tags.get("tx_time"))
            if "tx_time" in tags or "tx_sob" in tags:
                # A USRP does not send a burst whose time has passed.
                self._dropping = start < self.air.now
                self.late_bursts += self._dropping
            while self.air.now < start:
                count = min(start - self.air.now, _IDLE_CHUNK)
                yield from self._receive(count, self.air.idle(count))
            if not self._dropping:
                yield from self._receive(part.length, self.air.push(part))

    def _sample(self, end: int, time: Fraction) -> int:
        samples = to_samples(self._link, time - self._origin)
        if end == TX:
            return samples + self._faults.start_delay
        return round(samples / self._front_end.speed)

    def _start_of(self, time: Fraction | None) -> int:
        if time is None:
            return max(self.air.now, self._faults.start_delay)
        period = duration(self._link, self._link.period_length)
        if self.air.now == 0 and time > 1 + period:
            # The clock holds a date. There is no need to simulate the years before it.
            self._origin = time - period
        return self._sample(TX, time)

    def _receive(self, count: int, arriving: Iterator[Piece]) -> Iterator[Piece]:
        yield from self._await_commands(self.air.now + count)
        for piece in arriving:
            yield from self._front_end.apply(piece, self._origin)

    def _await_commands(self, sample: int) -> Iterator[Piece]:
        """A simulation can outrun the host that steers it, which a radio never does."""
        for end, track in enumerate(self.tracks):
            heard, since = track.commanded_until, time.monotonic()
            while self._listening[end] and track.commanded_until < sample:
                if track.commanded_until > heard:
                    heard, since = track.commanded_until, time.monotonic()
                self._listening[end] = time.monotonic() - since < _PATIENCE
                time.sleep(0.001)
                yield Piece(np.zeros((self._link.rx_chains, 0), np.complex64))
