"""The methods by name, and how one is prepared for a link."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from ..model import checks
from ..model.estimate import Estimate
from ..model.link import Link, checked_link
from ..model.sensing import Sensing
from .gridless import Gridless, PhaseCorrected
from .incoherent import FromPowers, WithoutCoherence
from .on_grid import RankedByNetwork, SwOmp
from .options import COHERENCES, Options


class Method(Protocol):
    def estimate(self, white: np.ndarray, noise_var: float | None) -> Estimate: ...


METHODS: dict[str, Callable[[Sensing, Options], Method]] = {
    "sw-omp": SwOmp,
    "dl-cs-ce": partial(RankedByNetwork, "dl-cs-ce"),
    "refined": partial(RankedByNetwork, "refined"),
    "gridless": Gridless,
}
DEFAULT_METHOD = "gridless"


def prepared(link: Link, method: str, options: dict[str, Any]) -> tuple[Sensing, Method, Options]:
    checks.choice("method", method, METHODS)
    settings = checked_options(checked_link(link), options)
    sensing = Sensing(link, of_powers=settings.coherence == "power")
    return sensing, _prepare(method, sensing, settings), settings


def checked_options(link: Link, options: dict[str, Any]) -> Options:
    for name in options:
        checks.choice("option", name, [field.name for field in fields(Options)])
    settings = Options(**options)
    has_phases = link.rx_response.has_phases and link.tx_response.has_phases
    coherence = settings.coherence or ("full" if has_phases else "none")
    if checks.choice("coherence", coherence, COHERENCES) == "full" and not has_phases:
        raise ValueError("the patterns of the beams hold no phases, so coherence cannot be full")
    if coherence != "power" and (settings.floor_db, settings.ceiling_db) != (None, None):
        raise ValueError("floor_db and ceiling_db are for powers: pilots need the coherence power")
    track_phase = link.preamble if settings.track_phase is None else settings.track_phase
    return replace(settings, coherence=coherence, track_phase=track_phase)


def _prepare(name: str, sensing: Sensing, settings: Options) -> Method:
    make = METHODS[name]
    if settings.doppler and (make is not Gridless or settings.coherence != "full"):
        raise ValueError(
            "doppler needs the method gridless, and phases that hold through the sweep"
        )
    if settings.coherence == "full":
        method = make(sensing, settings)
        corrected = settings.track_phase and make is not Gridless
        return PhaseCorrected(method.estimate, sensing, settings) if corrected else method
    if make is not Gridless:
        lacking = (
            "powers"
            if sensing.of_powers
            else "frames without coherence, or patterns without phases"
        )
        raise ValueError(
            f"{name} needs phases that hold through the sweep: use gridless for {lacking}"
        )
    return (FromPowers if sensing.of_powers else WithoutCoherence)(sensing, settings)
