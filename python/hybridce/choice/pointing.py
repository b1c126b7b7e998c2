"""Where each beam of a table points."""

import math

import numpy as np

from ..model.antennas.codebook import Codebook, distinct_beams, selects_beams
from ..model.antennas.response import Response
from ..model.estimate import Pointing
from ..model.link import Link

# A beam that gathers less of what its weights could, in its best direction, points nowhere. Random
# beams of 16 elements reach about 0.25, and a taper with rounded phases 0.6.
_FOCUSED = 0.45
# Points on each axis of the search grid, and iterations. Each narrows it to two of its steps.
_POINTS, _ITERATIONS = 9, 6


class Pointer:
    """Finds a beam's direction when it is first asked for."""

    def __init__(self, link: Link, table: Codebook) -> None:
        self._responses = link.tx_response, link.rx_response
        self._ends = distinct_beams(table)
        self._known: dict[tuple[int, int, int], Pointing] = {}

    def __call__(self, frame: int, chain: int) -> tuple[Pointing, Pointing]:
        """Of the transmitter, and of one receive chain."""
        return self._of_end(0, frame, 0), self._of_end(1, frame, chain)

    def _of_end(self, end: int, frame: int, chain: int) -> Pointing:
        beam = int(self._ends[end].of_frame[frame])
        if (end, beam, chain) not in self._known:
            weights = self._ends[end].beams[beam]
            weights = weights.reshape(len(weights), -1)[:, chain]
            self._known[end, beam, chain] = Pointing(beam, *_peak(self._responses[end], weights))
        return self._known[end, beam, chain]


def _peak(response: Response, weights: np.ndarray) -> tuple[float, float]:
    """Azimuth and elevation in degrees."""
    is_whole_beam = selects_beams(weights[None])
    if response.size == 1 or (is_whole_beam and response.weights is None):
        return math.nan, math.nan

    def gains(phases: np.ndarray) -> np.ndarray:
        vectors = response.at(phases)
        gathered = np.abs(weights.conj() @ vectors) ** 2 * response.is_visible(phases)
        if is_whole_beam:
            return gathered
        most = np.sum(np.abs(vectors) ** 2, axis=0) * np.sum(np.abs(weights) ** 2)
        # The elements' own patterns must not pull the peak, nor their nulls make one.
        return gathered / np.maximum(most, 0.01 * most.max() + 1e-300)

    bounds = np.array([[-np.pi, np.pi]] * 2) if response.bounds is None else response.bounds
    counts = [(2 + (min(response.shape) == 1)) * n * (n > 1) + 1 for n in response.shape]
    bounds = bounds * (np.array(counts) > 1)[:, None]
    low, high = bounds.T
    for _ in range(_ITERATIONS):
        axes = np.meshgrid(*map(np.linspace, low, high, counts), indexing="ij")
        phases = np.stack(axes, axis=-1).reshape(-1, 2)
        found = gains(phases)
        best, step = phases[found.argmax()], (high - low) / np.maximum(np.array(counts) - 1, 1)
        low, high = np.clip([best - step, best + step], *bounds.T)
        counts = [_POINTS if count > 1 else 1 for count in counts]
    if not is_whole_beam and found.max() < _FOCUSED:
        return math.nan, math.nan
    azimuth, elevation = response.degrees(best[None])[0].round(2) + 0.0
    return float(azimuth), float(elevation)
