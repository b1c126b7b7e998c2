"""The methods by name, and how one is prepared for a link."""

from collections.abc import Callable
from dataclasses import replace

from ..model import checks
from ..model.link import Link, checked_link
from ..model.sensing import Sensing, is_planar
from .base import Capabilities, Fitter, Method
from .gridless import Gridless, PhaseCorrected
from .incoherent import FromPowers, WithoutCoherence
from .on_grid import RankedAndRefined, RankedByNetwork, SwOmp
from .options import COHERENCES, GivenOptions, Options

# A name stands for one class for each coherence that it serves.
METHODS: dict[str, tuple[type[Method], ...]] = {
    "sw-omp": (SwOmp,),
    "dl-cs-ce": (RankedByNetwork,),
    "refined": (RankedAndRefined,),
    "gridless": (Gridless, WithoutCoherence, FromPowers),
}
DEFAULT_METHOD = "gridless"


def names_of_methods(serving: Callable[[Capabilities], object]) -> list[str]:
    """Those that have a class whose capabilities pass the test."""
    return [name for name, kinds in METHODS.items() if any(serving(k.serves) for k in kinds)]


def method_class(name: str, link: Link, options: Options) -> type[Method]:
    """The class of that name for the link and its checked options, or an error with the cause."""
    kind = next((k for k in METHODS[name] if k.serves.coherence == options.coherence), None)
    if options.doppler and not (kind and kind.serves.doppler):
        others = _alternatives(lambda serves: serves.doppler)
        raise ValueError(
            f"doppler needs the method {others}, and phases that hold through the sweep"
        )
    if kind is None:
        others = _alternatives(lambda serves: serves.coherence == options.coherence)
        lacking = (
            "powers"
            if options.coherence == "power"
            else "frames without coherence, or patterns without phases"
        )
        raise ValueError(
            f"{name} needs phases that hold through the sweep: use {others} for {lacking}"
        )
    if is_planar(link) and not kind.serves.planar_arrays:
        others = _alternatives(lambda serves: serves.planar_arrays)
        raise ValueError(
            f"{name} ranks an image of two angles, so it needs linear arrays of one row; "
            f"use {others} for planar arrays"
        )
    return kind


def prepared(link: Link, method: str, options: GivenOptions) -> tuple[Sensing, Fitter, Options]:
    checks.choice("method", method, METHODS)
    settings = checked_options(checked_link(link), options)
    sensing = Sensing(link, of_powers=settings.coherence == "power")
    kind = method_class(method, link, settings)
    fitter: Fitter = kind(sensing, settings)
    if settings.track_phase and not kind.serves.track_phase:
        fitter = PhaseCorrected(fitter.estimate, sensing, settings)
    return sensing, fitter, settings


def checked_options(link: Link, options: GivenOptions) -> Options:
    for name in options:
        checks.choice("option", name, list(GivenOptions.__annotations__))
    settings = Options(**options)
    has_phases = link.rx_response.has_phases and link.tx_response.has_phases
    coherence = settings.coherence or ("full" if has_phases else "none")
    if checks.choice("coherence", coherence, COHERENCES) == "full" and not has_phases:
        raise ValueError("the patterns of the beams hold no phases, so coherence cannot be full")
    if coherence != "power" and (settings.floor_db, settings.ceiling_db) != (None, None):
        raise ValueError("floor_db and ceiling_db are for powers: pilots need the coherence power")
    track_phase = link.preamble if settings.track_phase is None else settings.track_phase
    return replace(settings, coherence=coherence, track_phase=track_phase)


def _alternatives(serving: Callable[[Capabilities], bool]) -> str:
    return " or ".join(sorted(names_of_methods(serving)))
