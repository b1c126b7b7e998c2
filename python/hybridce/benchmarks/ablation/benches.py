"""The benches of the estimators: training rays and drawn paths, on many kinds of link."""

from ...emulation.impairments import Impairments
from ...model.channel.motion import Motion
from .scores import Bench
from .sweeps import SweepBench

# The stages that each kind of estimator runs.
_SHARED = frozenset({"sensing", "noise", "verdict"})
_COHERENT = _SHARED | {"search", "fit", "pursuit", "assessment", "array_errors"}
_FIELD = _COHERENT | {"diffuse", "remainder"}
_COLOUR = _COHERENT | {"colour"}
_DRIFT = _COHERENT | {"cfo", "drift"}
_DOPPLER = _COHERENT | {"cfo", "doppler"}
_TRACKING = _COHERENT | {"tracking"}
_POWER = _SHARED | {"power", "array_errors"}
_GRID = _SHARED | {"grid"}

_PAPER: dict[str, object] = {}
_WIFI = {"fft_size": 64, "subcarriers": 52, "delay_taps": 16, "rolloff": None}
_ONE_CHAIN = _WIFI | {"rx_array": 16, "tx_chains": 1, "rx_chains": 1, "frames": 64}
_STEERED = _WIFI | {"rx_array": 16, "rx_beams": "dft"}
_SECTORS = _WIFI | {"rx_array": 8, "tx_array": 8, "rx_beams": "-45:45:12", "tx_beams": "-45:45:12"}
_TONE = {"fft_size": 1, "delay_taps": 1, "tx_array": 1, "tx_chains": 1, "rx_chains": 1}
_FEW_FRAMES = _TONE | {"rx_array": 16, "frames": 12}
_ONE_END = _TONE | {"rx_array": 16, "rx_beams": "-60:60:64"}
_PLANAR = {"tx_array": (2, 4), "rx_array": (6, 6), "frames": 60}
_SMALL = {"tx_array": 4, "rx_array": 8, "rx_chains": 2, "frames": 30, "delay_taps": 8}

_MILD = Impairments(element_gain_db=1, element_phase_deg=20)
_ROUGH = Impairments(element_gain_db=2, element_phase_deg=43, coupling=0.25, filter_ripple_db=1)
_BEAM_ERRORS = Impairments(beam_gain_db=2, element_phase_deg=15)
_SPURS = Impairments(spurs=((9e6, -5), (-21e6, -10)))
_RADIOS = Impairments(carrier_offset=12e3, phase_noise=0.05, clock_offset_ppm=120)
_LARGE_OFFSETS = Impairments(carrier_offset=3e5, phase_noise=0.15, clock_offset_ppm=400)
_SLOW_RADIOS = Impairments(carrier_offset=8e3, phase_noise=0.02, clock_offset_ppm=40)
_INCOHERENT = Impairments(frame_phase_deg=180, frame_delay=2)

_PHASES, _TRACK, _POWERS = {"track_phase": True}, {"track": True}, {"coherence": "power"}
_SLOW, _FAST = Motion(200, 0.05, 0.005), Motion(2400, 0.6, 0.06)


def _drifting(link: dict, snr_db: float, count: int, faults: Impairments) -> SweepBench:
    # Steered beams take ten times as long, so they test only the stages that know of them.
    stages = frozenset({"cfo", "drift"}) if link is _STEERED else _DRIFT
    return SweepBench(stages, link, "train", snr_db, count, _PHASES, faults, "phase")


def _of_powers(link: dict, source: str | int, snr_db: float, faults: Impairments) -> SweepBench:
    return SweepBench(_POWER, link, source, snr_db, 80, _POWERS, faults, "magnitudes")


