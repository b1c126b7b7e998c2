"""Beams that each hear a quarter of a table's directions, so that a reading tells more.

The first four are wide beams, and each further four are combs with more teeth. On simulated rough
arrays, a search with eight lost less than half as much as one with random beams.
"""

import numpy as np

from ..model import checks
from ..model.antennas.codebook import Codebook, connections, distinct_beams, selects_beams
from ..model.antennas.response import Response
from ..model.link import Link

_MAX_PROBES = 64
_PARTS = 4
# Iterations of the Gerchberg-Saxton algorithm, which finds the beams' phases.
_ITERATIONS = 40
_GOLDEN = (5**0.5 - 1) / 2


def with_probes(link: Link, count: int) -> Link:
    count = checks.integer("the number of probing beams", count, 1, _MAX_PROBES)
    book, (tx, rx) = link.codebook, distinct_beams(link.codebook)
    precoders, symbols = book.precoders[tx.first_frames], book.symbols[tx.first_frames]
    combiners = rx.beams
    sends, hears = (len(end.beams) > 1 and not selects_beams(end.beams) for end in (tx, rx))
    if not (sends or hears):
        raise ValueError("probing beams need an end that forms several beams from its elements")
    if sends:
        probes = _probes(tx.beams, count, link.tx_response, link.phase_bits)
        precoders = np.r_[precoders, _wired(probes[..., None], link.tx_chains, link.wiring)]
        # As for steered beams, all chains send the beam together.
        symbols = np.r_[symbols, np.repeat(np.abs(symbols[:1]), count, axis=0)]
    if hears:
        table = rx.beams.swapaxes(1, 2).reshape(-1, link.rx_array.size)
        if link.wiring == "subarrays":
            table, chains = rx.beams.sum(axis=2), 1
        else:
            chains = link.rx_chains
        probes = _probes(table, -(-count // chains) * chains, link.rx_response, link.phase_bits)
        probes = probes.reshape(-1, chains, table.shape[1]).swapaxes(1, 2)
        combiners = np.r_[combiners, _wired(probes, link.rx_chains, link.wiring)]
    heard, sent = np.divmod(np.arange(len(combiners) * len(symbols)), len(symbols))
    pairs = Codebook(precoders[sent], combiners[heard], symbols[sent])
    return link.replace(codebook=pairs, frames=None)


def _wired(phases: np.ndarray, chains: int, wiring: str) -> np.ndarray:
    wired = connections(phases.shape[1], chains, wiring)
    return phases * wired / np.sqrt(wired.sum(axis=0))


def _probes(table: np.ndarray, count: int, response: Response, bits: int) -> np.ndarray:
    """(count, N), of unit magnitude."""
    places, index = _places(table, response), np.arange(count)[:, None]
    rounds, axis = np.divmod(index // _PARTS, len(places))
    teeth = 1 + (_PARTS - 1) * rounds
    wanted = (places[axis[:, 0]] * teeth - index / _PARTS) % 1 < 1 / _PARTS
    # A table of a few beams can leave a quarter empty.
    wanted[index[:, 0], index[:, 0] % len(table)] |= ~wanted.any(axis=1)
    phases = np.exp(2j * np.pi * _GOLDEN * (np.arange(len(table)) + index) ** 2)
    for _ in range(_ITERATIONS):
        weights = np.angle((wanted * phases) @ table)
        phases = np.exp(1j * np.angle(np.exp(1j * weights) @ table.conj().T))
    step = 2 * np.pi / 2**bits
    return np.exp(1j * step * np.round(weights / step)).round(12)


def _places(table: np.ndarray, response: Response) -> np.ndarray:
    """For each axis that the table steers along, each beam's rank in it, from 0 to 1."""
    steps = [np.arange(len(table), dtype=float)]
    if response.weights is None:
        grid = table.reshape(-1, *response.shape)
        turns = grid[..., 1:] * grid[..., :-1].conj(), grid[:, 1:] * grid[:, :-1].conj()
        along = [np.angle(each.sum(axis=(1, 2))) for each in turns]
        # Rounded phases scatter the steps of an axis that does not steer.
        steps = [each for each in along if np.ptp(each) > np.ptp(along, axis=1).max() / 8] or steps
    return (np.argsort(np.argsort(steps)) + 0.5) / len(table)
