"""Finds the sweep in a stretch of samples, whose spectrum may be inverted and whose rate wrong."""

from typing import NamedTuple

import numpy as np

from ...model.link import Link
from ...model.signal.layout import PREAMBLE_BEAMS
from .. import faults
from ..correction.tones import find_tones, notch
from ..samples.phasors import largest
from .preamble import AGREEING, Alignment, PreambleReader
from .sample_rate import MAX_ERROR, RateMeter, resample

# After a sweep that came on time, this many more may skip the full search, which takes three
# times as long.
_TRUSTED = 50
# Periods in which tones are sought. In more, the chirp's own lines would be resolved as tones.
_LOOK = 4
# A hundred times the resolution of single precision.
_ROUNDING = 1e-5
# The two chirps of a sweep agree at least this well. Strong frames that pass for one gave 0.4.
_PLAUSIBLE = 0.5
# A wrong rate is measured and undone at most so often on one sweep, and then averaged over sweeps.
_PASSES, _AVERAGED = 4, 8


class Aligned(NamedTuple):
    samples: np.ndarray  # upright, and at the link's rate
    found: Alignment
    ratio: float  # given samples for each of these


class Aligner:
    """A stretch has `before` samples, then the period that was flagged and the rest of a sweep."""

    def __init__(self, link: Link) -> None:
        self._link, self._layout = link, link.layout
        self.reader, self._meter = PreambleReader(link), RateMeter(link)
        slot, period = self._layout.slot, self._layout.chirp
        self.before = PREAMBLE_BEAMS * slot + 2 * period
        self.length = self.before + self._layout.length + 3 * period
        self._latest = self.before + 2 * period
        self.inverted = np.zeros(link.rx_chains, bool)
        self.ratio, self._measured = 1.0, 0
        self._trusted, self._carrier_offset, self._had_tones = 0, 0.0, False

    def faults(self) -> list[str]:
        found = [faults.inverted(self.inverted)] if self.inverted.any() else []
        if self.ratio != 1:
            found.append(faults.wrong_rate(self.ratio, self._link.sample_rate, corrected=True))
        return found

    def align(self, given: np.ndarray, valid: slice, expected: int | None) -> Aligned | None:
        """Outside `valid`, the samples are zeros. `expected` is where a sweep is due."""
        due = expected is not None and expected < self._latest
        guess = Alignment(round((expected or 0) / self.ratio), self._carrier_offset)
        if due and self._trusted > 0:
            self._trusted -= 1
            samples, inside = self._corrected(given, valid, self.inverted, self.ratio)
            clean = samples[:, : guess.start + self.reader.confirmed_length]
            clean = self._notched(clean, inside) if self._had_tones else clean
            if found := self.reader.confirm(clean, guess):
                return self._accept(Aligned(samples, found, self.ratio))
        samples, clean = self._prepare(given, valid, self.inverted, self.ratio)
        self._had_tones = clean is not samples
        found = self.reader.locate(clean, self._latest, guess.start if due else None)
        # A false flag between two sweeps says nothing against the next.
        if due or found:
            self._trusted = 0
        if found and (mirrored := self.reader.mirrored_chains(clean, found)).any():
            self.inverted = self.inverted ^ mirrored
            samples, clean = self._prepare(given, valid, self.inverted, self.ratio)
            found = self.reader.locate(clean, self._latest, None)
        aligned = found and self._at_true_rate(
            given, valid, Aligned(samples, found, self.ratio), clean
        )
        if aligned and aligned.found.agreement >= _PLAUSIBLE:
            settled = self.ratio == 1 or self._measured == _AVERAGED
            if due and settled and abs(aligned.found.start - guess.start) < self.reader.reach:
                self._trusted = _TRUSTED
            return self._accept(aligned)
        if due and self.reader.is_faintly_there(clean, guess):
            return Aligned(samples, guess, self.ratio)
        return None

    def try_inverted(self, given: np.ndarray, valid: slice) -> bool:
        """Takes the spectrum for inverted from now on, if that shows a sweep clearly."""
        _, clean = self._prepare(given, valid, ~self.inverted, self.ratio)
        found = self.reader.locate(clean, self._latest, None)
        if found is None or found.agreement < AGREEING:
            return False
        self.inverted = ~self.inverted
        return True

    def _accept(self, aligned: Aligned) -> Aligned:
        self._carrier_offset = aligned.found.carrier_offset
        return aligned

    def _at_true_rate(
        self, given: np.ndarray, valid: slice, first: Aligned, clean: np.ndarray
    ) -> Aligned:
        aligned, error = first, self._meter.measure(clean, first.found)
        if not self._meter.matters(error):
            if self.ratio != 1 and abs(error.share) < self._meter.harmless > 4 * error.deviation:
                self._measured = min(self._measured + 1, _AVERAGED)
                self.ratio *= 1 + error.share / self._measured
            return first
        for _ in range(_PASSES):
            ratio = aligned.ratio * (1 + error.share)
            if abs(ratio - 1) > MAX_ERROR:
                return first
            ratio = ratio if abs(ratio - 1) > self._meter.harmless / 2 else 1.0
            samples, clean = self._prepare(given, valid, self.inverted, ratio)
            if (found := self.reader.locate(clean, self._latest, None)) is None:
                return first
            aligned, error = Aligned(samples, found, ratio), self._meter.measure(clean, found)
            if abs(error.share) < max(2 * error.deviation, self._meter.harmless / 20):
                break
        if aligned.found.agreement < max(min(first.found.agreement, AGREEING), _PLAUSIBLE):
            return first
        self.ratio, self._measured = aligned.ratio, 1
        return aligned

    def _prepare(
        self, given: np.ndarray, valid: slice, inverted: np.ndarray, ratio: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The corrected samples, and the same without tones, for the preamble's reader."""
        samples, valid = self._corrected(given, valid, inverted, ratio)
        return samples, self._notched(samples, valid)

    def _corrected(
        self, samples: np.ndarray, valid: slice, inverted: np.ndarray, ratio: float
    ) -> tuple[np.ndarray, slice]:
        if inverted.any():
            samples = np.where(inverted[:, None], samples.conj(), samples)
        if ratio != 1:
            samples = resample(samples, ratio, self.length)
            valid = slice(int(valid.start / ratio), int(valid.stop / ratio))
        return samples, valid

    def _notched(self, samples: np.ndarray, valid: slice) -> np.ndarray:
        """Without the tones that stand out of the preamble, and so would mislead its reader."""
        period = self._layout.chirp
        look = samples[:, max(self.before, valid.start) : valid.stop][:, : _LOOK * period]
        if look.shape[1] < _LOOK * period or not (cycles := find_tones(look)).size:
            return samples
        rest = samples.copy()
        notch(rest[:, valid], cycles, period)
        # What rounding leaves of a pure tone has patterns that can pass for a chirp.
        left = largest(rest) > _ROUNDING * largest(look)
        return rest if left else np.zeros_like(rest)
