"""From pilots to correlation images."""

import math
from collections.abc import Sequence

import numpy as np

from ..model.link import Link, checked_link
from ..model.sensing import Correlator, GridSize, Sensing
from ..radio.samples.stream import Tags
from .base import vector
from .per_sweep import PerSweep


class whiten_correlate(PerSweep):
    """Whitens the pilots, and correlates the Kp strongest subcarriers with the angle grid.

    y, (M, Lr, K), goes in. Out come the whitened pilots, the images (Kp, Gr, Gt), and two
    more that sum up the delay taps, (2, Gr, Gt).
    """

    def __init__(self, link: Link, grid: GridSize = 2, kp: int | None = None) -> None:
        self._sensing = Sensing(checked_link(link))
        self._correlator = Correlator(self._sensing, grid, kp)
        pilots = vector(link.pilot_size)
        images = vector(math.prod(self._correlator.shape), np.float32)
        delay_images = vector(2 * math.prod(self._correlator.shape[1:]), np.float32)
        super().__init__("whiten_correlate", pilots, [*pilots, *images, *delay_images])

    def convert(self, items: Sequence[np.ndarray], tags: Tags) -> Sequence[np.ndarray]:
        white = self._sensing.whiten(items[0].reshape(self._sensing.link.pilot_shape))
        return white, *self._correlator.correlate(white)[0]
