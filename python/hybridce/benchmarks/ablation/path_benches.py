"""The benches of the estimators: training rays and drawn paths, on many kinds of link."""

from dataclasses import replace

from ...emulation.impairments import Impairments
from ...methods.options import GivenOptions
from ...model.channel.motion import Motion
from ...model.link import LinkArguments
from .scores import Bench
from .sweeps import SweepBench

# The stages that each kind of estimator runs.
_SHARED = frozenset({"sensing", "noise", "verdict"})
_COHERENT = _SHARED | {"search", "fit", "pursuit", "assessment", "array_errors"}
_FIELD = _COHERENT | {"diffuse", "remainder"}
_COLOUR = _COHERENT | {"colour"}
_POWER = _SHARED | {"power", "array_errors"}
_GRID = _SHARED | {"grid"}
# Slow benches test only the stages that they are about.
_DRIFT, _TRACKING = frozenset({"cfo", "drift"}), frozenset({"tracking"})

_PAPER = LinkArguments()
_WIFI = LinkArguments(fft_size=64, subcarriers=52, delay_taps=16, rolloff=None)
_ONE_CHAIN = _WIFI | LinkArguments(rx_array=16, tx_chains=1, rx_chains=1, frames=64)
_STEERED = _WIFI | LinkArguments(rx_array=16, rx_beams="dft")
_SECTORS = _WIFI | LinkArguments(rx_array=8, tx_array=8, rx_beams="-45:45:12", tx_beams="-45:45:12")
_TONE = LinkArguments(fft_size=1, delay_taps=1, tx_array=1, rx_array=16, tx_chains=1, rx_chains=1)
_FEW_FRAMES, _MORE_FRAMES = _TONE | LinkArguments(frames=12), _TONE | LinkArguments(frames=24)
_ONE_END = _TONE | LinkArguments(rx_beams="-60:60:64")
_PLANAR = LinkArguments(tx_array=(2, 4), rx_array=(6, 6), frames=60)
_SMALL = LinkArguments(tx_array=4, rx_array=8, rx_chains=2, frames=30, delay_taps=8)

_MILD = Impairments(element_gain_db=1, element_phase_deg=20)
_ROUGH = Impairments(element_gain_db=2, element_phase_deg=43, coupling=0.25, filter_ripple_db=1)
_BEAM_ERRORS = Impairments(beam_gain_db=2, element_phase_deg=15)
_SPURS = Impairments(spurs=((9e6, -5), (-21e6, -10)))
_RADIOS = Impairments(carrier_offset=12e3, phase_noise=0.05, clock_offset_ppm=120)
_LARGE_OFFSETS = Impairments(carrier_offset=3e5, phase_noise=0.15, clock_offset_ppm=400)
_SLOW_RADIOS = Impairments(carrier_offset=8e3, phase_noise=0.02, clock_offset_ppm=40)
_INCOHERENT = Impairments(frame_phase_deg=180, frame_delay=2)

_PHASES, _TRACK = GivenOptions(track_phase=True), GivenOptions(track=True)
_POWERS, _NO_FIELD = GivenOptions(coherence="power"), GivenOptions(remainder=False)
_SLOW, _FAST = Motion(200, 0.05, 0.005), Motion(2400, 0.6, 0.06)


def _drifting(link: LinkArguments, snr_db: float, count: int, faults: Impairments) -> SweepBench:
    stages = _DRIFT if link is _STEERED else _DRIFT | _COHERENT
    return SweepBench(stages, link, "train", snr_db, count, _PHASES, faults, "phase")


def _tracked(
    link: LinkArguments, snr_db: float, count: int, hold: int, motion: Motion | None = None
) -> SweepBench:
    return SweepBench(_TRACKING, link, "train", snr_db, count, _TRACK, hold=hold, motion=motion)


def _of_powers(link: LinkArguments, source: str | int, snr_db: float) -> SweepBench:
    return SweepBench(_POWER, link, source, snr_db, 200, _POWERS, score="magnitudes")


