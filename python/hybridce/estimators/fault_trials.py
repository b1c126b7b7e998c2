"""Fits a sweep under each of the usual faults of a bench, to see which would explain it."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..methods.causes import DRIFTING, MOVING, NOT_COHERENT
from ..methods.incoherent import FromPowers, WithoutCoherence
from ..methods.options import Options
from ..methods.registry import DEFAULT_METHOD, method_class
from ..model.antennas.codebook import Codebook, repeats_beams
from ..model.estimate import Estimate
from ..model.link import Link
from ..model.sensing import Correlator, Sensing

# These were found by trial on ray-traced channels, with 8 to 64 antennas and 1 to 4 chains.
# A few paths hold most of a channel's power, and keep each trial short.
_PATHS = 6
# Phases that scatter more from frame to frame, in radians, do not merely drift.
_WILD_STEP = 0.5
# If the beams as described predict half the signal, what they miss shows whether the frames are
# steady. They are, unless this share of it lies in their phases, or at delays without paths.
_HALF_RIGHT_DB, _UNSTEADY = -3, 0.25
# Another wiring gets a trial if its highest correlation has this share of the best one's.
_PROMISING = 0.8
# With more chains, only neighbours are exchanged.
_FEW_CHAINS = 4

Trial = Callable[[np.ndarray], Estimate]
# An index into the pilots.
_Order = slice | np.ndarray | tuple[slice, list[int]]


class _Wiring(NamedTuple):
    """A fault that the pilots in another `order`, or another codebook's `sensing`, would undo."""

    fault: str
    order: _Order
    sensing: Sensing
    correlator: Correlator | None
    trial: Trial

    def peak(self, pilots: np.ndarray) -> float:
        """The most of any tap's energy that one path explains, up to a factor."""
        assert self.correlator
        white = self.sensing.whiten(pilots[self.order])
        return float(self.correlator.correlate(white)[0].delay_images[0].max())


