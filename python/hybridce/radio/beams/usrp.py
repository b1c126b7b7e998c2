"""What differs between USRPs, and direct calls to a USRP block. It does not import UHD."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Protocol

from ...model import checks
from ...model.link import Link
from ..samples.clock import split
from .gpio import DEFAULT_BANK, Gpio, PinCommand

# In hertz, the default first. A B2xx sets its clock to suit the rate.
MASTER_CLOCKS: dict[str, tuple[float, ...]] = {
    "b200": (),
    "b210": (),
    "x300": (200e6, 184.32e6),
    "x310": (200e6, 184.32e6),
    "n300": (125e6, 122.88e6, 153.6e6),
    "n310": (125e6, 122.88e6, 153.6e6),
    "x410": (245.76e6, 250e6),
}
# Up to two half-band filters and a CIC filter (UHD's ddc_block_control.cpp).
DECIMATIONS = sorted({cic << half_bands for half_bands in range(3) for cic in range(1, 256)})
# UHD's 16 USB frames hold only some milliseconds. These take 4 MB of Linux's 16 MB for USB.
_USB_BUFFERS = "num_recv_frames=256,num_send_frames=256"
# A B2xx blocks at the third write that is not acknowledged (b200_radio_ctrl_core.cpp).
_SHALLOW_QUEUE = 2
# An RFNoC radio has 512 words (noc_shell_radio.v), and a timed write takes 5
# (ctrlport_endpoint.cpp). A third is left for other commands.
_RFNOC_QUEUE = 64
_FRONT_PANELS = ("FP0", "GPIO", "INT0")
# Far less than the error of the radio's crystal.
_RATE_TOLERANCE = 1e-7


def usrp_args(model: str, sample_rate: float) -> str:
    """Device arguments with which a USRP, such as "b210" or "x410", has exactly this rate."""
    name = checks.choice("model", str(model).lower(), MASTER_CLOCKS)
    rate, clocks = checks.number("sample_rate", sample_rate, 1), MASTER_CLOCKS[name]
    if not clocks:
        return _USB_BUFFERS
    for clock in clocks:
        if any(_same(clock / decimation, rate) for decimation in DECIMATIONS):
            return f"master_clock_rate={clock:.0f}"
    # Odd decimations use no half-band filter, so their passband droops.
    rates = [c / d for c in clocks for d in DECIMATIONS if d % 2 == 0 and c % d == 0]
    nearest = sorted(sorted(set(rates), key=lambda other: abs(other - rate))[:2])
    raise ValueError(
        f"the {name} has no sample rate of {rate:.10g}: try {nearest[0]:.10g} or {nearest[1]:.10g}"
    )


class TimeSpec(Protocol):
    def get_full_secs(self) -> int: ...
    def get_frac_secs(self) -> float: ...


class Usrp(Protocol):
    """What is called of gr-uhd's USRP Source or Sink."""

    def get_samp_rate(self) -> float: ...
    def get_time_now(self) -> TimeSpec: ...
    def get_gpio_banks(self, mboard: int) -> list[str]: ...
    def set_gpio_attr(self, bank: str, attr: str, value: int, mask: int, mboard: int) -> None: ...
    def set_command_time(self, time: TimeSpec, mboard: int) -> None: ...
    def clear_command_time(self, mboard: int) -> None: ...


class UsrpControl:
    """Calls a USRP Source or Sink from the caller's thread, so no command waits for `work()`.

    gr-uhd keeps Python's lock during a call. One that blocks would stop every Python block, so the
    caller must leave no more than `queue_depth` commands waiting.
    """

    def __init__(self, usrp: Usrp, link: Link) -> None:
        if not hasattr(usrp, "set_gpio_attr"):
            raise ValueError("usrp must be a USRP Source or USRP Sink block")
        if not _same(rate := usrp.get_samp_rate(), link.sample_rate):
            raise ValueError(
                f"the USRP runs at {rate:.10g} samples a second, but the link at "
                f"{link.sample_rate:.10g}: give it the device arguments of usrp_args(), "
                "or give both ends a rate that divides its master clock"
            )
        self._usrp, self._banks = usrp, list(usrp.get_gpio_banks(0))
        self._time_spec: Callable[[int, float], TimeSpec] = type(usrp.get_time_now())
        # UHD 4 appends the slot to the banks of an RFNoC radio (multi_usrp_rfnoc.cpp).
        rfnoc = any(f"{name}A" in self._banks for name in _FRONT_PANELS)
        self.queue_depth = _RFNOC_QUEUE if rfnoc else _SHALLOW_QUEUE
        self.needs_routing = "GPIOA" in self._banks

    def with_bank(self, gpio: Gpio) -> Gpio:
        """With a bank that this radio has. The default stands for its front panel."""
        for name in _FRONT_PANELS if gpio.bank == DEFAULT_BANK else (gpio.bank,):
            for bank in (name, f"{name}A"):
                if bank in self._banks:
                    return replace(gpio, bank=bank)
        raise ValueError(
            f"the USRP has no GPIO bank {gpio.bank!r}, only: {', '.join(self._banks) or 'none'}"
        )

    def time(self) -> Fraction:
        now = self._usrp.get_time_now()
        return now.get_full_secs() + Fraction(now.get_frac_secs())

    def write(self, command: PinCommand) -> None:
        if command.time is not None:
            self._usrp.set_command_time(self._time_spec(*split(command.time)), 0)
        try:
            self._usrp.set_gpio_attr(command.bank, command.attr, command.value, command.mask, 0)
        finally:
            # Otherwise the time would also hold for the user's next command.
            self._usrp.clear_command_time(0)


def _same(rate: float, other: float) -> bool:
    return abs(rate / other - 1) < _RATE_TOLERANCE
