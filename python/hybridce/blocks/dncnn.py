"""From a sweep's correlation to a ranking of the angle grid, or to the remainder's power map."""

import math
from collections.abc import Sequence

import numpy as np

from ..estimators.power_maps import MapFinder
from ..estimators.screening import checked_noise
from ..files.access import PathLike
from ..methods.on_grid import ranking
from ..model.link import Link, checked_link
from ..model.sensing import Correlation, GridSize, image_shape
from ..radio.samples.stream import Tags
from .base import vector
from .per_sweep import PerSweep


class dncnn(PerSweep):
    """Turns the images and the delay images of `whiten_correlate` into scores, (Gr, Gt).

    model: "fast", "paper", a weights file, or "raw" for no network. device: where torch runs it.

    With a `prior`, as `Estimator` takes it, the whitened pilots go in instead. Out comes the power
    map (2 delay_taps, Gr, Gt) on the 2x grid, for `reconstruct` with the method "gridless". The
    learned prior is no DnCNN, but a small residual network that runs between steps of GAMP.
    """

    def __init__(
        self,
        link: Link,
        grid: GridSize = 2,
        kp: int | None = None,
        model: PathLike = "fast",
        device: str = "cpu",
        prior: PathLike | None = None,
    ) -> None:
        self._finder = MapFinder(link, prior=prior) if prior else None
        self._shapes: Sequence[tuple[int, ...]]
        if self._finder:
            self._shapes, output = [link.pilot_shape], math.prod(self._finder.shape)
            inputs = vector(link.pilot_size)
        else:
            shape = image_shape(checked_link(link), grid, kp)
            self._shapes, output = (shape, (2, *shape[1:])), math.prod(shape[1:])
            self._rank = ranking(model, device)
            inputs = [port for each in self._shapes for port in vector(math.prod(each), np.float32)]
        super().__init__("dncnn", inputs, vector(output, np.float32))

    def convert(self, items: Sequence[np.ndarray], tags: Tags) -> Sequence[np.ndarray]:
        arrays = list(map(np.reshape, items, self._shapes))
        if self._finder:
            return [self._finder.find(arrays[0], checked_noise(tags.get("noise_var")))]
        return [self._rank(Correlation(*arrays))]
