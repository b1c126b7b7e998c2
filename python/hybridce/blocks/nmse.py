"""Scores estimates against the true channel."""

import math

import numpy as np

from ..evaluation import metrics
from ..model import checks
from ..model.link import Link, checked_link
from ..model.units import decibels
from ..radio.samples.stream import Tags, one_item
from .base import Block, vector


class Paired(Block):
    """Hands `score` each estimate (input 0) with the truth (input 1) of the same sweep."""

    def score(self, estimate: np.ndarray, truth: np.ndarray, tags: Tags) -> None:
        raise NotImplementedError

    def transfer(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        tags = [{key: value for _, key, value in self.read_tags(port, 1)} for port in (0, 1)]
        numbers = [tags[port].get("sweep", self.nitems_read(port)) for port in (0, 1)]
        if numbers[0] != numbers[1]:
            self.consume(int(numbers[1] < numbers[0]), 1)
            return 0
        self.score(inputs[0][0], inputs[1][0], tags[0] | {"sweep": numbers[0]})
        self.consume_each(1)
        if outputs:
            return self.write(outputs)
        self.queue(())
        return 0


class nmse(Paired):
    """|H_est - H|^2 / |H|^2. Input 0 is the estimate and input 1 the truth, both (K, Nr, Nt).

    Their `sweep` tags pair them, so a lost sweep shifts nothing. Out comes each sweep's NMSE
    in dB, which may stay unconnected, and a message on `metrics`.

    align: "phase" scores up to one common phase and delay, and "gain" up to a gain as well.
    """

    def __init__(self, link: Link, align: str = "none") -> None:
        self._link, self._align = link, checks.choice("align", align, metrics.ALIGNMENTS)
        channel = vector(checked_link(link).channel_size)
        super().__init__("nmse", [*channel, *channel], [np.float32], optional=1)
        self.add_message_outputs("metrics")
        self.reset()

    def nmse_db(self) -> float:
        """The mean over the sweeps so far, taken before the logarithm. NaN if there were none."""
        total, count = self._score
        return decibels(total / count) if count else math.nan

    def sweeps(self) -> int:
        """How many sweeps were scored. Bad sweeps, and those without a channel, are not."""
        return self._score[1]

    def reset(self) -> None:
        self._score = 0.0, 0

    def score(self, estimate: np.ndarray, truth: np.ndarray, tags: Tags) -> None:
        error = metrics.aligned_nmse(self._link, estimate, truth, self._align)
        if "bad_sweep" in tags or not math.isfinite(error):
            return
        self._score = self._score[0] + error, self._score[1] + 1
        label, level = {"sweep": tags["sweep"]}, decibels(error)
        self.publish("metrics", label | {"nmse_db": level, "mean_nmse_db": self.nmse_db()})
        self.queue([one_item([np.array(level)], label)])
