"""Stands in for `gnuradio.uhd`. It imports nothing of UHD, so it cannot look for radios."""

import math
from collections import deque
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pmt

from ...blocks.base import WORK_DONE, Block, iq
from ...blocks.messages import CommandReader
from ...radio.samples.clock import split
from ...radio.samples.stream import Piece, tags_at_start
from .mock_air import LONGEST_READ, Cable
from .mock_usrp import MockUsrp

# Samples in a packet, and the seconds after which gr-uhd starts to receive.
_PACKET, _STREAM_DELAY = 2000, 0.1
# Settings that only the analog part would notice.
_IGNORED = (
    "set_antenna",
    "set_bandwidth",
    "set_center_freq",
    "set_clock_source",
    "set_gain",
    "set_normalized_gain",
    "set_subdev_spec",
    "set_time_source",
)


class TimeSpec:
    def __init__(self, seconds: float, fraction: float = 0.0) -> None:
        self.exact = Fraction(seconds) + Fraction(fraction)

    def get_full_secs(self) -> int:
        return split(self.exact)[0]

    def get_frac_secs(self) -> float:
        return split(self.exact)[1]

    def get_real_secs(self) -> float:
        return float(self.exact)


class MockUhd:
    """The module as one flowgraph sees it. All its blocks are on one radio."""

    ALL_MBOARDS = -1
    time_spec = time_spec_t = TimeSpec
    stream_args = SimpleNamespace

    def __init__(self, usrp: MockUsrp) -> None:
        self.usrp = usrp
        self.air = Cable()
        self.blocks: list[UsrpBlock] = []
        self.last_moment = math.inf  # at which the streams end

    def usrp_source(self, args: str, stream: SimpleNamespace) -> "Source":
        return Source(self, args, len(stream.channels))

    def usrp_sink(self, args: str, stream: SimpleNamespace, length_tag: str = "") -> "Sink":
        if length_tag:
            raise ValueError("the mock USRP Sink reads no length tags")
        return Sink(self, args, len(stream.channels))


class UsrpBlock(Block):
    """The scheduler delivers its messages, and so only between calls of `transfer`."""

    def __init__(self, name: str, uhd: MockUhd, args: str, inputs: int, outputs: int) -> None:
        super().__init__(name, iq(inputs), iq(outputs))
        self._uhd, self._usrp, self._time = uhd, uhd.usrp, uhd.usrp.time
        self._usrp.open(args)
        self._reader = CommandReader()
        self.add_message_input("command", self.on_command)
        for setter in _IGNORED:
            setattr(self, setter, lambda *_: None)
        uhd.blocks.append(self)

    def on_command(self, message: pmt.pmt_base) -> None:
        """An exception ends the block, as it ends the thread of a real one."""
        if self.failure is None:
            try:
                command = self._reader.read(message)
                self._usrp.command_time = command and command.time
                if command:
                    self._usrp.write_pins(*command[1:])
            except (RuntimeError, ValueError) as error:
                self.failure = error

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self.failure or self._time.seconds() > self._uhd.last_moment:
            return WORK_DONE
        return super().general_work(inputs, outputs)

    def stop(self) -> bool:
        self._time.leave()
        return True

    def set_samp_rate(self, rate: float) -> None:
        self._usrp.set_rate(rate)

    def get_samp_rate(self) -> float:
        return self._usrp.rate

    def get_time_now(self, mboard: int = 0) -> TimeSpec:
        return TimeSpec(*split(self._usrp.read_clock()))

    def set_time_now(self, time: TimeSpec, mboard: int = 0) -> None:
        self._usrp.set_clock(time.exact, self._time.seconds())

    def get_time_last_pps(self, mboard: int = 0) -> TimeSpec:
        """All radios get a pulse at each whole moment."""
        return TimeSpec(*split(self._usrp.clock(math.floor(self._time.seconds()))))

    def set_time_next_pps(self, time: TimeSpec) -> None:
        self._usrp.set_clock(time.exact, math.floor(self._time.seconds()) + 1)

    set_time_unknown_pps = set_time_next_pps

    def set_command_time(self, time: TimeSpec, mboard: int = 0) -> None:
        self._usrp.command_time = time.exact

    def clear_command_time(self, mboard: int = 0) -> None:
        self._usrp.command_time = None

    def get_gpio_banks(self, mboard: int) -> list[str]:
        return list(self._usrp.profile.banks)

    def set_gpio_attr(
        self, bank: str, attr: str, value: int, mask: int = 2**32 - 1, mboard: int = 0
    ) -> None:
        self._usrp.write_pins(bank, attr, value, mask)


