"""The one description of a link that every block and estimator takes."""

from dataclasses import dataclass, fields, replace
from inspect import signature
from typing import TYPE_CHECKING, TypedDict, cast

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .antennas.arrays import AntennaArray, as_array
from .antennas.calibration import Calibration
from .antennas.codebook import WIRINGS, Codebook, seeded_codebook
from .antennas.patterns import Patterns
from .antennas.response import Response, array_response
from .antennas.steered import BeamList, End, steered_codebook
from .signal.layout import Layout
from .signal.ofdm import MAX_FFT_SIZE, pilot_bins
from .signal.preamble_beams import KINDS, preamble_entries

if TYPE_CHECKING:
    from typing_extensions import Unpack

MAX_CHANNEL_VALUES = 2**26
MAX_PILOT_VALUES = 2**24
MAX_SWEEP_VALUES = 2**26
# Elements and RF chains.
_PAPER_ENDS = {"tx": (16, 2), "rx": (64, 4)}
_PAPER_RATE = 122.88e6
_BEAMS = ("tx_beams", "rx_beams")
_DRAW = {"seed", "phase_bits", "wiring", *_BEAMS}


class LinkArguments(TypedDict, total=False):
    """Some of the arguments of a `Link`."""

    tx_array: AntennaArray | ArrayLike | None
    rx_array: AntennaArray | ArrayLike | None
    tx_patterns: Patterns | None
    rx_patterns: Patterns | None
    tx_chains: int | None
    rx_chains: int | None
    frames: int | None
    fft_size: int
    cyclic_prefix: int | None
    subcarriers: ArrayLike | None
    null_subcarriers: ArrayLike
    delay_taps: int | None
    rolloff: float | None
    sample_rate: float | None
    phase_bits: int | None
    wiring: str
    seed: int
    tx_beams: BeamList | None
    rx_beams: BeamList | None
    codebook: Codebook | None
    calibration: Calibration | None
    preamble: bool
    guard_time: float
    sweep_period: float | None
    preamble_beams: str


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Link:
    """Arrays, RF chains, codebook and OFDM grid. The defaults are the paper's link.

    tx_array, rx_array: elements of a ULA (16 and 64), (rows, columns), or an `AntennaArray`.
    tx_patterns, rx_patterns: measured `Patterns`, in place of the ideal array's response.
    tx_chains, rx_chains: RF chains, Lt (2) and Lr (4); one each for steered beams.
    frames: training frames in a sweep, M (100); for steered beams, all their pairs.
    fft_size: samples in an OFDM symbol.
    cyclic_prefix: in samples. The default is `delay_taps`.
    subcarriers: None for all bins in FFT order, a count around a null DC, or a list of bins.
    null_subcarriers: bins to take out of those.
    delay_taps: every delay lies in 0 to delay_taps - 1 samples. The default is the cyclic prefix,
        or a quarter of the FFT and at least 16, and never more than the FFT.
    rolloff: of the raised-cosine pulse; None if the pulse is unknown.
    sample_rate: in samples a second. With None, results in hertz are NaN.
    phase_bits: resolution of the phase shifters (2); 16 for steered beams.
    wiring: "full" connects every chain to every antenna, "subarrays" each to its own share.
    seed: draws the codebook, alike on every machine.
    tx_beams, rx_beams: steered beams in place of random ones. "dft", which is the other end's
        default; a sector "FIRST:LAST:COUNT" or a list of angles, in degrees; "each", for patterns
        of whole beams; or weights, (beams, N).
    codebook: a `Codebook` to use instead. The sizes then default to its own.
    calibration: a `Calibration`, which the estimators then allow for.
    preamble: start each sweep with chirps and a silent gap, by which a receiver finds it.
    preamble_beams: "first" sends the chirps through the first four frames' beams, which suits
        random ones. With steered beams use "wide", four more entries that hear all directions.
        "varied" takes four frames from far apart, for one end that steers from a fixed table.
    guard_time: seconds before each frame, in which the phase shifters switch and settle.
    sweep_period: seconds from one sweep to the next; None sends them back to back.

    `switched_codebook` is what the arrays must hold: the M entries of `codebook`, and then any
    that only the preamble uses. `beam` tags and `layout.switches()` index it.
    """

    tx_array: AntennaArray
    rx_array: AntennaArray
    tx_patterns: Patterns | None
    rx_patterns: Patterns | None
    tx_chains: int
    rx_chains: int
    frames: int
    fft_size: int
    cyclic_prefix: int
    subcarriers: np.ndarray
    delay_taps: int
    rolloff: float | None
    sample_rate: float
    phase_bits: int
    wiring: str
    codebook: Codebook
    calibration: Calibration | None
    preamble: bool
    preamble_beams: str
    guard_time: float
    sweep_period: float | None
    # The rest follows from these.
    switched_codebook: Codebook
    calibrated_codebook: Codebook
    noisy_combiners: np.ndarray
    filters: np.ndarray | None
    frame_time: float | None
    layout: Layout
    tx_response: Response
    rx_response: Response

    def __init__(
        self,
        *,
        tx_array: AntennaArray | ArrayLike | None = None,
        rx_array: AntennaArray | ArrayLike | None = None,
        tx_patterns: Patterns | None = None,
        rx_patterns: Patterns | None = None,
        tx_chains: int | None = None,
        rx_chains: int | None = None,
        frames: int | None = None,
        fft_size: int = 16,
        cyclic_prefix: int | None = None,
        subcarriers: ArrayLike | None = None,
        null_subcarriers: ArrayLike = (),
        delay_taps: int | None = None,
        rolloff: float | None = 0.8,
        sample_rate: float | None = _PAPER_RATE,
        phase_bits: int | None = None,
        wiring: str = "full",
        seed: int = 0,
        tx_beams: BeamList | None = None,
        rx_beams: BeamList | None = None,
        codebook: Codebook | None = None,
        calibration: Calibration | None = None,
        preamble: bool = False,
        guard_time: float = 0.0,
        sweep_period: float | None = None,
        preamble_beams: str = "first",
    ) -> None:
        fft_size = checks.integer("fft_size", fft_size, 1, MAX_FFT_SIZE)
        has_beam_lists = tx_beams is not None or rx_beams is not None
        if codebook is not None and not isinstance(codebook, Codebook):
            raise ValueError("codebook must be a Codebook; load_codebook() reads one from a file")
        if codebook is not None and has_beam_lists:
            raise ValueError("give either a codebook, or tx_beams and rx_beams to make one")
        tx = _end("tx", codebook, tx_beams, tx_array, tx_patterns, tx_chains, has_beam_lists)
        rx = _end("rx", codebook, rx_beams, rx_array, rx_patterns, rx_chains, has_beam_lists)
        if phase_bits is None:
            phase_bits = 16 if has_beam_lists else 2
        phase_bits = checks.integer("phase_bits", phase_bits, 1, 16)
        wiring = checks.choice("wiring", wiring, WIRINGS)
        if has_beam_lists:
            codebook = steered_codebook(tx, rx, phase_bits, wiring)
        vars(self).update(
            tx_array=tx.array,
            rx_array=rx.array,
            tx_patterns=tx.patterns,
            rx_patterns=rx.patterns,
            tx_chains=tx.chains,
            rx_chains=rx.chains,
            frames=_frames(frames, codebook, has_beam_lists),
            **_delay_window(fft_size, cyclic_prefix, delay_taps),
            fft_size=fft_size,
            subcarriers=pilot_bins(fft_size, subcarriers, null_subcarriers),
            rolloff=None if rolloff is None else checks.number("rolloff", rolloff, 0, 1),
            sample_rate=checks.number(
                "sample_rate", _PAPER_RATE if sample_rate is None else sample_rate, 1
            ),
            phase_bits=phase_bits,
            wiring=wiring,
            preamble=bool(preamble),
            preamble_beams=checks.choice("preamble_beams", preamble_beams, KINDS),
            guard_time=checks.number("guard_time", guard_time, 0, 1),
            sweep_period=None
            if sweep_period is None
            else checks.number("sweep_period", sweep_period, 0, 3600),
            calibration=calibration,
        )
        vars(self)["layout"] = self._lay_out()
        checks.at_most(
            "the samples of a sweep, on all chains",
            self.sweep_length * max(self.tx_chains, self.rx_chains),
            MAX_SWEEP_VALUES,
        )
        if self.period_length < self.sweep_length:
            raise ValueError(
                f"sweep_period is {sweep_period:g} s, but a sweep takes "
                f"{self.sweep_length / self.sample_rate:.6g} s"
            )
        checks.at_most("K Nr Nt", self.channel_size, MAX_CHANNEL_VALUES)
        checks.at_most("M Lr K", self.pilot_size, MAX_PILOT_VALUES)
        vars(self)["codebook"] = codebook or seeded_codebook(
            self.frames,
            (self.tx_array.size, self.tx_chains),
            (self.rx_array.size, self.rx_chains),
            self.phase_bits,
            self.wiring,
            checks.integer("seed", seed),
        )
        switched, entries = preamble_entries(preamble_beams, self.codebook, tx.array, rx.array)
        vars(self)["switched_codebook"] = switched
        if preamble:
            mirrored = preamble_beams != "first"
            vars(self)["layout"] = replace(self.layout, entries=entries, mirrored=mirrored)
        if calibration is not None and not isinstance(calibration, Calibration):
            raise ValueError("calibration must be a Calibration; load_calibration() reads one")
        calibrated = calibration.apply(self.codebook) if calibration else self.codebook
        vars(self).update(
            calibrated_codebook=calibrated,
            noisy_combiners=calibration.noisy_combiners(self.codebook)
            if calibration
            else calibrated.combiners,
            filters=calibration
            and calibration.response(self.subcarriers / fft_size, sample_rate and self.sample_rate),
            frame_time=None if sample_rate is None else self.layout.frame / self.sample_rate,
            tx_response=array_response(tx.array, tx.patterns, self.codebook.precoders),
            rx_response=array_response(rx.array, rx.patterns, self.codebook.combiners),
        )

    def replace(self, **changes: "Unpack[LinkArguments]") -> "Link":
        """A copy with other values for some arguments.

        It keeps the codebook, the delay window and a choice of subcarriers, unless given others.
        `codebook=None` draws a new one, from `seed` (0) or from `tx_beams` and `rx_beams`.
        """
        if "codebook" not in changes and (drawn := changes.keys() & _DRAW):
            raise ValueError(
                f"{min(drawn)} describes the codebook: add codebook=None to draw a new one, "
                "or codebook=link.codebook to keep it"
            )
        settings = {name: vars(self)[name] for name in _SETTINGS}
        if np.array_equal(self.subcarriers, pilot_bins(self.fft_size, None, ())):
            settings["subcarriers"] = None
        if self.frame_time is None:
            settings["sample_rate"] = None
        if any(changes.get(name) is not None for name in _BEAMS):
            settings["frames"] = None
        return Link(**cast(LinkArguments, settings) | changes)

    def _lay_out(self) -> Layout:
        sizes = (
            self.frames,
            self.cyclic_prefix + self.fft_size,
            round(self.guard_time * self.sample_rate),
        )
        if not self.preamble:
            return Layout.plain(*sizes)
        occupancy = (np.ptp(self.subcarriers) + 1) / self.fft_size
        return Layout.with_preamble(*sizes, self.delay_taps, occupancy)

    @property
    def pilot_shape(self) -> tuple[int, int, int]:
        """(M, Lr, K)"""
        return self.frames, self.rx_chains, len(self.subcarriers)

    @property
    def channel_shape(self) -> tuple[int, int, int]:
        """(K, Nr, Nt)"""
        return len(self.subcarriers), self.rx_array.size, self.tx_array.size

    @property
    def pilot_size(self) -> int:
        """The vector length of a stream of pilots."""
        return int(np.prod(self.pilot_shape))

    @property
    def channel_size(self) -> int:
        """The vector length of a stream of channels."""
        return int(np.prod(self.channel_shape))

    @property
    def sweep_length(self) -> int:
        """Samples in a sweep, with its preamble."""
        return self.layout.length

    @property
    def period_length(self) -> int:
        """Samples from the start of one sweep to that of the next."""
        if self.sweep_period is None:
            return self.sweep_length
        return round(self.sweep_period * self.sample_rate)

    def __repr__(self) -> str:
        return (
            f"<Link Nt={self.tx_array.size} Nr={self.rx_array.size} Lt={self.tx_chains} "
            f"Lr={self.rx_chains} M={self.frames} K={len(self.subcarriers)}>"
        )


