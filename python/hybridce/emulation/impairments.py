"""The faults of real radios that a simulation can show."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..model import checks
from ..model.antennas.calibration import Calibration, named_errors
from ..model.link import Link
from .analog import ChainFilters, beam_draws, coupling_matrix

_RANGES = {
    "carrier_offset": (-np.inf, np.inf),
    "clock_offset_ppm": (-1000, 1000),
    "iq_gain_db": (-20, 20),
    "iq_phase_deg": (-45, 45),
    "adc_bits": (0, 24),
    "adc_full_scale": (1e-9, 1e9),
    "element_gain_db": (0, 20),
    "chain_gain_db": (0, 20),
    "overflow_length": (1, 1e9),
    "frame_phase_deg": (0, 180),
    "coupling": (0, 0.5),
    "beam_gain_db": (0, 20),
    "filter_ripple_db": (0, 10),
    "filter_delay": (0, 16),
}
_WHOLE = ("start_delay", "adc_bits", "overflow_length", "array_seed", "chain_seed")


@dataclass(frozen=True, kw_only=True)
class Impairments:
    """All are off by default.

    start_delay: samples of noise before the transmitter starts.
    carrier_offset: the carrier frequency offset (CFO), in hertz.
    clock_offset_ppm: the sampling frequency offset (SFO): how much faster the receiver samples
        than the transmitter.
    phase_noise: a random walk, common to all chains; its deviation over one frame, in radians.
    dc_offset: a complex value that is added to each chain.
    iq_gain_db, iq_phase_deg: how far the receiver's Q branch differs from its I branch.
    adc_bits: resolution of I and Q, or 0 for no ADC. It clips at +-`adc_full_scale`.
    settling_time: seconds for which an array keeps its old beam after a switch.
    element_gain_db, element_phase_deg: the largest error of an element, at both ends.
    chain_gain_db, chain_phase_deg: the same for an RF chain.
    array_seed, chain_seed: draw those errors. A new chain seed is a new start of the radios.
    overflow_rate: overflows a second, at random. Each drops `overflow_length` samples.
    frame_phase_deg: each frame gets a random phase within plus and minus this; 180 is no coherence.
    frame_delay: each frame gets a random delay of 0 to this many samples.
    coupling: the largest amplitude that an element takes up from a neighbour, at both ends.
    beam_gain_db, beam_phase_deg: the largest error of a beam of the codebook, at both ends.
    filter_ripple_db, filter_delay: each receive chain's filter has up to this ripple either way,
        and delays half the sample rate by up to this many samples more than DC.
        `array_seed` draws the coupling, the beams' errors and the filters.
    spurs: rows of (hertz, dB), each a tone on all receive chains. 0 dB is the signal's mean power.
    """

    start_delay: int = 0
    carrier_offset: float = 0.0
    clock_offset_ppm: float = 0.0
    phase_noise: float = 0.0
    dc_offset: complex = 0.0
    iq_gain_db: float = 0.0
    iq_phase_deg: float = 0.0
    adc_bits: int = 0
    adc_full_scale: float = 8.0
    settling_time: float = 0.0
    element_gain_db: float = 0.0
    element_phase_deg: float = 0.0
    chain_gain_db: float = 0.0
    chain_phase_deg: float = 0.0
    array_seed: int = 0
    chain_seed: int = 0
    overflow_rate: float = 0.0
    overflow_length: int = 2000
    frame_phase_deg: float = 0.0
    frame_delay: float = 0.0
    coupling: float = 0.0
    beam_gain_db: float = 0.0
    beam_phase_deg: float = 0.0
    filter_ripple_db: float = 0.0
    filter_delay: float = 0.0
    spurs: Sequence[tuple[float, float]] = ()

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name == "dc_offset":
                checks.number(name, np.abs(checks.finite(name, value, complex)))
            elif name == "spurs":
                object.__setattr__(self, name, _checked_spurs(value))
            else:
                check = checks.integer if name in _WHOLE else checks.number
                object.__setattr__(self, name, check(name, value, *_RANGES.get(name, (0, np.inf))))

    def errors(self, link: Link) -> Calibration:
        """What a perfect calibration would find."""

        def draw(stream: list[int], count: int, gain_db: float, phase_deg: float) -> np.ndarray:
            return _gains(
                np.random.default_rng(stream).uniform(-1, 1, (2, count)), gain_db, phase_deg
            )

        elements, chains = (
            (self.element_gain_db, self.element_phase_deg),
            (self.chain_gain_db, self.chain_phase_deg),
        )
        extras = {}
        for end, array, weights, stream in (
            ("tx", link.tx_array, link.codebook.precoders, 12),
            ("rx", link.rx_array, link.codebook.combiners, 14),
        ):
            if self.coupling:
                extras[f"{end}_coupling"] = coupling_matrix(
                    array, self.coupling, [self.array_seed, stream]
                )
            if self.beam_gain_db or self.beam_phase_deg:
                extras[f"{end}_beams"], draws = beam_draws(weights, [self.array_seed, stream + 1])
                extras[f"{end}_beam_gains"] = _gains(draws, self.beam_gain_db, self.beam_phase_deg)
        if filters := chain_filters(link, self):
            extras["filters"], extras["frequencies"] = filters.table(link)
        gains = Calibration(
            draw([self.array_seed, 3], link.tx_array.size, *elements),
            draw([self.array_seed, 4], link.rx_array.size, *elements),
            draw([self.chain_seed, 5], link.tx_chains, *chains),
            draw([self.chain_seed, 6], link.rx_chains, *chains),
        )
        return replace(gains, **named_errors(extras))


def chain_filters(link: Link, faults: Impairments) -> ChainFilters | None:
    if not (faults.filter_ripple_db or faults.filter_delay):
        return None
    return ChainFilters(
        link.rx_chains, faults.filter_ripple_db, faults.filter_delay, [faults.array_seed, 16]
    )


def _gains(draws: np.ndarray, gain_db: float, phase_deg: float) -> np.ndarray:
    return 10 ** (draws[0] * gain_db / 20) * np.exp(1j * np.deg2rad(draws[1] * phase_deg))


def _checked_spurs(value: ArrayLike) -> tuple[tuple[float, float], ...]:
    rows = checks.finite("spurs", value, float)
    if rows.size and (rows.ndim not in (1, 2) or rows.shape[-1] != 2):
        raise ValueError(f"spurs must be rows of (hertz, dB), not of the shape {rows.shape}")
    return tuple(
        (float(hertz), checks.number("a spur's level in dB", level, -200, 100))
        for hertz, level in rows.reshape(-1, 2)
    )
