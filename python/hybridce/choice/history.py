"""Turns earlier sweeps into patterns of powers, each of which a new sweep may repeat."""

import numpy as np

from ..files.access import PathLike, reading
from ..files.measurements import load_measurement, states_its_link
from ..model import checks
from ..model.link import Link
from ..model.measurement import Measurement, mean_powers, sweeps_of
from .readings import Limits, censored

# Sweeps times M Lr. The kernel holds each as a float, and reads them all for each choice.
MAX_HISTORY_VALUES = 2**24
# A reading that was too weak to hear stands at this share of its sweep's weakest.
_BELOW_FLOOR = 0.3
# Weights from another file may differ by rounding.
_SAME_WEIGHTS = 1e-5


def load_history(path: PathLike, link: Link) -> Measurement:
    """A file that does not describe its beams is taken to have the link's."""
    history = load_measurement(path, None if states_its_link(path) else link)
    with reading(path):
        check_history(link, history)
    return history


def check_history(link: Link, history: Measurement) -> None:
    checks.instance("history", history, Measurement)
    if not len(history):
        raise ValueError("the history holds no sweeps")
    theirs, ours = history.link.codebook, link.codebook
    shapes = [(*book.combiners.shape, book.precoders.shape[1]) for book in (theirs, ours)]
    if shapes[0] != shapes[1]:
        raise ValueError(
            f"the history is of another codebook: its (M, Nr, Lr, Nt) is {shapes[0]}, "
            f"but the link's {shapes[1]}"
        )
    for other, own in ((theirs.combiners, ours.combiners), (theirs.sent, ours.sent)):
        differs = np.abs(other - own).reshape(link.frames, -1) > _SAME_WEIGHTS * np.abs(own).max()
        if differs.any():
            raise ValueError(
                "the history is of another codebook: "
                f"its frame {differs.any(axis=1).argmax()} has other beams than the link's"
            )
    size = len(history) * link.frames * link.rx_chains
    checks.at_most("the history's sweeps times M Lr", size, MAX_HISTORY_VALUES)


def history_patterns(history: Measurement, limits: Limits) -> np.ndarray:
    """(sweeps, M, Lr), positive. A frame that a sweep lacks gets what the others typically have."""
    link, rows = history.link, []
    for sweep in sweeps_of(history):
        powers, _ = censored(link, mean_powers(link, sweep), limits)
        # One reading alone tells no beam from another.
        if (heard := powers[powers > 0]).size and np.count_nonzero(powers >= 0) > 1:
            rows.append(np.log(np.maximum(powers, _BELOW_FLOOR * heard.min())).astype(np.float32))
    if not rows:
        raise ValueError("the history holds no sweep in which a frame was heard beside another")
    levels = np.array(rows)
    known = ~np.isnan(levels)
    levels[~known] = 0
    of_sweep = levels.sum(axis=(1, 2), keepdims=True) / known.sum(axis=(1, 2), keepdims=True)
    levels -= of_sweep.astype(np.float32) * known
    typical = levels.sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    np.copyto(levels, typical, where=~known, casting="same_kind")
    levels -= levels.max(axis=(1, 2), keepdims=True)
    return np.exp(levels, out=levels)
