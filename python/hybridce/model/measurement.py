"""Sweeps of received pilots or powers, with the link that measured them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .link import Link, LinkArguments, checked_link

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, init=False, eq=False)
class Measurement:
    """It holds either pilots or powers. The other is None.

    pilots: y, not whitened, (S, M, Lr, K); one sweep may be given as (M, Lr, K).
    noise_var: at each antenna; one number, one for each sweep, or None if unknown.
    powers: the mean of |y|^2 over the band, at any scale, (S, M, Lr). One sweep may lack the first
        axis, and one chain the last.

    A frame that is all NaN was not measured.
    """

    link: Link
    pilots: np.ndarray | None
    noise_var: np.ndarray | None
    powers: np.ndarray | None

    def __init__(
        self,
        link: Link,
        pilots: ArrayLike | None = None,
        noise_var: ArrayLike | None = None,
        powers: ArrayLike | None = None,
    ) -> None:
        checked_link(link)
        if (pilots is None) == (powers is None):
            raise ValueError("a measurement needs either pilots or powers, and not both")
        vars(self).update(
            link=link,
            pilots=None if pilots is None else _pilots(pilots, link),
            noise_var=None,
            powers=None if powers is None else _powers(powers, link),
        )
        if noise_var is not None:
            noise = checks.finite("noise_var", noise_var, float).ravel()
            if noise.size not in (1, len(self)):
                raise ValueError(f"noise_var has {noise.size} values for {len(self)} sweeps")
            if np.any(noise < 0):
                raise ValueError("noise_var is negative; it is a variance, not decibels")
            vars(self)["noise_var"] = np.broadcast_to(noise, len(self))

    def replace(self, **changes: "Unpack[LinkArguments]") -> "Measurement":
        """The same sweeps, with other values for some of the link's arguments."""
        return Measurement(self.link.replace(**changes), self.pilots, self.noise_var, self.powers)

    def __len__(self) -> int:
        return len(sweeps_of(self))


def sweeps_of(measurement: Measurement) -> np.ndarray:
    """Its pilots or its powers, whichever it holds."""
    sweeps = measurement.pilots if measurement.powers is None else measurement.powers
    assert sweeps is not None
    return sweeps


def mean_powers(link: Link, sweep: ArrayLike) -> np.ndarray:
    """(M, Lr), of whole pilots or of powers."""
    if np.shape(sweep) == link.pilot_shape and np.iscomplexobj(sweep):
        parts = np.ascontiguousarray(sweep, complex).view(float)
        return np.einsum("mlk,mlk->ml", parts, parts) / link.pilot_shape[2]
    powers, shape = checks.numeric("powers", sweep, np.float64), link.pilot_shape[:2]
    if powers.shape != shape and (*powers.shape, 1) != shape:
        raise ValueError(f"powers must have the shape (M, Lr) = {shape}, not {powers.shape}")
    if np.any(powers < 0):
        raise ValueError("a power is negative: they are linear, not in decibels")
    return powers.reshape(shape)


def _pilots(value: ArrayLike, link: Link) -> np.ndarray:
    pilots = checks.numeric("pilots", value, np.complex64)
    if pilots.ndim not in (3, 4) or pilots.shape[-3:] != link.pilot_shape:
        raise ValueError(
            "pilots must have the shape (S, M, Lr, K) or (M, Lr, K), with (M, Lr, K) = "
            f"{link.pilot_shape}, not {pilots.shape}"
        )
    pilots = pilots.reshape(-1, *link.pilot_shape)
    _check_frames("pilots", pilots)
    return pilots


def _powers(value: ArrayLike, link: Link) -> np.ndarray:
    powers, sweep = checks.numeric("powers", value, np.float64), link.pilot_shape[:2]
    whole = powers.ndim in (2, 3) and powers.shape[-2:] == sweep
    if not whole and not (powers.ndim in (1, 2) and (powers.shape[-1], 1) == sweep):
        raise ValueError(
            f"powers must have the shape (S, M, Lr) or (M, Lr), with (M, Lr) = {sweep}, "
            f"not {powers.shape}"
        )
    powers = powers.reshape(-1, *sweep)
    if (negative := np.argwhere(powers < 0)).size:
        raise ValueError(
            f"powers is negative in sweep {negative[0, 0]}, frame {negative[0, 1]}: it is linear, "
            "and a file holds decibels as powers_db"
        )
    _check_frames("powers", powers)
    return powers


def _check_frames(name: str, sweeps: np.ndarray) -> None:
    measured = False
    for index, sweep in enumerate(sweeps):
        frames = sweep.reshape(len(sweep), -1)
        whole = np.isfinite(frames).all(axis=1)
        measured |= whole.any()
        if whole.all():
            continue
        if (broken := np.flatnonzero(~whole & ~np.isnan(frames).all(axis=1))).size:
            cause = "holds infinity" if np.isinf(frames[broken[0]]).any() else "is only partly NaN"
            raise ValueError(
                f"{name} holds NaN or infinity in sweep {index}: frame {broken[0]} {cause}, "
                "but a frame that was not measured must be all NaN"
            )
    if len(sweeps) and not measured:
        raise ValueError(f"{name} is all NaN: no frame was measured")
