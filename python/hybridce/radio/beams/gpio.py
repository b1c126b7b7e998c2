"""How a radio's GPIO pins select the beam of an array."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from ...model import checks
from ...model.link import Link
from .beam_table import ENDS, beam_table

DEFAULT_BANK = "FP0"


# Numbers on other pins: for each, a pin or pins.
Fields = Mapping[int | tuple[int, ...], int] | Sequence[tuple[int | Sequence[int], int]]
# The same, as a `Gpio` keeps them.
_Fields = tuple[tuple[tuple[int, ...], int], ...]


class PinCommand(NamedTuple):
    """Writes the bits of `mask` in one GPIO register: at once if `time` is None."""

    time: Fraction | None
    bank: str
    attr: str
    value: int
    mask: int


@dataclass(frozen=True)
class Gpio:
    """Give `pins`, or both `step_pin` and `reset_pin`.

    pins: carry the beam as a binary number, lowest bit first.
    step_pin, reset_pin: a rising edge moves to the next beam, or back to beam 0.
    bank: as the USRP names it. A `beam_control` that has the USRP finds the front panel's bank
        by itself.
    end: "tx" or "rx" numbers the beams as `beam_table` does for that end. With None, the array
        holds an entry for each frame.
    codes: the number to put on `pins` for each beam, if the array counts in another way.
    fixed: other fields of the word, such as {8: 1, (9, 10): 2}: a pin or pins, and their number.
    latch_pin: rises at each switch. The word stands on `pins` from a quarter of a frame before.
    """

    pins: Sequence[int] = ()
    step_pin: int | None = None
    reset_pin: int | None = None
    bank: str = DEFAULT_BANK
    _: KW_ONLY
    end: str | None = None
    codes: Sequence[int] = ()
    fixed: Fields = ()
    latch_pin: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "pins", _numbers(self.pins))
        object.__setattr__(self, "fixed", _fields(self.fixed))
        pulses = [pin for pin in (self.step_pin, self.reset_pin) if pin is not None]
        if len(pulses) != (0 if self.pins else 2):
            raise ValueError("give either pins, or both step_pin and reset_pin")
        used = [checks.integer("a GPIO pin", pin, 0, 31) for pin in self._used()]
        if len(set(used)) < len(used):
            raise ValueError("a GPIO pin is used twice")
        if self.end is not None:
            checks.choice("end", self.end, ENDS)
        codes, largest = _numbers(self.codes), 2 ** len(self.pins) - 1
        if pulses and (codes or self.latch_pin is not None):
            raise ValueError("codes and latch_pin go with pins, not with step_pin and reset_pin")
        codes = tuple(checks.integer("a code on these pins", code, 0, largest) for code in codes)
        if len(set(codes)) < len(codes):
            raise ValueError("two beams have the same code")
        object.__setattr__(self, "codes", codes)

    @property
    def mask(self) -> int:
        return sum(map(_bit, self._used()))

    def check_fits(self, frames: int) -> None:
        """`frames` is how many entries the array holds."""
        what = f"{frames} {self.end} beams" if self.end else f"{frames} frames"
        if self.codes and len(self.codes) != frames:
            raise ValueError(f"{what} need as many codes, not {len(self.codes)}")
        if self.pins and frames > 2 ** len(self.pins):
            raise ValueError(f"{what} need {(frames - 1).bit_length()} pins, not {len(self.pins)}")

    def set_up(self) -> list[PinCommand]:
        """Takes the pins from the radio's automatic control, and makes them outputs."""
        values = {"CTRL": 0, "OUT": self._resting(), "DDR": self.mask}
        return [
            PinCommand(None, self.bank, attr, value, self.mask) for attr, value in values.items()
        ]

    def select(self, beam: int, time: Fraction, pulse: Fraction) -> list[PinCommand]:
        """With step pulses, `beam` must be 0 or follow the last one."""
        word = _spread(self.codes[beam] if self.codes else beam, self.pins)
        if not self.pins:
            levels = [(time, _bit(self.step_pin if beam else self.reset_pin)), (time + pulse, 0)]
        elif self.latch_pin is None:
            levels = [(time, word)]
        else:
            latched = word | _bit(self.latch_pin)
            levels = [(time - pulse / 2, word), (time, latched), (time + pulse, word)]
        resting, mask = self._resting(), self.mask
        return [PinCommand(at, self.bank, "OUT", value | resting, mask) for at, value in levels]

    @property
    def _fields(self) -> _Fields:
        return cast(_Fields, self.fixed)

    def _used(self) -> list[int]:
        single = (self.step_pin, self.reset_pin, self.latch_pin)
        fixed = [pin for pins, _ in self._fields for pin in pins]
        return [*self.pins, *fixed, *(pin for pin in single if pin is not None)]

    def _resting(self) -> int:
        return sum(_spread(number, pins) for pins, number in self._fields)


def beams_of_frames(link: Link, gpio: Gpio) -> np.ndarray:
    """The array's entry for each of the link's frames, and for the preamble's own beams."""
    entries = len(link.switched_codebook.symbols)
    beams = beam_table(link, gpio.end).of_frame if gpio.end else np.arange(entries)
    gpio.check_fits(int(beams.max()) + 1)
    return beams


class PinDecoder:
    """The array's side: turns register writes back into beams. It ignores unknown codes."""

    def __init__(self, gpio: Gpio) -> None:
        self._gpio = gpio
        self._levels = self._beam = 0

    def write(self, command: PinCommand) -> int:
        gpio = self._gpio
        if (command.bank, command.attr) != (gpio.bank, "OUT"):
            return self._beam
        levels = self._levels & ~command.mask | command.value & command.mask
        rising, self._levels = levels & ~self._levels, levels
        if any(_gather(levels, pins) != number for pins, number in gpio._fields):
            return self._beam
        if rising & _bit(gpio.reset_pin):
            self._beam = 0
        elif rising & _bit(gpio.step_pin):
            self._beam += 1
        elif gpio.pins and (gpio.latch_pin is None or rising & _bit(gpio.latch_pin)):
            code = _gather(levels, gpio.pins)
            if not gpio.codes:
                self._beam = code
            elif code in gpio.codes:
                self._beam = gpio.codes.index(code)
        return self._beam


def _numbers(values: ArrayLike) -> tuple[int, ...]:
    return tuple(np.ravel(values).tolist())


def _fields(fixed: Fields) -> _Fields:
    try:
        pairs = fixed.items() if isinstance(fixed, Mapping) else fixed
        fields = [(_numbers(pins), number) for pins, number in pairs]
    except (TypeError, ValueError):
        raise ValueError("fixed must map pins to numbers, such as {8: 1, (9, 10): 2}") from None
    return tuple(
        (pins, checks.integer(f"the number on the pins {pins}", number, 0, 2 ** len(pins) - 1))
        for pins, number in fields
    )


def _spread(number: int, pins: Iterable[int]) -> int:
    return sum((number >> bit & 1) << int(pin) for bit, pin in enumerate(pins))


def _gather(levels: int, pins: Iterable[int]) -> int:
    return sum((levels >> int(pin) & 1) << bit for bit, pin in enumerate(pins))


def _bit(pin: int | None) -> int:
    return 0 if pin is None else 1 << int(pin)
