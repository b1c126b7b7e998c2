"""A start for tables whose beams have any phases, as when a maker's table gives only magnitudes.

No path can be fitted to such pilots. But one strong path makes them an outer product, with a factor
for each beam. The factors' magnitudes tell its directions, and what is left is the beams' gains.
"""

from dataclasses import replace

import numpy as np

from ..model.antennas.calibration import (
    Calibration,
    CalibrationArguments,
    beam_indices,
    distinct_columns,
)
from ..model.antennas.response import Response
from ..model.link import Link
from .end_errors import MAX_BEAMS

# Iterations of alternating least squares, and cells for each element in the search for a direction.
_ITERATIONS, _OVERSAMPLING = 60, 8
# Against the strongest beam: a null of the nominal beams is taken to be no deeper than this.
_DEEPEST = 0.02
# Largest gain of a beam. With more it would seem the only one that looks anywhere. Found by trial
# on half tables of rough beams.
_MOST = 3


def can_factor_sweeps(link: Link) -> bool:
    """Whether `table_start` applies: one beam is sent at a time, and both ends repeat theirs."""
    book = link.codebook
    counts = [len(distinct_columns(weights)) for weights in (book.precoders, book.combiners)]
    is_one = np.array_equal(
        book.precoders, np.broadcast_to(book.precoders[..., :1], book.precoders.shape)
    )
    return is_one and min(counts) > 1 and max(counts) <= min(MAX_BEAMS, link.frames // 2)


def table_start(link: Link, sweep: np.ndarray, start: Calibration) -> Calibration:
    """`sweep` holds pilots, with NaN in the frames that it must not use."""
    book = link.codebook
    tables = distinct_columns(book.precoders), distinct_columns(book.combiners)
    tx = np.repeat(beam_indices(tables[0], book.precoders)[:, :1], link.rx_chains, axis=1)
    rx = beam_indices(tables[1], book.combiners)
    flat = np.nan_to_num(sweep).reshape(rx.size, -1)
    main = np.linalg.svd(flat, full_matrices=False)[0][:, 0].reshape(rx.shape)
    known = np.outer(book.symbols @ start.tx_chains, start.rx_chains) * ~np.isnan(sweep[..., 0])
    correlations, weights = np.zeros((2, *map(len, tables)), complex)
    np.add.at(correlations, (tx, rx), known.conj() * main)
    np.add.at(weights, (tx, rx), np.abs(known) ** 2)
    sent, heard = _factors(correlations, weights.real)
    gains: CalibrationArguments = {
        "tx_beam_gains": _gains(
            sent.conj(), (tables[0] * start.tx_elements).conj(), link.tx_response
        ).conj(),
        "rx_beam_gains": _gains(heard, tables[1].conj() * start.rx_elements, link.rx_response),
    }
    return replace(start, **gains | {"tx_beams": tables[0], "rx_beams": tables[1]})


def _factors(correlations: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By alternating least squares, from the strongest column's neighbours outwards."""
    right = np.linalg.svd(correlations)[2][0]
    for turn in range(_ITERATIONS):
        # A ridge that fades keeps a beam from growing while its partners are still unknown.
        ridge = 0.3 * 0.8**turn
        sums = weights @ np.abs(right) ** 2
        left = correlations @ right.conj() / (sums + ridge * sums.mean() + 1e-300)
        sums = np.abs(left) ** 2 @ weights
        right = left.conj() @ correlations / (sums + ridge * sums.mean() + 1e-300)
    return left, right


def _gains(factors: np.ndarray, rows: np.ndarray, response: Response) -> np.ndarray:
    """What turns `rows @ a` into `factors`, for the direction whose magnitudes fit best."""
    axes = [np.linspace(-np.pi, np.pi, _OVERSAMPLING * n if n > 1 else 1) for n in response.shape]
    steps = np.reshape(np.meshgrid(*axes), (2, -1)).T
    nominal = rows @ response.at(
        steps if response.bounds is None else steps.clip(*response.bounds.T)
    )
    norms = np.linalg.norm(nominal, axis=0)
    # Sidelobes can match as well as a main lobe does.
    best = nominal[:, np.argmax(np.abs(factors) @ np.abs(nominal) / (norms + 0.1 * norms.max()))]
    sizes, wanted = (
        np.maximum(np.abs(x) / (np.abs(x).max() + 1e-300), _DEEPEST) for x in (best, factors)
    )
    return np.minimum(wanted / sizes, _MOST) * np.exp(1j * (np.angle(factors) - np.angle(best)))
