"""A USRP's clock, rates, command queue and pins, as the source of UHD 4 has them."""

import threading
from collections import Counter, deque
from dataclasses import dataclass
from fractions import Fraction

from ...radio.beams.usrp import DECIMATIONS, MASTER_CLOCKS
from .radio_time import RealTime

# 16 frames of 8176 bytes (b200_impl.hpp), and 4 bytes a sample.
_USB_FRAMES, _USB_FRAME = 16, 2044
# These depend on the FPGA image and the host, so they are assumed: samples that a networked radio
# holds for each transmit channel, samples in the host's socket, and seconds to the radio or back.
_FPGA_BUFFER, _SOCKET_BUFFER, _LATENCY = 2**16, 2**19, 1e-4


@dataclass(frozen=True)
class Profile:
    """banks: as get_gpio_banks lists them, the front panel first.
    queue: how many commands can wait before a write blocks.
    """

    name: str
    banks: tuple[str, ...]
    queue: int
    usb: bool = False


# 512 words, less 6 for one message back, at 5 words a write (ctrlport_endpoint.cpp).
_RFNOC_QUEUE = 101
PROFILES = {
    profile.name: profile
    for profile in (
        Profile("b210", ("FP0", "RXA", "TXA"), 2, usb=True),
        Profile("x310", ("FP0A", "RXA", "TXA", "FP0B", "RXB", "TXB"), _RFNOC_QUEUE),
        Profile("n310", ("FP0A", "FP0B"), _RFNOC_QUEUE),
        Profile("x410", ("GPIOA", "GPIOB"), _RFNOC_QUEUE),
    )
}


class MockUsrp:
    """A moment is a time on `time`, which all radios share. The radio's own clock has an offset.

    edges: the moment and the new levels of each write to the front panel's pins.
    counts: timed `writes`, `late_writes`, `blocked_writes`, and what its streams add.
    """

    def __init__(self, profile: Profile, time: RealTime) -> None:
        self.profile, self.time = profile, time
        self.edges: deque[tuple[float, int]] = deque()
        self.counts: Counter[str] = Counter()
        self.command_time: Fraction | None = None
        self.rate = 1e6
        self._args: dict[str, str] = {}
        self._offset = Fraction(0)
        self._registers = {"CTRL": 0, "DDR": 0, "OUT": 0}
        self._queue: deque[float] = deque()  # when each command is carried out
        self._lock = threading.Lock()

    def open(self, args: str) -> None:
        self._args |= {
            key.strip(): value for key, _, value in (arg.partition("=") for arg in args.split(","))
        }

    def set_rate(self, rate: float) -> None:
        """Takes the nearest that it has, without an error."""
        if not (clocks := MASTER_CLOCKS[self.profile.name]):
            self.rate = rate
            return
        if (clock := float(self._args.get("master_clock_rate", clocks[0]))) not in clocks:
            raise RuntimeError(f"the {self.profile.name} has no master clock of {clock:g} Hz")
        self.rate = clock / min(DECIMATIONS, key=lambda each: abs(each - clock / rate))

    def buffer(self, direction: str, channels: int) -> int:
        """The samples of each channel that can wait, to "send" or to "recv"."""
        if self.profile.usb:
            frames = int(self._args.get(f"num_{direction}_frames", _USB_FRAMES))
            return frames * _USB_FRAME // channels
        return _FPGA_BUFFER if direction == "send" else _SOCKET_BUFFER

    def clock(self, moment: float | Fraction) -> Fraction:
        return Fraction(moment) + self._offset

    def moment(self, clock: Fraction) -> float:
        return float(clock - self._offset)

    def set_clock(self, clock: Fraction, moment: float) -> None:
        self._offset = clock - Fraction(moment)

    def read_clock(self) -> Fraction:
        """A read waits behind every command in the queue."""
        with self._lock:
            moment = self._enqueue()
        self.time.sleep_until(moment + _LATENCY)
        return self.clock(moment)

    def write_pins(self, bank: str, attr: str, value: int, mask: int) -> None:
        """Commands are carried out in order, and a late one at once. A full queue blocks."""
        banks = self.profile.banks
        # An RFNoC radio takes a bank without its slot as the first.
        if (name := bank if bank in banks or self.profile.usb else f"{bank}A") not in banks:
            raise RuntimeError(f"the {self.profile.name} has no GPIO bank {bank}")
        with self._lock:
            moment = self._enqueue()
            if self.command_time is not None:
                self.counts["writes"] += 1
                self.counts["late_writes"] += moment > self.moment(self.command_time)
            if name == banks[0] and attr in self._registers:
                pins = self._registers
                pins[attr] = pins[attr] & ~mask | value & mask
                self.edges.append((moment, pins["OUT"] & pins["DDR"] & ~pins["CTRL"]))
            full = len(self._queue) > self.profile.queue
            room = self._queue[-self.profile.queue - 1] + _LATENCY if full else 0.0
            self.counts["blocked_writes"] += full and self.command_time is not None
        if full:
            self.time.sleep_until(room)

    def _enqueue(self) -> float:
        now = self.time.seconds()
        while self._queue and self._queue[0] <= now:
            self._queue.popleft()
        due = 0.0 if self.command_time is None else self.moment(self.command_time)
        self._queue.append(max(now + _LATENCY, due, self._queue[-1] if self._queue else 0.0))
        return self._queue[-1]