PATH_BENCHES: dict[str, Bench] = {
    "rays -15 dB": SweepBench(_FIELD | _COLOUR, _PAPER, "train", -15, 60),
    "rays -5 dB": SweepBench(_FIELD, _PAPER, "train", -5, 80),
    "rays 5 dB": SweepBench(_FIELD | _COLOUR, _WIFI, "train", 5, 50),
    "rays 25 dB": SweepBench(_FIELD | _COLOUR, _WIFI, "train", 25, 20),
    "16 paths": SweepBench(_FIELD, _PAPER, 16, -5, 60),
    "3 paths 40 dB": SweepBench(_COHERENT, _PAPER, 3, 40, 40),
    "one chain": SweepBench(_FIELD | _COLOUR, _ONE_CHAIN, "train", 5, 100),
    "steered": SweepBench(_FIELD, _STEERED, "train", 5, 60),
    "sectors": SweepBench(_FIELD, _SECTORS, "train", 10, 60, score="magnitudes", missing=0.3),
    "few frames": SweepBench(_FIELD, _FEW_FRAMES, 2, 10, 200),
    "planar": SweepBench(_FIELD, _PLANAR, "train", 0, 30),
    "noise alone": SweepBench(_FIELD | _COLOUR, _PAPER, 0, 0, 150),
    "noise alone, few frames": SweepBench(_COHERENT, _FEW_FRAMES, 0, 0, 300),
    "diffuse rays": SweepBench(_FIELD, _WIFI, "diffuse", 5, 12),
    "60 paths": SweepBench(_FIELD, _PAPER, 60, 10, 10),
    "60 paths, small": SweepBench(_FIELD, _SMALL, 60, 15, 15),
    "rough": SweepBench(_FIELD, _WIFI, "train", 5, 12, faults=_ROUGH),
    "rough angle": SweepBench(_FIELD, _ONE_CHAIN, 1, 10, 60, faults=_MILD, score="angle"),
    "rough angle, steered": SweepBench(_COHERENT, _STEERED, 1, 5, 20, faults=_MILD, score="angle"),
    "rough, no field": SweepBench(_COHERENT, _ONE_CHAIN, "train", 20, 30, _NO_FIELD, _MILD),
    "stated noise": SweepBench(_SHARED, _PAPER, 16, -5, 60, stated=1),
    "stated noise, low": SweepBench(_SHARED, _ONE_CHAIN, "train", 0, 60, stated=0.7),
    "hidden incoherence": SweepBench(
        _SHARED | {"assessment"}, _ONE_CHAIN, "train", 10, 30, faults=_INCOHERENT
    ),
    "spurs": SweepBench(_COLOUR, _ONE_CHAIN, "train", 5, 50, faults=_SPURS),
    "drift": _drifting(_WIFI, 5, 20, _RADIOS),
    "drift -10 dB": _drifting(_PAPER, -10, 40, _RADIOS),
    "drift, large": _drifting(_ONE_CHAIN, 5, 50, _LARGE_OFFSETS),
    "drift, steered": _drifting(_STEERED, 5, 30, _SLOW_RADIOS),
    "no drift, steered": _drifting(_STEERED, 5, 20, Impairments()),
    "drift, noise alone": SweepBench(_DRIFT, _ONE_CHAIN, 0, 0, 60, _PHASES),
    "doppler": SweepBench(
        _COHERENT | {"cfo"},
        _ONE_CHAIN,
        5,
        5,
        40,
        GivenOptions(doppler=True),
        hold=1,
        motion=Motion(1e5),
    ),
    "doppler, steered": SweepBench(
        frozenset({"cfo"}),
        _STEERED,
        3,
        5,
        30,
        GivenOptions(doppler=True),
        hold=1,
        motion=Motion(3e3),
    ),
    "no coherence": SweepBench(
        _COHERENT | {"alignment", "power"},
        _ONE_CHAIN,
        "train",
        0,
        50,
        GivenOptions(coherence="none"),
        _INCOHERENT,
        "magnitudes",
    ),
    "tracking": replace(_tracked(_PAPER, -10, 120, 30, _SLOW), stages=_TRACKING | _COHERENT),
    "tracking, static": _tracked(_PAPER, -10, 300, 50),
    "tracking, 10 paths": replace(_tracked(_PAPER, -10, 400, 20), source=10),
    "tracking, fast": _tracked(_PAPER, -10, 240, 30, _FAST),
    "tracking, 20 dB": _tracked(_ONE_CHAIN, 20, 120, 20, _SLOW),
    "tracking, blockages": replace(_tracked(_PAPER, -5, 200, 40), blockage=10),
    "tracking, new scenes": _tracked(_PAPER, -10, 200, 1),
    "tracking, noise alone": SweepBench(_TRACKING, _ONE_CHAIN, 0, 0, 300, _TRACK),
    "tracking, steered": replace(_tracked(_STEERED, -5, 150, 30), missing=0.5),
    "tracking, rough": SweepBench(_TRACKING, _ONE_CHAIN, 1, 10, 90, _TRACK, _MILD, "angle", 15),
    "tracking, common delay": replace(
        _tracked(_ONE_CHAIN, -5, 240, 30, _SLOW), common=2, score="phase"
    ),
    "tracking, drift": SweepBench(
        _TRACKING, _ONE_CHAIN, "train", 0, 120, _TRACK | _PHASES, _RADIOS, "phase", 20, _SLOW
    ),
    "powers": _of_powers(_ONE_CHAIN, "train", 0),
    "powers, steered": _of_powers(_STEERED, "train", 0),
    "powers, sectors": replace(_of_powers(_SECTORS, "train", 10), faults=_BEAM_ERRORS),
    "powers, few frames": _of_powers(_MORE_FRAMES, 1, 15),
    "powers, noise alone": _of_powers(_ONE_CHAIN, 0, 0),
    "powers, rough angle": SweepBench(_POWER, _ONE_END, 1, 20, 100, _POWERS, _MILD, "angle"),
    "powers, steered angle": SweepBench(_POWER, _STEERED, 1, 10, 60, _POWERS, _MILD, "angle"),
    "sw-omp": SweepBench(_GRID, _PAPER, "train", -5, 30, method="sw-omp"),
    "refined": SweepBench(_GRID, _PAPER, "train", -5, 40, method="refined"),
    "refined -15 dB": SweepBench(_GRID, _PAPER, "train", -15, 40, method="refined"),
    "refined, sectors": SweepBench(
        _GRID, _SECTORS, "train", 10, 40, method="refined", score="magnitudes"
    ),
    "sw-omp, noise alone": SweepBench(_GRID, _PAPER, 0, 0, 60, method="sw-omp"),
}
