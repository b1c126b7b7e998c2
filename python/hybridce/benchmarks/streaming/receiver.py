"""Measures whole flowgraphs."""

import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypedDict

import numpy as np
from gnuradio import gr

from ...blocks.base import Block, connect_all, vector
from ...blocks.channel_estimator import channel_estimator
from ...blocks.hybrid_channel import hybrid_channel
from ...blocks.nmse import nmse
from ...blocks.sweep_sync import sweep_sync
from ...blocks.training_sequencer import training_sequencer
from ...emulation.air import noise_variance
from ...emulation.emulator import Emulator
from ...emulation.testbed import testbed_link, typical_impairments
from ...flowgraphs.loopback import run_to_end, running
from ...model.channel.scene import Scene
from ...model.link import Link
from ...radio.modulation.transmitter import transmit
from ...radio.samples.stream import Piece
from ..gauges import Figures, memory_mb
from ..speed.trial import PATHS, SNR_DB
from .playback import Playback

_RADIO_PATHS, _LOOP = 8, 4
_RATE, _PERIOD = 50e6, 0.02
# Hertz, and dB over the signal: in the band, between two subcarriers.
_TONE = (7.4e6, 0.0)


class ReceiverRates(TypedDict):
    msps: float
    sweeps_a_second: float
    live: Figures
    live_with_tone: Figures
    highest_msps: float
    memory: Figures


def loopback_memory(sweeps: int) -> dict[str, float]:
    """Resident memory of a simulated link, after a fifth of the sweeps and after all."""
    link, graph = Link(), gr.top_block()
    channel, estimator, score = (
        hybrid_channel(link, PATHS, SNR_DB),
        channel_estimator(link),
        nmse(link),
    )
    connect_all(graph, training_sequencer(link), channel, link.tx_chains)
    connect_all(graph, channel, estimator, link.rx_chains)
    graph.connect(estimator, score)
    graph.connect((channel, link.rx_chains), (score, 1))
    return _memory(graph, score.sweeps, sweeps)


def receiver_rates(sweeps: int) -> ReceiverRates:
    """The receive chain of a testbed, fed with samples that were simulated beforehand."""
    dense = testbed_link().replace(sample_rate=_RATE)
    link = dense.replace(sweep_period=_PERIOD)
    samples = _simulate(link)
    live = _in_real_time(link, samples, 5 * sweeps)
    run_to_end(free := _Receiver(link, samples, 2 * sweeps, False))
    highest = 2 * sweeps * link.period_length / (free.watch.last - free.radio.started)
    with_tone = _in_real_time(link, _simulate(link, [_TONE]), 5 * sweeps)
    endless = _Receiver(dense, _simulate(dense), None, False)
    return {
        "msps": _RATE / 1e6,
        "sweeps_a_second": 1 / _PERIOD,
        "live": live,
        "live_with_tone": with_tone,
        "highest_msps": highest / 1e6,
        "memory": _memory(endless, lambda: endless.watch.count, 20 * sweeps),
    }


def _in_real_time(link: Link, samples: np.ndarray, sweeps: int) -> Figures:
    """CPU time and memory count from a fifth of the stream to a tenth before its end."""
    graph, marks = _Receiver(link, samples, sweeps, True), []
    with running(graph) as wait_until:
        for share in (0.2, 0.9):
            wait_until(partial(_has_reached, graph.radio.seconds, share * sweeps * _PERIOD))
            marks.append((time.perf_counter(), _thread_seconds(), memory_mb()))
        graph.wait()
    (start, before, early_mb), (end, after, late_mb) = marks
    loads = [(after[key] - before.get(key, 0)) / (end - start) for key in after]
    latencies = 1e3 * np.array(graph.watch.latencies or [np.nan])
    return {
        "sent": sweeps,
        "estimated": graph.watch.count,
        "dropped": graph.sync.counts()["dropped"],
        "overflows": graph.radio.overflows,
        "latency_ms": float(np.median(latencies)),
        "latency_99_ms": float(np.percentile(latencies, 99)),
        "cores": sum(loads),
        "busiest_thread": max(loads),
        "early_mb": early_mb,
        "late_mb": late_mb,
    }


def _has_reached(read: Callable[[], float], goal: float) -> bool:
    return read() >= goal


def _thread_seconds() -> dict[str, float]:
    """The CPU time of each thread of this process."""
    seconds = {}
    for thread in Path("/proc/self/task").iterdir():
        # A thread may end meanwhile.
        with suppress(OSError):
            user, system = (thread / "stat").read_text().rpartition(")")[2].split()[11:13]
            seconds[thread.name] = (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
    return seconds


def _memory(graph: gr.top_block, count: Callable[[], int], sweeps: int) -> dict[str, float]:
    memory, start = [], time.perf_counter()
    with running(graph) as wait_until:
        for goal in (sweeps // 5, sweeps):
            wait_until(partial(_has_reached, count, goal))
            memory.append(memory_mb())
        rate = count() / (time.perf_counter() - start)
    return {"sweeps": sweeps, "sweeps_a_second": rate, "early_mb": memory[0], "late_mb": memory[1]}


def _simulate(link: Link, spurs: Sequence[tuple[float, float]] = ()) -> np.ndarray:
    """Whole periods, so that they can be played in a loop."""
    faults = replace(typical_impairments(link, SNR_DB, seed=1), start_delay=0, spurs=spurs)
    emulator = Emulator(
        link, Scene(link, _RADIO_PATHS, seed=1), faults, (None, None), 1, lambda *_: None
    )
    emulator.air.noise_var = noise_variance(SNR_DB)
    sent = transmit(link, _LOOP + 1, False, None)
    received = np.hstack([part.ports for piece in sent for part in emulator.push(piece)])
    return np.ascontiguousarray(received[:, : _LOOP * link.period_length])


class _Stopwatch(Block):
    """Counts estimates, and notes how long after the last sample of its sweep each came."""

    chunk = 1

    def __init__(self, link: Link, radio: Playback) -> None:
        super().__init__("stopwatch", vector(link.channel_size), [])
        self._radio, self._duration = radio, link.sweep_length / link.sample_rate
        self.latencies: deque[float] = deque(maxlen=1000)
        self.count, self.last = 0, 0.0

    def process(self, piece: Piece) -> Iterable[Piece]:
        self.count, self.last = self.count + 1, time.perf_counter()
        ended = self._radio.started + piece.first_tags()["rx_time"] + self._duration
        self.latencies.append(self.last - ended)
        return ()


class _Receiver(gr.top_block):
    def __init__(self, link: Link, samples: np.ndarray, sweeps: int | None, live: bool) -> None:
        super().__init__("receiver")
        self.radio = Playback(link, samples, sweeps and sweeps * link.period_length, live)
        self.sync, self.watch = sweep_sync(link, live), _Stopwatch(link, self.radio)
        estimator = channel_estimator(link)
        connect_all(self, self.radio, self.sync, link.rx_chains)
        connect_all(self, self.sync, estimator, link.rx_chains)
        self.connect(estimator, self.watch)
