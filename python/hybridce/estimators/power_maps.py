"""The default method in two stages, for a flowgraph that passes the power map between blocks."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .. import kernel
from ..methods.gridless import Gridless
from ..methods.options import GivenOptions
from ..methods.prior import native_prior
from ..methods.registry import checked_options
from ..model import checks
from ..model.estimate import Estimate
from ..model.link import Link, checked_link
from ..model.sensing import MAX_IMAGE_VALUES, Sensing, image_shape

if TYPE_CHECKING:
    from typing_extensions import Unpack


def map_shape(link: Link) -> tuple[int, int, int]:
    """Two delays for each tap, and the 2x grid of both ends."""
    shape = 2 * link.delay_taps, *image_shape(link, 2, 1)[1:]
    checks.at_most("the values of a power map", math.prod(shape), MAX_IMAGE_VALUES)
    return shape


class _Stage:
    def __init__(self, link: Link, **options: "Unpack[GivenOptions]") -> None:
        self._options = checked_options(checked_link(link), options | {"coherence": "full"})
        self._method, self.shape = Gridless(Sensing(link), self._options), map_shape(link)


class MapFinder(_Stage):
    def __init__(self, link: Link, **options: "Unpack[GivenOptions]") -> None:
        super().__init__(link, **options)
        self._method.native.set_prior(native_prior(self._options.prior, keeps_map=True))

    def find(self, white: np.ndarray, noise_var: float | None) -> np.ndarray:
        """The map of the filter's last step. It is zero if the paths suffice."""
        remainder = self._method.native.estimate(white, noise_var)[1].remainder
        values = np.zeros(self.shape, np.float32) if remainder is None else remainder.map
        return values.reshape(self.shape)


class MapFilter(_Stage):
    def estimate(self, white: np.ndarray, powers: np.ndarray, noise_var: float | None) -> Estimate:
        if not np.all((powers >= 0) & np.isfinite(powers)):
            raise ValueError("the power map holds values that are negative, NaN or infinite")
        make = kernel.native().Prior
        self._method.native.set_prior(make(make.Kind.given, powers, False))
        return self._method.estimate(white, noise_var)