BENCHES: dict[str, Bench] = {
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
    "rough angle, steered": SweepBench(_COHERENT, _STEERED, 2, 5, 15, faults=_MILD, score="angle"),
    "spurs": SweepBench(_COLOUR, _ONE_CHAIN, "train", 5, 50, faults=_SPURS),
    "drift": _drifting(_WIFI, 5, 20, _RADIOS),
    "drift -10 dB": _drifting(_PAPER, -10, 40, _RADIOS),
    "drift, large": _drifting(_ONE_CHAIN, 5, 50, _LARGE_OFFSETS),
    "drift, steered": _drifting(_STEERED, 5, 30, _SLOW_RADIOS),
    "no drift, steered": _drifting(_STEERED, 5, 20, Impairments()),
    "drift, noise alone": SweepBench(frozenset({"cfo", "drift"}), _ONE_CHAIN, 0, 0, 60, _PHASES),
    "doppler": SweepBench(
        _DOPPLER, _ONE_CHAIN, 5, 5, 40, {"doppler": True}, hold=1, motion=Motion(1e5)
    ),
    "no coherence": SweepBench(
        _COHERENT | {"alignment", "power"},
        _ONE_CHAIN,
        "train",
        0,
        50,
        {"coherence": "none"},
        _INCOHERENT,
        "magnitudes",
    ),
    "tracking": SweepBench(_TRACKING, _PAPER, "train", -10, 120, _TRACK, hold=30, motion=_SLOW),
    **{
        f"tracking, {name}": SweepBench(frozenset({"tracking"}), *arguments, **more)
        for name, arguments, more in (
            ("static", (_PAPER, "train", -10, 300, _TRACK), {"hold": 50}),
            ("fast", (_PAPER, "train", -10, 240, _TRACK), {"hold": 30, "motion": _FAST}),
            ("20 dB", (_ONE_CHAIN, "train", 20, 120, _TRACK), {"hold": 20, "motion": _SLOW}),
            ("blockages", (_PAPER, "train", -5, 200, _TRACK), {"hold": 40, "blockage": 10}),
            ("new scenes", (_PAPER, "train", -10, 80, _TRACK), {"hold": 1}),
            ("noise alone", (_ONE_CHAIN, 0, 0, 300, _TRACK), {}),
            ("steered", (_STEERED, "train", -5, 150, _TRACK), {"hold": 30, "missing": 0.5}),
            ("rough", (_ONE_CHAIN, 2, 10, 90, _TRACK, _MILD, "angle"), {"hold": 15}),
            (
                "common delay",
                (_ONE_CHAIN, "train", -5, 240, _TRACK),
                {"hold": 30, "motion": _SLOW, "common": 2, "score": "phase"},
            ),
            (
                "drift",
                (_ONE_CHAIN, "train", 0, 120, _TRACK | _PHASES, _RADIOS, "phase"),
                {"hold": 20, "motion": _SLOW},
            ),
        )
    },
    "powers": _of_powers(_ONE_CHAIN, "train", 0, Impairments()),
    "powers, steered": _of_powers(_STEERED, "train", 0, Impairments()),
    "powers, sectors": _of_powers(_SECTORS, "train", 10, _BEAM_ERRORS),
    "powers, few frames": _of_powers(_FEW_FRAMES | {"frames": 24}, 1, 15, Impairments()),
    "powers, noise alone": _of_powers(_ONE_CHAIN, 0, 0, Impairments()),
    "powers, rough angle": SweepBench(_POWER, _ONE_END, 1, 20, 100, _POWERS, _MILD, "angle"),
    "powers, steered angle": SweepBench(_POWER, _STEERED, 2, 10, 60, _POWERS, _MILD, "angle"),
    "sw-omp": SweepBench(_GRID, _PAPER, "train", -5, 30, {"method": "sw-omp"}),
    "refined": SweepBench(_GRID, _PAPER, "train", -5, 40, {"method": "refined"}),
    "refined -15 dB": SweepBench(_GRID, _PAPER, "train", -15, 40, {"method": "refined"}),
    "refined, sectors": SweepBench(
        _GRID, _SECTORS, "train", 10, 40, {"method": "refined"}, score="magnitudes"
    ),
    "sw-omp, noise alone": SweepBench(_GRID, _PAPER, 0, 0, 60, {"method": "sw-omp"}),
}
