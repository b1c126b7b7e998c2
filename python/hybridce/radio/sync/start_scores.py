"""Scores each period of a stretch of samples as the start of a preamble."""

import numpy as np

from ...model.signal.layout import PREAMBLE_BEAMS, Layout
from ..samples.phasors import power


def score_starts(
    layout: Layout, near: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A start scores by the energy of each chirp in its half, and by the changes between beams.

    near: each period's correlation with each chirp, (chirp, Lr, period, lag), in noise units.
    weights: of the lags.
    Also returns the energies (chirp, start) in the early half, and in the late one.
    """
    periods = layout.slot // layout.chirp
    half = PREAMBLE_BEAMS * periods
    energies = (power(near).sum(axis=1) - near.shape[1]) @ weights
    changes = np.zeros((2, energies.shape[1] + periods + 1))
    changes[:, 1 : energies.shape[1]] = power(np.diff(near, axis=2)).sum(axis=1) @ weights / 2
    starts = np.arange(energies.shape[1] - 2 * half + 1)
    sums = np.zeros((2, energies.shape[1] + 1))
    np.cumsum(energies, axis=1, out=sums[:, 1:])
    edges = starts + periods * np.arange(2 * PREAMBLE_BEAMS + 1)[:, None]
    slots = np.diff(sums[:, edges], axis=1)
    early, late = slots[:, :PREAMBLE_BEAMS], slots[:, PREAMBLE_BEAMS:]
    scores = early[0].sum(axis=0) + late[1].sum(axis=0)
    # The symbols change where a slot starts, and the beams a little later. The outer edges count
    # too, or a start would gain by having the strongest beam in its middle.
    for delay in {0, round(layout.switch_delay / layout.chirp)}:
        scores += changes[0, edges[: PREAMBLE_BEAMS + 1] + delay].sum(axis=0)
        scores += changes[1, edges[PREAMBLE_BEAMS:] + delay].sum(axis=0)
    # A beam is as strong with one chirp as with the other.
    rising, falling = np.sqrt(np.maximum([early[0], late[1, layout.repeats]], 0))
    scores -= np.sum((rising - falling) ** 2, axis=0) / 2
    return scores, early.sum(axis=1), late.sum(axis=1)
