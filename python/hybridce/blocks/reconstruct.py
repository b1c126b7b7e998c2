"""From a ranking of the angle grid, or from a power map, to the channel."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..estimators.power_maps import MapFilter
from ..methods.on_grid import Reconstruction
from ..methods.options import GivenOptions
from ..methods.registry import checked_options, method_class, names_of_methods
from ..model import checks
from ..model.estimate import Estimate
from ..model.link import Link, checked_link
from ..model.sensing import Sensing, image_shape
from .base import vector
from .per_sweep import Estimating

if TYPE_CHECKING:
    from typing_extensions import Unpack


class reconstruct(Estimating):
    """The paper's Algorithm 1 ("dl-cs-ce") or 2 ("refined"). `Estimator` lists the options.

    The whitened pilots (M, Lr, K) and the scores (Gr, Gt) go in. Out come the channel
    (K, Nr, Nt), and messages on `paths` and `metrics`. The method "gridless" takes a power map
    from `dncnn` in place of the scores.
    """

    def __init__(
        self,
        link: Link,
        method: str = "refined",
        noise_var: float | None = None,
        **options: "Unpack[GivenOptions]",
    ) -> None:
        if unserved := {"coherence", "predict", "history", "doppler"} & options.keys():
            raise ValueError(f"reconstruct takes no {min(unserved)}; pilot_estimator does")
        self._reconstruction: MapFilter | Reconstruction
        shape: tuple[int, ...]
        checks.choice("method", method, names_of_methods(lambda serves: serves.guide))
        settings = checked_options(checked_link(link), options | {"coherence": "full"})
        serves = method_class(method, link, settings).serves
        if serves.guide == "power map":
            self._reconstruction = MapFilter(link, **options)
            shape = self._reconstruction.shape
        else:
            self._reconstruction = Reconstruction(Sensing(link), settings, serves.fine_grid)
            shape = image_shape(link, settings.grid, settings.kp)[1:]
        self._shapes = link.pilot_shape, shape
        inputs = [*vector(link.pilot_size), *vector(math.prod(self._shapes[1]), np.float32)]
        super().__init__("reconstruct", inputs, vector(link.channel_size), noise_var)

    def estimate(self, items: Sequence[np.ndarray], noise_var: float | None) -> Estimate:
        white, scores = map(np.reshape, items, self._shapes)
        return self._reconstruction.estimate(white, scores, noise_var)