# The arguments that make the same link again.
_SETTINGS = signature(Link).parameters.keys() & {field.name for field in fields(Link)}


def checked_link(link: object) -> Link:
    return checks.instance("link", link, Link)


def _end(
    name: str,
    codebook: Codebook | None,
    beams: BeamList | None,
    array: AntennaArray | ArrayLike | None,
    patterns: Patterns | None,
    chains: int | None,
    has_beam_lists: bool,
) -> End:
    """Checks one end's arguments against each other, and fills in its sizes."""
    size, usual_chains = _PAPER_ENDS[name]
    if codebook is not None:
        _, size, usual_chains = (codebook.precoders if name == "tx" else codebook.combiners).shape
    if patterns is not None and not isinstance(patterns, Patterns):
        raise ValueError(f"{name}_patterns must be Patterns; load_patterns() reads a file")
    if array is None:
        array = size if patterns is None or codebook is not None else len(patterns)
    array = as_array(array)
    if chains is None and codebook is None:
        chains = 1 if has_beam_lists else min(usual_chains, array.size)
    chains = checks.integer(f"{name}_chains", usual_chains if chains is None else chains, 1)
    if codebook is not None:
        _check_size(f"{name}_array", array.size, size)
        _check_size(f"{name}_chains", chains, usual_chains)
    if patterns is not None and len(patterns) != array.size:
        raise ValueError(
            f"{name}_patterns has {len(patterns)} elements or beams, "
            f"but that end of the link has {array.size}"
        )
    return End(beams, array, patterns, chains)


