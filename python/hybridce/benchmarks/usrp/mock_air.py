"""What lies between two mock USRPs. It is lighter than `Air`, so that it keeps up in real time."""

import itertools
from collections import deque

import numpy as np

from ...emulation.beams import BeamTrack
from ...model.antennas.codebook import noise_factors
from ...model.channel.paths import Paths, steering
from ...model.link import Link
from ...radio.beams.gpio import Gpio, PinCommand
from ...radio.modulation.waveform import Waveform
from .mock_usrp import MockUsrp

# Noise is drawn once, and read from a random place each time.
_NOISE_LENGTH, LONGEST_READ = 2**18, 2**15
_CABLE_NOISE = 1e-4


class Cable:
    """Samples are numbered from the moment 0. Both radios are taken to have one rate."""

    def __init__(self) -> None:
        self._sent: deque[tuple[int, np.ndarray]] = deque()
        self._rng = np.random.default_rng(0)
        self._white = np.zeros((0, 0), np.complex64)

    def send(self, start: int, samples: np.ndarray) -> None:
        self._sent.append((start, samples))

    def receive(self, start: int, count: int, channels: int) -> np.ndarray:
        """Each call starts after the last."""
        return self._window(start, count, channels) + _CABLE_NOISE * self._noise(count, channels)

    def _window(self, start: int, count: int, channels: int) -> np.ndarray:
        while self._sent and self._sent[0][0] + self._sent[0][1].shape[1] <= start:
            self._sent.popleft()
        window = np.zeros((channels, count), np.complex64)
        for first, samples in self._sent.copy():
            low, high = max(first, start), min(first + samples.shape[1], start + count)
            if low < high:
                window[:, low - start : high - start] = samples[:, low - first : high - first]
        return window

    def _noise(self, count: int, channels: int) -> np.ndarray:
        if len(self._white) != channels:
            parts = self._rng.standard_normal((channels, 2 * _NOISE_LENGTH), np.float32)
            self._white = parts.view(np.complex64) * np.float32(np.sqrt(0.5))
        first = self._rng.integers(_NOISE_LENGTH - count)
        return self._white[:, first : first + count]


class MockAir(Cable):
    """Two arrays that follow the pins of their radios, and paths with whole samples of delay."""

    def __init__(
        self, link: Link, paths: Paths, noise_var: float, ends: list[tuple[MockUsrp, Gpio]]
    ) -> None:
        super().__init__()
        self._ends, self._tx_chains = ends, link.tx_chains
        self._tracks = [BeamTrack(link, 0, gpio) for _, gpio in ends]
        self._delays, self._position = [round(delay) for delay in paths.delay], 0
        rx, tx = steering(link, paths)
        book = link.switched_codebook
        self._leaving = (tx.conj().T @ book.precoders).astype(np.complex64)  # (M, paths, Lt)
        arriving = book.combiners.conj().swapaxes(1, 2) @ rx * paths.gain
        self._arriving = arriving.astype(np.complex64)  # (M, Lr, paths)
        level = Waveform(link).level * np.sqrt(noise_var)
        self._colours = (noise_factors(book.combiners) * level).astype(np.complex64)

    def receive(self, start: int, count: int, channels: int) -> np.ndarray:
        tx_beams, rx_beams = (self._beams(end, start, count) for end in range(2))
        self._position, reach = start + count, max(self._delays)
        sent = self._window(start - reach, count + reach, self._tx_chains)
        noise, received = self._noise(count, channels), np.empty((channels, count), np.complex64)
        switches = np.flatnonzero(np.diff(tx_beams) | np.diff(rx_beams)) + 1
        for low, high in itertools.pairwise([0, *switches, count]):
            paths = self._leaving[tx_beams[low]] @ sent[:, low : high + reach]
            delayed = [
                p[reach - d :][: high - low] for p, d in zip(paths, self._delays, strict=True)
            ]
            beam = rx_beams[low]
            received[:, low:high] = (
                self._arriving[beam] @ np.array(delayed) + self._colours[beam] @ noise[:, low:high]
            )
        return received

    def _beams(self, end: int, start: int, count: int) -> np.ndarray:
        (usrp, gpio), track = self._ends[end], self._tracks[end]
        while usrp.edges:
            moment, levels = usrp.edges.popleft()
            track.command(PinCommand(None, gpio.bank, "OUT", levels, -1), round(moment * usrp.rate))
        return track.take(start + count - self._position)[-count:]
