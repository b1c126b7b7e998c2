"""Measures a sweep's timing, carrier frequency offset (CFO) and noise from its preamble and gap.

A CFO moves the correlation peaks of the two chirps in opposite directions, and a delay moves them
alike. That separates the two. The phase from one period to the next then refines the CFO.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, special

from ...model.link import Link
from ...model.sensing import whitener
from ...model.signal.layout import PREAMBLE_BEAMS
from ..modulation.waveform import Waveform
from ..samples.phasors import phasors, power
from ..samples.rows import cut, project
from .start_scores import score_starts

# The falling chirp must show the rising one's paths by this many standard deviations.
_CERTAINTY = 8
# A tone looks the same in both halves of a preamble. A chirp is this much stronger in its own.
_CONTRAST = 3
# Up to this many starts, whose scores lie within these noise units, are judged by their frames.
_CANDIDATES, _TIE = 4, 15
# Added to the score of a start that is a whole period after the last, in noise units.
_PERIODIC_BONUS = 15
# Least correlation of the two chirps' responses at which the CFO counts as right.
AGREEING = 0.75
# A delay window may hold this share less than the best one.
_EXPENDABLE = 0.002
# False-alarm probability for a path at one lag. A false path could push real ones out of the
# delay window.
_PATH_FALSE_ALARM = 1e-6
# False-alarm probability for a faint sweep, at a time when one is due.
_SWEEP_FALSE_ALARM = 1e-6
# Differences in the frames' energy below this share of it are rounding.
_CLEANEST = 1e-6


class Alignment(NamedTuple):
    start: int
    carrier_offset: float  # cycles a sample
    agreement: float = 0.0  # how alike the two chirps' responses are, up to 1


class PreambleReader:
    def __init__(self, link: Link) -> None:
        self._link, self._layout, self._waveform = link, link.layout, Waveform(link)
        self.spectra = self._waveform.chirp_spectra
        period = self._layout.chirp
        bins = np.round(np.fft.fftfreq(period, 1 / period))
        centre = (link.subcarriers.min() + link.subcarriers.max()) / 2 * period / link.fft_size
        self._width = int(np.ptp(bins[self.spectra[0] != 0])) + 1
        from_centre = (bins - centre + period / 2) % period - period / 2
        self._filters = self.spectra.conj().astype(np.complex64)
        # Responses are read early by the most that the strongest path can lie behind the first.
        early, layout = link.delay_taps // 2, link.layout
        slots = np.r_[:PREAMBLE_BEAMS, PREAMBLE_BEAMS + layout.repeats]
        self._slot_ends = (slots + 1) * layout.slot - early
        taper = np.cos(np.pi * from_centre / self._width) * np.exp(
            2j * np.pi * bins * early / period
        )
        self._response_filters = (self._filters * taper).astype(np.complex64)[:, None, None]
        self._chirps = fft.ifft(self.spectra).astype(np.complex64)
        # Samples. Clocks that differ by 20 ppm move a sweep by 20 in each million.
        self.reach = period // 4
        # How far `confirm` reads from the start that it is given.
        self.confirmed_length = self.reach + layout.preamble + 2 * layout.slot
        self._lags = np.arange(link.delay_taps + 1)
        mixing = whitener(link.noisy_combiners[0])
        self._precision = mixing.conj().T @ mixing

    def locate(self, samples: np.ndarray, latest: int, expected: int | None) -> Alignment | None:
        """Finds the sweep that starts in samples[:, :latest], if there is one.

        Its window stays at the `expected` start if that leaves room for late paths.
        """
        end = latest + self._layout.preamble
        first, offset = self._lag_and_offset(self._correlate(samples[:, :end], 0))
        # A preamble that starts a little later would also fit in part, at the wrong place.
        correlations = self._correlate(samples[:, first : end + self._layout.preamble // 2], offset)
        scores, lag_weights = self._candidate_starts(correlations, first, expected)
        if not scores or max(scores, key=scores.__getitem__) > latest:
            return None
        scores = {start: score for start, score in scores.items() if start <= latest}
        # If the first or the last beam is in a fade, the preamble alone fits in two places.
        if len(scores) > 1:
            starts = list(scores)
            more = self._frame_scores(samples, starts, offset, lag_weights)
            scores = {start: scores[start] + add for start, add in zip(starts, more, strict=True)}
        coarse = Alignment(max(scores, key=scores.__getitem__), offset)
        candidates = [(self._responses(samples, coarse), coarse)]
        # Paths a few samples apart can fake a turn more or less in each period. Both chirps show
        # the same response only at the true offset.
        if self._agreement(candidates[0][0]) < AGREEING:
            others = [Alignment(coarse.start, offset + n / self._layout.chirp) for n in (-1, 1)]
            candidates += [(self._responses(samples, other), other) for other in others]
        return self._refine(
            *max(candidates, key=lambda candidate: self._agreement(candidate[0])), expected
        )

    def confirm(self, samples: np.ndarray, guess: Alignment) -> Alignment | None:
        """Much quicker than `locate`, for a sweep within `reach` of where it was expected."""
        expected, period, taps = guess.start, self._layout.chirp, self._link.delay_taps
        responses = self._responses(samples, guess)
        strongest = int(power(responses).sum(axis=(0, 1, 2, 3)).argmax())
        shift = (strongest - taps // 2 + period // 2) % period - period // 2
        if strongest >= taps and abs(shift) <= self.reach and expected + shift >= 0:
            guess, strongest = guess._replace(start=expected + shift), taps // 2
            responses = self._responses(samples, guess)
        found = self._refine(responses, guess, expected)
        if strongest >= taps or found.agreement < AGREEING:
            return None
        # Lost samples can move a sweep by whole periods, which its responses do not show.
        return found if self._is_alone(samples, guess, strongest) else None

    def is_faintly_there(self, samples: np.ndarray, guess: Alignment) -> bool:
        """For a sweep in a deep fade. With the CFO known, a slot's periods add up."""
        layout, taps = self._layout, self._link.delay_taps
        turned = samples[:, guess.start :][:, : layout.preamble]
        turned = turned * phasors(-guess.carrier_offset, layout.preamble)
        slots = turned.reshape(len(samples), 2, PREAMBLE_BEAMS, -1, layout.chirp).sum(axis=3)
        powers = power(fft.ifft(fft.fft(slots) * self._filters[:, None]))
        halves = np.sum(powers / (powers.mean(axis=3, keepdims=True) + 1e-30), axis=(0, 2))
        profile, looks = halves.sum(axis=0), powers[..., 0].size
        lag = profile.argmax()
        return bool(
            lag < taps
            and profile[lag] > special.gammainccinv(looks, _SWEEP_FALSE_ALARM / taps)
            # Frames and other signals may resemble one chirp, but not both.
            and halves[:, lag].min() > profile[lag] / 4
        )

    def mirrored_chains(self, samples: np.ndarray, found: Alignment) -> np.ndarray:
        """The chains that show the preamble only when they are conjugated."""
        if len(samples) == 1:
            return np.zeros(1, bool)
        part = samples[:, : found.start + self._layout.preamble]
        upright, mirrored = (
            power(self._responses(each, found).sum(axis=3)).sum(axis=(1, 2))
            for each in (part, part.conj())
        )
        return mirrored[:, self._lags].max(axis=1) > _CONTRAST**2 * upright.max(axis=1)

    def refine(self, samples: np.ndarray, found: Alignment, expected: int | None) -> Alignment:
        """Measures a sweep again, on samples that are cleaner than those in which it was found."""
        return self._refine(self._responses(samples, found), found, expected)

    def noise_var(self, sweep: np.ndarray) -> float:
        """At an antenna, on the pilots' subcarriers and in their units."""
        gap, size = sweep[:, self._waveform.gap], self._link.fft_size
        windows = gap[:, gap.shape[1] % size :].reshape(len(gap), -1, size)
        bins = fft.fft(windows, norm="ortho").take(self._link.subcarriers, axis=2)
        bins = bins.reshape(len(gap), -1)
        # The trace of the whitened covariance.
        total = np.vdot(self._precision, project(bins, bins)).real
        return float(total) / bins.size / self._waveform.level**2

    def _correlate(self, samples: np.ndarray, offset: float) -> np.ndarray:
        """Each period with each chirp: (chirp, Lr, period, lag)."""
        period = self._layout.chirp
        count = samples.shape[1] // period
        blocks = samples[:, : count * period]
        if offset:
            blocks = blocks * phasors(-offset, count * period)
        spectra = fft.fft(blocks.reshape(len(samples), count, period))
        return fft.ifft(spectra * self._filters[:, None, None], overwrite_x=True)

    def _lag_and_offset(self, correlations: np.ndarray) -> tuple[int, float]:
        """The lag is that of a window with the strongest path in its middle."""
        period = self._layout.chirp
        profiles = power(correlations).mean(axis=(1, 2), dtype=float)
        profiles = np.maximum(profiles / (np.median(profiles) + 1e-60) - 1, 0)
        products = (correlations[:, :, 1:] * correlations[:, :, :-1].conj()).sum(axis=(1, 2))
        fraction = np.angle(np.sum(products * profiles**2)) / (2 * np.pi)
        offsets = (fraction + np.arange(-(self._width // 8), self._width // 8 + 1)) / period
        rising, falling = fft.fft(
            np.maximum(profiles - 2 / np.sqrt(correlations[0, ..., 0].size), 0)
        )
        overlap = fft.ifft(falling * rising.conj()).real
        # The samples by which each offset makes the rising chirp early, and the other late.
        shifts = offsets * period**2 / self._width
        best = np.interp(2 * shifts, np.arange(period), overlap, period=period).argmax()
        lag = (profiles[0] + np.roll(profiles[1], -round(2 * shifts[best]))).argmax()
        return int(lag + round(shifts[best]) - self._link.delay_taps // 2) % period, float(
            offsets[best]
        )

    def _candidate_starts(
        self, correlations: np.ndarray, first: int, expected: int | None
    ) -> tuple[dict[int, float], np.ndarray]:
        """The periods from `first` on that may start the preamble, and weights for the lags."""
        period, chains = self._layout.chirp, self._link.rx_chains
        floors = np.median(power(correlations[..., ::8]).mean(axis=(0, 1)), axis=1)
        if not floors.any():
            return {}, self._lags
        near = correlations[..., self._lags]
        # Each period has its own noise level, so that a burst of interference does not count.
        near = near / np.sqrt(np.maximum(floors, np.median(floors[floors > 0])))[:, None]
        weights = np.maximum((power(near[0]).sum(axis=0) - chains).sum(axis=0), 0) ** 2
        weights /= max(weights.max(), 1e-30)
        scores, early, late = score_starts(self._layout, near, weights)
        if expected is not None:
            starts = first + np.arange(len(scores)) * period
            scores += _PERIODIC_BONUS * (np.abs(starts - expected) < period / 2)
        best, half = scores.argmax(), self._layout.preamble // 2 // period
        certain = late[1, best] > _CERTAINTY * np.sqrt(chains * half * np.sum(weights**2))
        distinct = early[0, best] + late[1, best] > _CONTRAST * (early[1, best] + late[0, best])
        close = np.flatnonzero((scores > 0.9 * scores[best] - _TIE) & certain & distinct)
        candidates = sorted(close, key=lambda index: -scores[index])[:_CANDIDATES]
        return {int(first + index * period): float(scores[index]) for index in candidates}, weights

    def _is_alone(self, samples: np.ndarray, guess: Alignment, lag: int) -> bool:
        """Whether no start that is whole periods away fits the path at `lag` nearly as well."""
        layout, period = self._layout, self._layout.chirp
        place, first = divmod(guess.start, period)
        count = place + (layout.preamble + 2 * layout.slot) // period
        count = min(count, (samples.shape[1] - first) // period)
        blocks = samples[:, first : first + count * period].reshape(len(samples), count, period)
        # The lag half a period away holds only noise.
        chirps = self._chirps[:, (np.arange(period) - lag + [[0], [period // 2]]) % period]
        chirps = chirps * phasors(guess.carrier_offset, period)
        near = np.moveaxis(project(blocks, chirps[:, 0]), -1, 0)
        near *= phasors(-guess.carrier_offset * period, count)
        floor = power(project(blocks[:, place::3], chirps[:, 1])).mean()
        scores = score_starts(layout, near[..., None] / np.sqrt(floor + 1e-30), np.ones(1))[0]
        return bool(np.all(np.delete(scores, place) < scores[place] - _TIE))

    def _frame_scores(
        self, samples: np.ndarray, starts: list[int], offset: float, weights: np.ndarray
    ) -> list[float]:
        """For each start, the frames' energy at the preamble's delays, in noise units."""
        link, gap, size = self._link, self._waveform.gap, self._link.fft_size
        # The gaps of all the starts have a part in common, or one near it.
        quiet = samples[:, max(starts) + gap.start : min(starts) + gap.stop]
        if quiet.shape[1] < self._layout.chirp:
            quiet = samples[:, starts[0] :][:, gap]
        dc = quiet.mean(axis=1, keepdims=True)
        turned = (samples - dc) * phasors(-offset, samples.shape[1])
        energies = []
        for start in starts:
            spectra = np.zeros((link.frames, link.rx_chains, size), np.complex64)
            spectra[..., link.subcarriers] = self._waveform.pilots(turned[:, start:])
            profile = power(fft.ifft(spectra)).sum(axis=(0, 1), dtype=float)
            energies.append(float(profile[self._lags % size] @ weights))
        floor = power(quiet - dc).mean(dtype=float) / self._waveform.level**2
        floor = max(floor * len(link.subcarriers) / size**2, _CLEANEST * max(energies), 1e-60)
        return [energy / floor for energy in energies]

    def _responses(self, samples: np.ndarray, alignment: Alignment) -> np.ndarray:
        """The impulse response in the last two periods of each slot: (Lr, chirp, beam, 2, lag)."""
        period, offset = self._layout.chirp, alignment.carrier_offset
        blocks = cut(samples, alignment.start + self._slot_ends - 2 * period, 2 * period)
        blocks *= phasors(-offset, 2 * period)
        spectra = fft.fft(
            blocks.reshape(len(samples), 2, PREAMBLE_BEAMS, 2, period), overwrite_x=True
        )
        turns = np.exp(-2j * np.pi * offset * (self._slot_ends - 2 * period)).astype(np.complex64)
        spectra *= turns.reshape(2, PREAMBLE_BEAMS, 1, 1) * self._response_filters
        return fft.ifft(spectra, overwrite_x=True)

    def _agreement(self, responses: np.ndarray) -> float:
        near = responses[..., self._lags].sum(axis=3)
        weights = power(near).sum(axis=(0, 1, 2), dtype=float)
        products = (near[:, 1] * near[:, 0].conj()).sum(axis=0) @ weights
        # The residual CFO turns beams alike only if they are equally far apart.
        total = np.abs(products).sum() if self._layout.mirrored else abs(products.sum())
        return float(2 * total / (weights @ weights + 1e-200))

    def _refine(self, responses: np.ndarray, coarse: Alignment, expected: int | None) -> Alignment:
        layout, period, taps = self._layout, self._layout.chirp, self._link.delay_taps
        profile = power(responses).mean(axis=(0, 1, 2, 3), dtype=float)
        floor = np.median(profile)
        looks, lags = responses[..., 0].size, np.arange(-taps, 2 * taps)
        least = min(
            floor * special.gammainccinv(looks, _PATH_FALSE_ALARM) / looks, profile[lags].max()
        )
        signal = np.where(profile[lags] >= least, np.maximum(profile[lags] - floor, 0), 0)
        weights, near = signal / (profile[lags] + 1e-60), responses[..., lags]

        turn = np.sum(near[..., 1, :] * near[..., 0, :].conj() * weights)
        rest = float(np.angle(turn)) / (2 * np.pi * period)
        # The same beams come again with the other chirp, if that is not too far to count turns.
        if layout.slot <= 4 * period:
            products = np.sum(near[:, 1] * near[:, 0].conj() * weights, axis=(0, 2, 3))
            spans = 2 * np.pi * layout.repeat_distances
            turns = products * np.exp(-1j * rest * spans)
            if not layout.mirrored:
                turns, spans = turns.sum(keepdims=True), spans[:1]
            rest += float(np.angle(turns) @ (abs(turns) * spans) / (abs(turns) @ spans**2 + 1e-60))

        held = np.convolve(signal, np.ones(taps), "valid")
        good = lags[np.flatnonzero(held >= (1 - _EXPENDABLE) * held.max())] + coarse.start
        # Paths too weak to see here are likelier to come after the others than before them.
        start = expected if expected in good[len(good) // 3 :] else good[3 * len(good) // 4]
        return Alignment(int(start or 0), coarse.carrier_offset + rest, self._agreement(responses))
