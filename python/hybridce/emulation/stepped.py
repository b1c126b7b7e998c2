"""Two radios with clocks of their own, whose arrays obey slow calls from their hosts.

Only the signal at the transmit antennas passes from one to the other.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from ..model import checks
from ..model.antennas.codebook import distinct_beams
from ..model.channel.paths import Paths, steering, tap_gains
from ..model.channel.scene import Scene
from ..model.link import Link
from ..radio.modulation.waveform import Waveform
from ..radio.samples.stream import Piece
from .front_end import FrontEnd
from .impairments import Impairments
from .simulated_timer import SimulatedTimer

_CHUNK = 2**14
# What the two clocks read at the start, in seconds. They only have to differ.
_TX_ORIGIN, _RX_ORIGIN = 3, 70
_NOT_SIMULATED = ("frame_phase_deg", "frame_delay", "filter_ripple_db", "filter_delay")


class SlowArray:
    """From the start of a call until it has settled, its elements have random phases.

    beams: (beams, N, chains).
    call_time: the least and the most seconds that a call takes.
    """

    def __init__(
        self,
        link: Link,
        beams: np.ndarray,
        origin: int,
        call_time: tuple[float, float],
        settling: float,
        seed: list[int],
    ) -> None:
        times = checks.finite("call_time", call_time, float)
        if times.shape != (2,) or not 0 <= times[0] <= times[1]:
            raise ValueError("call_time must be two numbers: the least and the most seconds")
        self.clock = SimulatedTimer(origin)
        self._rate, self._origin, self._beams = link.sample_rate, origin, beams
        self._call_time, self._settling = times, settling
        self._rng = np.random.default_rng(seed)
        self._beam = self._unsettled = beams[0]
        self._settled_at = -math.inf
        self.count = 0

    def set_beam(self, beam: int) -> None:
        weights = self._beams[checks.integer("beam", beam, 0, len(self._beams) - 1)]
        self._unsettled = weights * np.exp(2j * np.pi * self._rng.random((len(weights), 1)))
        self._settled_at = math.inf
        self.clock.wait(self.clock() + self._rng.uniform(*self._call_time), lambda: False)
        self._beam, self._settled_at = weights, self.clock() + self._settling

    def next_run(self, speed: float = 1) -> tuple[np.ndarray, int]:
        """The weights, and for how many samples they hold. The clock runs at `speed`."""
        until, weights = self.clock.horizon(), self._beam
        if self.clock() < self._settled_at:
            until, weights = min(until, self._settled_at), self._unsettled
        samples = (until - self.clock()) * self._rate / speed
        return weights, max(math.ceil(min(samples, _CHUNK)), 1)

    def advance(self, samples: int, speed: float = 1) -> None:
        self.count += samples
        self.clock.advance(self._origin + self.count * speed / self._rate)


class TransmitRadio:
    """Sends timed bursts through its array, and drops those that are late."""

    def __init__(
        self, link: Link, faults: Impairments, call_time: tuple[float, float], seed: int
    ) -> None:
        first = distinct_beams(link.codebook)[0].first_frames
        beams = faults.errors(link).apply(link.codebook).precoders[first]
        self.array = SlowArray(link, beams, _TX_ORIGIN, call_time, faults.settling_time, [seed, 20])
        self._link, self._delay = link, faults.start_delay
        self._queued: deque[tuple[int, np.ndarray]] = deque()
        self._next, self._late = 0, False

    def accept(self, piece: Piece) -> None:
        """Another thread may call it."""
        for part in piece.split_at("tx_time"):
            if (time := part.first_tags().get("tx_time")) is not None:
                self._next = round((time - _TX_ORIGIN) * Fraction(self._link.sample_rate))
                self._late = self._next < self.array.count
            if not self._late:
                self._queued.append((self._next, np.array(part.ports)))
            self._next += part.length
            if any(tag.key == "tx_eob" for tag in part.tags):
                self.array.clock.arrived("burst")

    def radiate(self) -> np.ndarray:
        """The next samples at the antennas, (samples, Nt)."""
        if self._delay:
            count = min(self._delay, _CHUNK)
            self._delay -= count
            return np.zeros((count, self._link.tx_array.size), np.complex64)
        weights, count = self.array.next_run()
        now, signal = self.array.count, np.zeros((count, len(weights)), np.complex64)
        while self._queued and self._queued[0][0] < now + count:
            start, samples = self._queued.popleft()
            at, samples = max(start - now, 0), samples[:, max(now - start, 0) :]
            due, rest = samples[:, : count - at], samples[:, count - at :]
            signal[at : at + due.shape[1]] = due.T @ weights.T.astype(np.complex64)
            if rest.size:
                self._queued.appendleft((now + count, rest))
        self.array.advance(count)
        return signal


class ReceiveRadio:
    """The air, the receive array, and the radio behind it.

    on_sweep: gets the paths of each sweep, which starts as beam 0 is set.
    """

    def __init__(
        self,
        link: Link,
        scene: Scene,
        faults: Impairments,
        call_time: tuple[float, float],
        seed: int,
        on_sweep: Callable[[Paths], None],
    ) -> None:
        for name in _NOT_SIMULATED:
            if getattr(faults, name):
                raise ValueError(f"the impairment {name} is not simulated for stepped sweeps")
        first = distinct_beams(link.codebook)[1].first_frames
        errors, book = faults.errors(link), link.codebook
        # The signal's weights and the noise's lie side by side, so that they settle together.
        beams = np.dstack([errors.apply(book).combiners, errors.noisy_combiners(book)])[first]
        self.array = SlowArray(link, beams, _RX_ORIGIN, call_time, faults.settling_time, [seed, 21])
        self.noise_var = 0.0
        self._link, self._scene, self._on_sweep = link, scene, on_sweep
        self._rng, self._level = np.random.default_rng([seed, 1]), Waveform(link).level
        self._front_end = FrontEnd(link, faults, seed)
        self._echoes = np.zeros((link.delay_taps - 1, link.rx_chains), np.complex64)
        self._taps: np.ndarray | None = None

    def set_beam(self, beam: int) -> None:
        if beam == 0:
            self._draw()
        self.array.set_beam(beam)

    def receive(self, signal: np.ndarray) -> Iterator[Piece]:
        """`signal` is at the transmit antennas, (samples, Nt)."""
        while len(signal):
            weights, count = self.array.next_run(self._front_end.speed)
            part, signal = signal[:count], signal[count:]
            heard = Piece(self._propagate(part, *np.hsplit(weights, 2)).T)
            self.array.advance(len(part), self._front_end.speed)
            yield from self._front_end.apply(heard, Fraction(_RX_ORIGIN))

    def _draw(self) -> np.ndarray:
        paths = self._scene.next_sweep()
        rx, tx = steering(self._link, paths)
        self._taps = np.einsum("dp,rp,tp->dtr", tap_gains(self._link, paths), rx, tx.conj())
        self._on_sweep(paths)
        return self._taps

    def _propagate(self, signal: np.ndarray, weights: np.ndarray, noisy: np.ndarray) -> np.ndarray:
        taps = self._draw() if self._taps is None else self._taps
        count, chains = len(signal), weights.shape[1]
        heard = np.concatenate([self._echoes, np.zeros((count, chains), np.complex64)])
        # Most samples are silence, which needs no filter.
        if (sent := signal.view(np.float32).ravel() != 0).any():
            width = 2 * signal.shape[1]
            first, end = sent.argmax() // width, count - sent[::-1].argmax() // width
            for delay, tap in enumerate((taps @ weights.conj()).astype(np.complex64)):
                heard[first + delay : end + delay] += signal[first:end] @ tap
        self._echoes = heard[count:]
        # W^H n has the covariance W^H W, so Lr draws stand for the noise of all the antennas.
        colour = np.linalg.qr(noisy)[1].conj() * self._level * math.sqrt(self.noise_var / 2)
        white = self._rng.standard_normal((count, 2 * chains), np.float32).view(np.complex64)
        return heard[:count] + white @ colour.astype(np.complex64)