class FaultTrials:
    """Its estimators are made when the first sweep needs them.

    paths_absorb_phases: the frames are taken as coherent, and repeat their beams. A path for each
        frame then fits any phases and delays, and no frame is left to refute it.
    """

    def __init__(self, sensing: Sensing, options: Options) -> None:
        self._sensing, self._coherence = sensing, options.coherence
        self._track_phase, link = bool(options.track_phase), sensing.link
        self._doppler, self._deadline = options.doppler, options.deadline
        self.paths_absorb_phases = (
            repeats_beams(link.codebook)
            and options.coherence == "full"
            and link.frames > 1
            and len(link.subcarriers) > 1
            and not self._track_phase
        )

    def prepare(self) -> None:
        _ = self.faults, self.paths_absorb_phases and self._of_magnitudes

    @cached_property
    def faults(self) -> list[str]:
        """The likelier ones first."""
        return [each.fault for each in self._wirings[1:]] + [DRIFTING, MOVING, NOT_COHERENT] * bool(
            self._motions
        )

    def gains_db(self, pilots: np.ndarray) -> dict[str, float]:
        """By how much the correction of each fault lowers the predicted error, if it was tried."""
        described = self._as_described(pilots)
        gains: dict[str, float] = {}
        for fault, result in self._trials(pilots, described):
            # Magnitudes are easier to predict than pilots, so beside those they must fit well.
            unfair = result._parts is not None and result._suspect and self._coherence == "full"
            if unfair or result.predicted_nmse_db > _HALF_RIGHT_DB:
                continue
            if fault == DRIFTING and not _is_smooth(result):
                fault = NOT_COHERENT
            gain = described.predicted_nmse_db - result.predicted_nmse_db
            gains[fault] = max(gain, gains.get(fault, gain))
        return gains

    def magnitudes_error(self, pilots: np.ndarray) -> float:
        """The arrays' errors as the magnitudes show them, whatever the frames' phases are."""
        if self._of_magnitudes is None:
            return 0.0
        return self._of_magnitudes.estimate(self._sensing.whiten(pilots), None).array_error

    @cached_property
    def _of_magnitudes(self) -> FromPowers | None:
        with suppress(ValueError):
            return FromPowers(self._sensing, Options(deadline=self._deadline))
        return None

    def _trials(self, pilots: np.ndarray, described: Estimate) -> Iterator[tuple[str, Estimate]]:
        """Of the faults that a quick look does not rule out."""
        half_right = described.predicted_nmse_db < _HALF_RIGHT_DB
        own, *wirings = self._wirings
        # A correlation needs steady frames, or phases that make them so.
        if own.correlator and (half_right or not (self._track_phase or self._doppler)):
            phases = described.frame_phases
            steady = pilots if phases is None else pilots * np.exp(-1j * phases)[:, None, None]
            peaks = [
                each.peak(steady) if not self._deadline.cuts() else 0 for each in self._wirings
            ]
            least = _PROMISING * max(peaks)
            wirings = [each for each, peak in zip(wirings, peaks[1:], strict=True) if peak >= least]
        for each in wirings:
            if not self._deadline.cuts():
                yield each.fault, each.trial(pilots[each.order])
        if self.paths_absorb_phases or not (
            half_right and described._unsteady < _UNSTEADY * described.misfit
        ):
            yield from (
                (fault, trial(pilots))
                for fault, trial in self._motions
                if not self._deadline.cuts()
            )

    def _trial(
        self, sensing: Sensing, coherence: str | None, track_phase: bool, doppler: bool = False
    ) -> Trial:
        make = method_class(DEFAULT_METHOD, sensing.link, Options(coherence=coherence))
        method = make(
            sensing,
            Options(
                max_paths=_PATHS,
                track_phase=track_phase,
                doppler=doppler,
                remainder=False,
                deadline=self._deadline,
            ),
        )
        return lambda pilots: method.estimate(sensing.whiten(pilots), None)

    def _aligned(self) -> Trial:
        """It is judged on the pilots themselves, not on their magnitudes."""
        options = Options(max_paths=_PATHS, remainder=False, deadline=self._deadline)
        aligned = WithoutCoherence(self._sensing, options).aligned
        return lambda pilots: aligned(self._sensing.whiten(pilots))

    @cached_property
    def _as_described(self) -> Trial:
        return self._trial(self._sensing, self._coherence, self._track_phase, self._doppler)

    @cached_property
    def _wirings(self) -> list[_Wiring]:
        """The first is the one that was described."""
        sensing, link = self._sensing, self._sensing.link

        def correlator(of: Sensing) -> Correlator | None:
            return Correlator(of, kp=1) if self._coherence == "full" else None

        own = _Wiring("", np.s_[:], sensing, correlator(sensing), self._as_described)
        wirings = [own, *(own._replace(fault=f, order=o) for f, o in _misplaced_pilots(link))]
        for fault, codebook in _other_codebooks(link):
            other = Sensing(link.replace(codebook=codebook), sensing.of_powers)
            trial = self._trial(other, self._coherence, self._track_phase)
            wirings.append(_Wiring(fault, own.order, other, correlator(other), trial))
        return wirings

    @cached_property
    def _motions(self) -> list[tuple[str, Trial]]:
        sensing, faults = self._sensing, []
        if self._coherence == "full":
            if not self._track_phase and sensing.link.frames > 1:
                faults.append((DRIFTING, self._trial(sensing, "full", True)))
            if not self._doppler and sensing.link.frames > 1:
                faults.append((MOVING, self._trial(sensing, "full", self._track_phase, True)))
            # A link can be too large for a fit without coherence.
            with suppress(ValueError):
                trial = (
                    self._aligned()
                    if self.paths_absorb_phases
                    else self._trial(sensing, "none", False)
                )
                faults.append((NOT_COHERENT, trial))
        return faults


def _is_smooth(tracked: Estimate) -> bool:
    return bool(np.diff(np.asarray(tracked.frame_phases)).std() < _WILD_STEP)


def _exchanges(chains: int) -> Iterator[tuple[str, list[int]]]:
    for first, second in itertools.combinations(range(chains), 2):
        if chains <= _FEW_CHAINS or second == first + 1:
            order = list(range(chains))
            order[first], order[second] = second, first
            yield f"chains {first} and {second} are swapped: check the cables", order


def _misplaced_pilots(link: Link) -> Iterator[tuple[str, _Order]]:
    for text, order in _exchanges(link.rx_chains):
        yield f"receive {text}", np.s_[:, order]
    for shift, when in ((-1, "late"), (1, "early")):
        yield (
            f"the beams switch one frame {when}: check the beam table",
            np.roll(np.arange(link.frames), shift),
        )


def _other_codebooks(link: Link) -> Iterator[tuple[str, Codebook]]:
    precoders, combiners, symbols = (
        link.codebook.precoders,
        link.codebook.combiners,
        link.codebook.symbols,
    )
    for text, order in _exchanges(link.tx_chains):
        yield f"transmit {text}", Codebook(precoders, combiners, symbols[:, order])
    advice = "are conjugated: the codebook must give y = W^H H F q"
    yield f"the combiners {advice}", Codebook(precoders, combiners.conj(), symbols)
    yield f"the precoders {advice}", Codebook(precoders.conj(), combiners, symbols)
    yield f"both ends' beams {advice}", Codebook(precoders.conj(), combiners.conj(), symbols)
