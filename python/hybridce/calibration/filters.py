"""Learns each receive chain's response over the band, as polynomials in the frequency.

All chains share one, which holds the transmitter's too. Each has a second one on top.
"""

import numpy as np

from ..model.antennas.calibration import CalibrationArguments
from ..model.link import Link
from .sweep_fits import SweepFit

# The degrees of polynomial that are tried.
_DEGREES = (2, 4, 6, 9, 13, 18, 26, 38, 64)
# What a filter must lower the error of the frames left out by, in variances of the residual.
_PENALTY = 3.0
# Below this share of the mean, dividing by a filter would only amplify noise.
_FLOOR = 0.01


class Filters:
    """`response` is (Lr, K), or None while no filter is known."""

    def __init__(self, link: Link) -> None:
        self._start = self.response = link.filters
        self._bins, self._chains = link.subcarriers, link.rx_chains
        self._order, self._rates = np.argsort(self._bins), link.subcarriers / link.fft_size
        self._rate = link.frame_time and link.sample_rate
        # A sampled pulse changes its shape with the delay, so it tells the filter's own.
        self._delay_is_free = link.rolloff is None
        self.degrees = 0, 0
        self.reset()

    def reset(self) -> None:
        self._sums = np.zeros((2, 2, self._chains, len(self._bins)), complex)

    def add(self, fit: SweepFit, left_out: np.ndarray) -> None:
        if fit.by_subcarrier is None:
            return
        for side, frames in enumerate((~left_out, left_out)):
            model, pilots = (each[frames] for each in fit.by_subcarrier)
            for row, other in enumerate((pilots, model)):
                self._sums[side, row] += np.sum(model.conj() * other, axis=0) / fit.variance

    def update(self, choosing: bool) -> None:
        """If `choosing`, the frames left out choose the degrees."""
        if not self._sums.any():
            return
        # Against the filters that the link came with.
        ratio = np.ones(1) if self.response is None else self.response / self._base()
        correlations, weights = (
            self._sums[:, 0] / ratio.conj(),
            self._sums[:, 1].real / np.abs(ratio) ** 2,
        )
        if choosing:
            degrees = [0, *(d for d in _DEGREES if d < len(self._bins))]

            def loss(trial: tuple[int, int]) -> float:
                fitted = self._fit(correlations[0], weights[0], trial)
                misses = (
                    weights[1] * np.abs(fitted) ** 2 - 2 * (fitted.conj() * correlations[1]).real
                )
                return float(misses.sum() + _PENALTY * np.count_nonzero(trial))

            shared, _ = min(((degree, 0) for degree in degrees), key=loss)
            own = [0, 1, *degrees[1:]] if self._chains > 1 and len(self._bins) > 1 else [0]
            self.degrees = min(((shared, degree) for degree in own), key=loss)
        fitted = self._pinned(self._fit(correlations[0], weights[0], self.degrees))
        self.response = fitted * self._base() if any(self.degrees) else self._start

    def settings(self) -> CalibrationArguments:
        """Its arguments of a `Calibration`."""
        if self.response is None:
            return {}
        filters, frequencies = self.response[:, self._order], self._rates[self._order]
        return {"filters": filters, "frequencies": frequencies, "sample_rate": self._rate}

    def _base(self) -> np.ndarray:
        return np.ones(1) if self._start is None else self._start

    def _fit(
        self, correlation: np.ndarray, weight: np.ndarray, degrees: tuple[int, int]
    ) -> np.ndarray:
        shared = self._polynomial(correlation.sum(axis=0), weight.sum(axis=0), degrees[0])
        rests = zip(correlation * shared.conj(), weight * np.abs(shared) ** 2, strict=True)
        return shared * np.array([self._polynomial(*rest, degrees[1]) for rest in rests])

    def _polynomial(self, correlation: np.ndarray, weight: np.ndarray, degree: int) -> np.ndarray:
        places = (self._bins - self._bins.mean()) / max(
            np.abs(self._bins - self._bins.mean()).max(), 1
        )
        basis = np.linalg.qr(np.polynomial.legendre.legvander(places, degree))[0]
        ridge = 1e-9 * weight.mean() + 1e-300
        gram = (basis.T * (weight + ridge)) @ basis
        return basis @ np.linalg.solve(gram, basis.T @ (correlation + ridge))

    def _pinned(self, response: np.ndarray) -> np.ndarray:
        """A common delay belongs to the paths, and each chain's mean gain to the chain."""
        rates, weights = self._rates[self._order], np.mean(np.abs(response), axis=0)[self._order]
        phases = np.unwrap(np.angle(response[:, self._order])).mean(axis=0)
        if len(rates) > 1 and self._delay_is_free:
            response = response * np.exp(
                -1j * np.polyfit(rates, phases, 1, w=weights)[0] * self._rates
            )
        response = response / np.sqrt(np.mean(np.abs(response) ** 2, axis=1, keepdims=True))
        response = response * np.exp(-1j * np.angle(response.sum(axis=1, keepdims=True)))
        return np.where(np.abs(response) < _FLOOR, _FLOOR, response)
