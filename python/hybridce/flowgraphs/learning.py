"""The flowgraphs of `demo --rough`: one takes sweeps, and one compares calibrations on new ones."""

import math
from collections.abc import Iterable
from statistics import fmean

import numpy as np
import pmt
from gnuradio import gr

from ..blocks.base import Block, connect_all, vector
from ..blocks.hybrid_channel import hybrid_channel
from ..blocks.nmse import Paired
from ..blocks.pilot_estimator import pilot_estimator
from ..blocks.pilot_extractor import pilot_extractor
from ..blocks.training_sequencer import training_sequencer
from ..evaluation import metrics
from ..methods.options import GivenOptions
from ..model.antennas.calibration import Calibration
from ..model.link import Link
from ..model.units import decibels
from ..radio.samples.stream import Piece, Tags
from .loopback import LastMessage

# Any seed but the link's own gives beams that were never measured.
_OTHER_BEAMS = 1


class Sounding(gr.top_block):
    def __init__(self, link: Link, sweeps: int, channel: hybrid_channel) -> None:
        super().__init__("hybridce sounding")
        self._store = _Store(link)
        self.connect(_extract(self, link, sweeps, channel), self._store)

    def pilots(self) -> np.ndarray:
        return np.concatenate(self._store.sweeps)


class Comparison(gr.top_block):
    """An estimator for each of `calibrations`. `errors` describes the channel's hardware."""

    def __init__(
        self,
        link: Link,
        sweeps: int,
        channel: hybrid_channel,
        errors: Calibration,
        calibrations: dict[str, Calibration | None],
        options: GivenOptions,
    ) -> None:
        super().__init__("hybridce comparison")
        extractor = _extract(self, link, sweeps, channel)
        self.true_paths = LastMessage()
        self.msg_connect(channel, "paths", self.true_paths, "in")
        self.scores, self.found_paths = {}, {}
        for name, calibration in calibrations.items():
            estimator = pilot_estimator(link.replace(calibration=calibration), **options)
            # The table counts the poor fits, which are the point here.
            estimator.set_log_level("error")
            self.scores[name] = _Score(link, calibration, errors)
            self.found_paths[name] = LastMessage()
            self.connect(extractor, estimator, self.scores[name])
            self.connect((channel, link.rx_chains), (self.scores[name], 1))
            self.msg_connect(estimator, "paths", self.found_paths[name], "in")


def _extract(
    graph: gr.top_block, link: Link, sweeps: int, channel: hybrid_channel
) -> pilot_extractor:
    extractor = pilot_extractor(link)
    connect_all(graph, training_sequencer(link, sweeps), channel, link.tx_chains)
    connect_all(graph, channel, extractor, link.rx_chains)
    return extractor


class _Store(Block):
    def __init__(self, link: Link) -> None:
        super().__init__("store", vector(link.pilot_size), [])
        self._shape = link.pilot_shape
        self.sweeps: list[np.ndarray] = []

    def process(self, piece: Piece) -> Iterable[Piece]:
        self.sweeps.append(piece.ports[0].reshape(-1, *self._shape).copy())
        return ()


class _Score(Paired):
    """Scores the channel in the air, and what other beams of the real hardware measure of it."""

    def __init__(self, link: Link, assumed: Calibration | None, errors: Calibration) -> None:
        super().__init__("score", [*vector(link.channel_size)] * 2, [])
        self._link = other = link.replace(codebook=None, seed=_OTHER_BEAMS)
        self._links = [other.replace(calibration=each) for each in (assumed, errors)]
        self._rows: list[tuple[float, float, int, bool]] = []

    def score(self, estimate: np.ndarray, truth: np.ndarray, tags: Tags) -> None:
        air = metrics.aligned_nmse(self._link, estimate, truth, "gain")
        if math.isfinite(air) and "bad_sweep" not in tags:
            beams = metrics.nmse(*map(metrics.measured, self._links, (estimate, truth)))
            counts = (pmt.to_python(tags[key]) for key in ("path_count", "poor_fit"))
            self._rows.append((beams, air, next(counts), next(counts)))

    def results(self) -> dict[str, float]:
        if not self._rows:
            raise ValueError("no sweep had a channel to score")
        beams, air, paths, poor = zip(*self._rows, strict=True)
        return {
            "beam_nmse_db": decibels(fmean(beams)),
            "nmse_db": decibels(fmean(air)),
            "paths": fmean(paths),
            "poor_fits": sum(poor),
        }
