"""From pilots to the channel, by any method."""

from typing import TYPE_CHECKING

from ..files.access import PathLike
from ..methods.registry import DEFAULT_METHOD
from ..model.link import Link, checked_link
from .base import vector
from .by_method import BlockOptions, ByMethod

if TYPE_CHECKING:
    from typing_extensions import Unpack


class pilot_estimator(ByMethod):
    """`channel_estimator` without its first stage: the pilots (M, Lr, K) go in.

    A frame that is all NaN was not measured, and is left out.
    """

    def __init__(
        self,
        link: Link,
        method: str = DEFAULT_METHOD,
        noise_var: float | None = None,
        *,
        self_calibrate: bool = False,
        calibration_output: PathLike | None = None,
        **options: "Unpack[BlockOptions]",
    ) -> None:
        pilots = vector(checked_link(link).pilot_size)
        super().__init__("pilot_estimator", pilots, link, method, noise_var, options)
        self._set_up_learning(self_calibrate, calibration_output)
