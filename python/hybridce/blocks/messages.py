"""Converts between PMTs and the plain values that the library uses."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
import pmt
from gnuradio import gr

from ..radio.beams.gpio import PinCommand
from ..radio.samples.clock import split
from ..radio.samples.stream import Tag

CLEAR_TIME = {"time": pmt.PMT_NIL}
# What reading a PMT of the wrong type raises.
_MALFORMED = (ValueError, RuntimeError, TypeError, IndexError, OverflowError)


def to_pmt(value: object) -> pmt.pmt_base:
    """Faster than pmt.to_pmt, and it passes PMTs through."""
    if isinstance(value, dict):
        result = pmt.make_dict()
        for key, entry in value.items():
            result = pmt.dict_add(result, pmt.intern(key), to_pmt(entry))
        return result
    if isinstance(value, np.ndarray):
        make = pmt.init_c64vector if np.iscomplexobj(value) else pmt.init_f64vector
        return make(value.size, value.ravel().tolist())
    if isinstance(value, Fraction):
        return pmt.make_tuple(*_time_parts(value))
    if isinstance(value, bool):
        return pmt.from_bool(value)
    if isinstance(value, int):
        return pmt.from_long(value)
    if isinstance(value, float):
        return pmt.from_double(value)
    return pmt.intern(value) if isinstance(value, str) else value


def write_command(command: PinCommand) -> dict[str, object]:
    """As gr-uhd reads it. Unlike a tag's time, a command's is a pair."""
    time = pmt.PMT_NIL if command.time is None else pmt.cons(*_time_parts(command.time))
    levels = {"value": float(command.value), "mask": float(command.mask)}
    return {"time": time, "gpio": {"bank": command.bank, "attr": command.attr, **levels}}


class CommandReader:
    """Reads commands as gr-uhd does: a time stays in force until a nil one clears it."""

    def __init__(self) -> None:
        self._time: Fraction | None = None

    def read(self, message: pmt.pmt_base) -> PinCommand | None:
        """None if it sets no pins. Raises ValueError where gr-uhd would refuse it."""
        try:
            if pmt.dict_has_key(message, pmt.intern("time")):
                time = _field(message, "time")
                self._time = None if pmt.is_null(time) else _time(pmt.car(time), pmt.cdr(time))
            if pmt.is_null(gpio := _field(message, "gpio")):
                return None
            bank, attr = (pmt.symbol_to_string(_field(gpio, key)) for key in ("bank", "attr"))
            value, mask = (int(pmt.to_double(_field(gpio, key))) for key in ("value", "mask"))
        except _MALFORMED as error:
            raise ValueError(
                f"gr-uhd would refuse the command {pmt.write_string(message)}"
            ) from error
        return PinCommand(self._time, bank, attr, value, mask)


def read_time_field(message: pmt.pmt_base, key: str) -> Fraction | None:
    try:
        return _read_time(_field(message, key))
    except _MALFORMED:
        return None


def _field(message: pmt.pmt_base, key: str) -> pmt.pmt_base:
    return pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL)


def _time_parts(time: Fraction) -> tuple[pmt.pmt_base, pmt.pmt_base]:
    # A sweep that was found at the very start of a stream can begin just before the time 0.
    whole, fraction = split(time) if time >= 0 else (0, float(time))
    return pmt.from_uint64(whole), pmt.from_double(fraction)


def _time(whole: pmt.pmt_base, fraction: pmt.pmt_base) -> Fraction:
    return pmt.to_uint64(whole) + Fraction(pmt.to_double(fraction))


def _read_time(value: pmt.pmt_base) -> Fraction:
    return _time(pmt.tuple_ref(value, 0), pmt.tuple_ref(value, 1))


def _count(value: pmt.pmt_base) -> int:
    return int(pmt.to_uint64(value))


_READERS: dict[str, Callable[[pmt.pmt_base], object]] = {
    "sweep": _count,
    "beam": _count,
    "data": _count,
    "weights": pmt.to_python,
    "predicted_nmse_db": pmt.to_double,
    "coverage": pmt.to_double,
    "remainder": pmt.to_double,
    "cause": pmt.symbol_to_string,
    "faults": pmt.symbol_to_string,
    "rx_time": _read_time,
    "rx_rate": pmt.to_double,
    "tx_time": _read_time,
    "noise_var": pmt.to_double,
    "bad_sweep": pmt.symbol_to_string,
}


def read_tag(tag: gr.tag_t, first: int) -> Tag | None:
    """Our own tags get plain values, or None if they are malformed. Others keep their PMT."""
    try:
        key = pmt.symbol_to_string(tag.key)
        return Tag(tag.offset - first, key, _READERS.get(key, lambda value: value)(tag.value))
    except _MALFORMED:
        return None
