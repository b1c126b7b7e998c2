"""The receive chain in one block."""

from typing import TYPE_CHECKING

from ..files.access import PathLike
from ..methods.registry import DEFAULT_METHOD
from ..model.link import Link, checked_link
from ..radio.reception.collector import Collector
from .base import iq
from .by_method import BlockOptions, ByMethod
from .pilot_extractor import FromSamples

if TYPE_CHECKING:
    from typing_extensions import Unpack


class channel_estimator(FromSamples, ByMethod):
    """Estimates the channel of each sweep. `Estimator` lists the methods and their options.

    Lr streams go in. Out come the channel (K, Nr, Nt), and messages on `paths`, `clusters`,
    `metrics` and `prediction`. The options `predict` and `history` may name files.

    next_frames: with `track`, so many frames for the next sweep go out on the port `frames`.
    self_calibrate: learn the hardware while it runs, on another thread.
    calibration_output: a file that gets each better calibration.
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
        self.collector = Collector(checked_link(link))
        super().__init__("channel_estimator", iq(link.rx_chains), link, method, noise_var, options)
        self._set_up_learning(self_calibrate, calibration_output)