def _frames(frames: int | None, codebook: Codebook | None, has_beam_lists: bool) -> int:
    if frames is None:
        return 100 if codebook is None else len(codebook.symbols)
    frames = checks.integer("frames", frames, 1)
    if codebook is not None:
        count = len(codebook.symbols)
        if has_beam_lists and frames != count:
            raise ValueError(f"frames is {frames}, but the pairs of beams take {count}: omit it")
        _check_size("frames", frames, count)
    return frames


def _check_size(name: str, size: int, wanted: int) -> None:
    if size != wanted:
        raise ValueError(f"{name} has the size {size}, but the codebook is for {wanted}")


def _delay_window(fft_size: int, prefix: int | None, taps: int | None) -> dict[str, int]:
    if prefix is not None:
        prefix = checks.integer("cyclic_prefix", prefix, 0, MAX_FFT_SIZE)
    if taps is None:
        taps = min(fft_size, max(16, fft_size // 4) if prefix is None else max(prefix, 1))
    taps = checks.integer("delay_taps (at most fft_size)", taps, 1, fft_size)
    prefix = taps if prefix is None else prefix
    if taps - 1 > prefix:
        raise ValueError(
            f"delays of up to {taps - 1} samples reach beyond the cyclic prefix of {prefix}: "
            "lengthen cyclic_prefix or lower delay_taps"
        )
    return {"cyclic_prefix": prefix, "delay_taps": taps}
