"""Turns users' values into checked numbers and arrays. Every failure is a ValueError."""

import math
from collections.abc import Collection
from typing import TypeVar

import numpy as np

T = TypeVar("T")


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    if type(value) is float and low <= value <= high and math.isfinite(value):
        return value
    array = np.asarray(value)
    if array.size != 1 or array.dtype.kind not in "iuf":
        raise ValueError(f"{name} must be one real number, not {_describe(value)}")
    result = float(array.item())
    if not math.isfinite(result):
        raise ValueError(f"{name} must be finite, not {result}")
    if not low <= result <= high:
        bounds = f"be at least {low:g}" if high == math.inf else f"lie in {low:g} to {high:g}"
        raise ValueError(f"{name} must {bounds}, not {result:g}")
    return result


def integer(name: str, value: object, low: float = 0, high: float = math.inf) -> int:
    if not number(name, value, low, high).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value}")
    return int(np.asarray(value).item())


def choice(name: str, value: object, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"unknown {name} {value!r}; choose from {', '.join(options)}")
    return value


def instance(name: str, value: object, kind: type[T]) -> T:
    if not isinstance(value, kind):
        raise ValueError(f"{name} must be a hybridce.{kind.__name__}, not {type(value).__name__}")
    return value


def numeric(name: str, value: object, dtype: type) -> np.ndarray:
    """`value` as an array of `dtype`, which may share its memory."""
    if type(value) is np.ndarray and value.dtype == dtype and value.flags.c_contiguous:
        return value
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a regular array") from error
    is_complex = np.issubdtype(dtype, np.complexfloating)
    if array.dtype.kind not in ("iufc" if is_complex else "iuf"):
        kind = "numbers" if is_complex else "real numbers"
        found = array.dtype if array.ndim else type(value).__name__
        raise ValueError(f"{name} must hold {kind}, not {found}")
    with np.errstate(over="ignore"):
        return array.astype(dtype, order="C", copy=False)


def finite(name: str, value: object, dtype: type) -> np.ndarray:
    """A read-only copy of `value`, free of NaN and infinity."""
    array = numeric(name, value, dtype).copy()
    if not np.isfinite(array).all():
        index = tuple(np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist())
        raise ValueError(f"{name} holds NaN or infinity at index {index}")
    array.flags.writeable = False
    return array


def at_most(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise ValueError(f"{what} is {size:,}, beyond the limit of {limit:,}")


def _describe(value: object) -> str:
    shape = np.asarray(value).shape
    return f"an array of shape {shape}" if shape else repr(value)
