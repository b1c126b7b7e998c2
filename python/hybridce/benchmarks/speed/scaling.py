"""How the time of a sweep grows with the link, for the same kind of channel at the same SNR."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import TypedDict

import numpy as np

from ...estimators.estimator import Estimator
from ...model.channel.cdl import named_cdl
from ...model.channel.scene import PathSource, Scene
from ...model.link import Link
from ..gauges import Figures, memory_mb
from .trial import PATHS, SNR_DB, Trial

# The paths or the model, the SNR, and the most sweeps that are worth their time.
_CHANNELS: dict[str, tuple[PathSource, float, int]] = {
    f"{PATHS} paths": (PATHS, SNR_DB, 100),
    "cdl-c": (named_cdl("cdl-c"), 5, 4),
}


class Scaling(TypedDict):
    ms: Figures
    large_link: Figures


def time_scaling(sweeps: int) -> dict[str, Scaling]:
    return {channel: _time_links(channel, sweeps) for channel in _CHANNELS}


def _time_links(channel: str, sweeps: int) -> Scaling:
    links = {
        "paper's link": Link(),
        "10 x subcarriers": Link(fft_size=160, delay_taps=16),
        "10 x subcarriers and taps": Link(fft_size=160, delay_taps=160),
        "10 x frames": Link(frames=1000),
        "16 x 640 antennas": Link(rx_array=640),
        "48 x 210 antennas": Link(tx_array=48, rx_array=210),
        "51 x 202 antennas": Link(tx_array=51, rx_array=202),
    }
    trials = {name: _trial(channel, link, sweeps) for name, link in links.items()}
    # In turns, so that a change in the machine's speed does not pass for a ratio.
    times = dict.fromkeys(links, np.inf)
    for name, trial in 2 * list(trials.items()):
        times[name] = min(times[name], trial.measure(Estimator(trial.link).estimate)["ms"])
    # A process of its own, so that its peak memory is the large link's alone.
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return {"ms": times, "large_link": pool.submit(_large_link, channel).result()}


def _trial(channel: str, link: Link, sweeps: int) -> Trial:
    source, snr_db, most = _CHANNELS[channel]
    return Trial.simulate(Scene(link, source, seed=1), link, min(sweeps, most), snr_db)


def _large_link(channel: str) -> dict[str, float]:
    link = Link(tx_array=64, rx_array=256, fft_size=1024)
    result = _trial(channel, link, 2).measure(Estimator(link).estimate)
    return result | {"peak_mb": memory_mb("VmHWM")}
