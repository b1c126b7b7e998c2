"""From the powers of a beam sweep to its paths."""

from typing import TYPE_CHECKING

import numpy as np

from ..files.access import PathLike
from ..methods.registry import DEFAULT_METHOD
from ..model.link import Link, checked_link
from .base import vector
from .by_method import BlockOptions, ByMethod

if TYPE_CHECKING:
    from typing_extensions import Unpack


class power_estimator(ByMethod):
    """`pilot_estimator` for a radio that measures only power: M Lr floats go in, linear.

    A frame that was not measured is NaN. Powers tell no phases or delays, so the paths and the
    prediction are of more use than the channel.
    """

    def __init__(
        self,
        link: Link,
        noise_var: float | None = None,
        *,
        self_calibrate: bool = False,
        calibration_output: PathLike | None = None,
        **options: "Unpack[BlockOptions]",
    ) -> None:
        if options.setdefault("coherence", "power") != "power":
            raise ValueError("powers have no phases, so power_estimator takes no coherence")
        shape = checked_link(link).pilot_shape[:2]
        powers = vector(shape[0] * shape[1], np.float32)
        super().__init__("power_estimator", powers, link, DEFAULT_METHOD, noise_var, options)
        self._shape = shape
        self._set_up_learning(self_calibrate, calibration_output)