class Source(UsrpBlock):
    """Samples that the host does not fetch in time are lost, and the next have new tags."""

    def __init__(self, uhd: MockUhd, args: str, channels: int) -> None:
        super().__init__("mock_usrp_source", uhd, args, 0, channels)
        self._buffer = self._usrp.buffer("recv", channels)
        self._next: int | None = None

    def set_min_output_buffer(self, *arguments: int) -> None:
        """GRC gives no port, which a Python block would take for only its first."""
        *ports, samples = arguments
        for port in ports or self._iq_outputs:
            self.gateway.set_min_output_buffer(port, samples)

    def transfer(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        usrp, rate, now = self._usrp, self._usrp.rate, self._time.seconds()
        first = self._next
        if first is None:
            first = round((now + _STREAM_DELAY) * rate)
        elif now * rate - first > self._buffer:
            usrp.counts["overflows"] += 1
            first = round(now * rate)
        self._time.sleep_until((first + _PACKET) / rate)
        ready = round(self._time.seconds() * rate) - first
        if (count := min(ready, len(outputs[0]), LONGEST_READ)) <= 0:
            return 0
        tags = {}
        if first != self._next:
            tags = {"rx_time": usrp.clock(first / Fraction(rate)), "rx_rate": float(rate)}
        self._next = first + count
        self.queue([Piece(self._uhd.air.receive(first, count, len(outputs)), tags_at_start(tags))])
        return self.write(outputs)


class Sink(UsrpBlock):
    """`send()` returns only when the radio has room for all the samples of the call."""

    def __init__(self, uhd: MockUhd, args: str, channels: int) -> None:
        super().__init__("mock_usrp_sink", uhd, args, channels, 0)
        self._buffer = self._usrp.buffer("send", channels)
        self._waiting_runs: deque[tuple[int, int]] = deque()  # first sample and length
        self._next: int | None = None  # None between bursts
        self._dropping = False

    def transfer(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count = min(map(len, inputs))
        tags = self.read_tags(0, count)
        starts = [at for at, key, _ in tags if key in ("tx_time", "tx_sob") and at > 0]
        ends = [at + 1 for at, key, value in tags if key == "tx_eob" and pmt.to_bool(value)]
        count = min([count, *starts, *ends])
        time = next((value for at, key, value in tags if (at, key) == (0, "tx_time")), None)
        self._send(np.array([port[:count] for port in inputs]), time)
        if count in ends:
            self._next, self._dropping = None, False
        self.consume_each(count)
        return 0

    def _send(self, samples: np.ndarray, time: Fraction | None) -> None:
        usrp, now = self._usrp, math.ceil(self._time.seconds() * self._usrp.rate)
        first = now if self._next is None else self._next
        if time is not None:
            first = round(usrp.moment(time) * usrp.rate)
            self._dropping = first < now
            usrp.counts["late_bursts"] += self._dropping
        if self._dropping:
            return
        usrp.counts["underflows"] += first < now
        first, runs = max(first, now), self._waiting_runs
        self._uhd.air.send(first, samples)
        self._next = first + samples.shape[1]
        runs.append((first, samples.shape[1]))
        while (excess := sum(length for _, length in runs) - self._buffer) > 0:
            start, length = runs.popleft()
            if excess < length:
                runs.appendleft((start + excess, length - excess))
            self._time.sleep_until((start + min(excess, length)) / usrp.rate)
