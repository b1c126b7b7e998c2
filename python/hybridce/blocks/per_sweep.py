"""Blocks that turn each sweep into one item, and go on after a bad one."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..estimators.screening import checked_noise
from ..model.estimate import FOUND_PATH, NO_CLUSTERS, Estimate
from ..radio.samples.stream import Piece, Tags, one_item
from .base import Block, Signature


class PerSweep(Block):
    """Subclasses write `convert`. If it raises ValueError, the sweep comes out as zeros."""

    chunk = 1

    def __init__(self, name: str, inputs: Signature, outputs: Signature) -> None:
        super().__init__(name, inputs, outputs)
        self._zeros = [np.zeros(1, port) for port in outputs]
        self._sweeps = self._bad_sweeps = 0

    def bad_sweeps(self) -> int:
        """How many sweeps this block could not use."""
        return self._bad_sweeps

    def convert(self, items: Sequence[np.ndarray], tags: Tags) -> Sequence[np.ndarray]:
        """One array for each output. It may add to `tags`."""
        raise NotImplementedError

    def sweeps(self, piece: Piece) -> Iterator[tuple[Sequence[np.ndarray], Tags]]:
        yield list(piece.ports), {"sweep": self._sweeps, **piece.first_tags()}

    def process(self, piece: Piece) -> Iterator[Piece]:
        for items, tags in self.sweeps(piece):
            self._sweeps += 1
            try:
                if "bad_sweep" in tags:
                    raise ValueError(tags["bad_sweep"])
                results = self.convert(items, tags)
            except ValueError as error:
                self._bad_sweeps += 1
                if "bad_sweep" not in tags:
                    self.warn_sparingly(self._bad_sweeps, f"sweep {tags['sweep']} is bad: {error}")
                results, tags["bad_sweep"] = self._zeros, str(error)
            self.finish(tags)
            yield one_item(results, tags)

    def finish(self, tags: Tags) -> None:
        """Called for each sweep, good or bad."""


class Estimating(PerSweep):
    """Subclasses write `estimate`. What it finds besides the channel goes out as messages."""

    def __init__(
        self, name: str, inputs: Signature, outputs: Signature, noise_var: float | None
    ) -> None:
        super().__init__(name, inputs, outputs)
        self.set_noise_var(noise_var)
        self.add_message_outputs("paths", "clusters", "metrics", "prediction")
        self._poor_fits = self._outliers = 0
        self._estimate: Estimate | None = None

    def set_noise_var(self, noise_var: float | None) -> None:
        """None takes it from the `noise_var` tag, or else estimates it."""
        self._noise_var = checked_noise(noise_var)

    def estimate(self, items: Sequence[np.ndarray], noise_var: float | None) -> Estimate:
        raise NotImplementedError

    def convert(self, items: Sequence[np.ndarray], tags: Tags) -> Sequence[np.ndarray]:
        noise_var = tags.get("noise_var") if self._noise_var is None else self._noise_var
        self._estimate = self.estimate(items, checked_noise(noise_var))
        if self._estimate.poor_fit:
            self._poor_fits += 1
            self.warn_sparingly(
                self._poor_fits,
                f"sweep {tags['sweep']} is poor fit number {self._poor_fits}: "
                + self._estimate.cause,
            )
        for frame in self._estimate.outliers:
            self._outliers += 1
            self.warn_sparingly(
                self._outliers, f"sweep {tags['sweep']}: left out the absurd frame {frame}"
            )
        return [self._estimate.channel]

    def _own_metrics(self) -> Tags:
        """Those that tell of the block, and not of the sweep."""
        return {}

    def finish(self, tags: Tags) -> None:
        estimate, self._estimate = self._estimate, None
        paths = np.zeros(0, FOUND_PATH) if estimate is None else np.asarray(estimate.paths)
        metrics = {} if estimate is None else estimate.metrics()
        metrics |= self._own_metrics()
        if "faults" in tags:
            metrics["faults"] = tags["faults"]
        tags.update(metrics)
        label = {key: tags[key] for key in ("sweep", "rx_time") if key in tags}
        self.publish("paths", label | _columns(paths))
        clusters = NO_CLUSTERS if estimate is None else estimate.clusters
        share = {"remainder": metrics.get("remainder", 0.0)}
        self.publish("clusters", label | share | _columns(np.asarray(clusters)))
        self.publish("metrics", label | metrics | {"bad_sweeps": self.bad_sweeps()})
        if estimate is not None and (prediction := estimate.prediction):
            pilots = {} if prediction.pilots is None else {"pilots": prediction.pilots}
            best = prediction.metrics() | {"powers": prediction.powers}
            self.publish("prediction", label | best | pilots)


def _columns(records: np.ndarray) -> dict[str, np.ndarray]:
    return {name: records[name] for name in records.dtype.names or ()}
