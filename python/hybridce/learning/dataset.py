"""Training examples: the correlation of a simulated sweep, and the paths behind it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..model.antennas.codebook import WIRINGS
from ..model.channel.paths import (
    Paths,
    draw_paths,
    normalized,
    simulate_pilots,
    steering,
    subcarrier_gains,
    through_beams,
)
from ..model.channel.rays import RaySet
from ..model.channel.scene import Scene
from ..model.link import Link
from ..model.sensing import Correlation, Correlator, Sensing, nearest_cells, whitener

_SWEEPS_A_CODEBOOK = 20
_SNR_DB = (-15, 10)
# A path off the grid leaves about this share of its energy to each of the next cells.
_SPILL = 0.1


@dataclass(frozen=True)
class Example:
    link: Link
    paths: Paths
    noise_var: float
    correlation: Correlation
    columns: np.ndarray  # the subcarriers of the images

    def virtual_channel(self) -> np.ndarray:
        """Each path in its nearest cell, as high as it would stand in each image without noise."""
        powers = [self._on_grid(energies, 0, 0) for energies in self._energies()[self.columns]]
        # Rays in one cell may cancel, and then none of them stands out.
        return np.minimum(np.sqrt(powers), self.correlation.images)

    def useful_cells(self) -> np.ndarray:
        """1 where an atom would bring more signal than the K noise variances that it takes in."""
        energies = self._energies().sum(axis=0)
        corners = [(rx, tx) for rx in (-0.5, 0.5) for tx in (-0.5, 0.5)]
        spilled = np.max([self._on_grid(_SPILL * energies, *corner) for corner in corners], axis=0)
        cost = len(self.link.subcarriers) * self.noise_var
        return (np.maximum(self._on_grid(energies, 0, 0), spilled) > cost).astype(np.float32)

    def _energies(self) -> np.ndarray:
        """What each path puts in the whitened pilots of each subcarrier, (K, paths)."""
        book, (rx, tx) = self.link.calibrated_codebook, steering(self.link, self.paths)
        atoms = through_beams(book.combiners.conj().swapaxes(1, 2), book.sent, rx, tx)
        filters = (
            np.ones((self.link.rx_chains, 1)) if self.link.filters is None else self.link.filters
        )
        factors = whitener(self.link.noisy_combiners)
        norms = np.array(
            [np.sum(np.abs(factors * gains @ atoms) ** 2, axis=(0, 1)) for gains in filters.T]
        )
        return np.abs(subcarrier_gains(self.link, self.paths)) ** 2 * norms

    def _on_grid(self, energies: np.ndarray, rx_shift: float, tx_shift: float) -> np.ndarray:
        image = np.zeros(self.correlation.images.shape[1:], np.float32)
        rows = nearest_cells(
            self.paths.u_rx, self.link.rx_array.spacing[1], image.shape[0], rx_shift
        )
        columns = nearest_cells(
            self.paths.u_tx, self.link.tx_array.spacing[1], image.shape[1], tx_shift
        )
        np.add.at(image.reshape(-1), rows * image.shape[1] + columns, energies)
        return image


def examples(
    rng: np.random.Generator, link: Link, vary: bool, rays: RaySet | None, drawn_share: float
) -> Iterator[Example]:
    """Endless. With `vary`, the link's frames, chains and codebook keep changing."""
    traced = Scene(link, rays, int(rng.integers(2**31))) if rays else None
    while True:
        used = _varied_link(link, rng) if vary else link
        sensing = Sensing(used)
        correlator = Correlator(sensing)
        for _ in range(_SWEEPS_A_CODEBOOK):
            drawn = traced is None or rng.random() < drawn_share
            paths = varied_paths(used, rng) if drawn or traced is None else traced.next_sweep()
            noise_var = 10 ** (-rng.uniform(*_SNR_DB) / 10)
            white = sensing.whiten(simulate_pilots(used, paths, noise_var, rng))
            yield Example(used, paths, noise_var, *correlator.correlate(white))


def _varied_link(link: Link, rng: np.random.Generator) -> Link:
    return link.replace(
        codebook=None,
        frames=int(rng.integers(20, 121)),
        rx_chains=int(rng.choice([1, 2, 4, 4, 4])),
        phase_bits=int(rng.integers(2, 5)),
        wiring=str(rng.choice(WIRINGS)),
        seed=int(rng.integers(2**31)),
    )


def varied_paths(link: Link, rng: np.random.Generator) -> Paths:
    """From one path to many, and from equal powers to one that dominates."""
    paths = draw_paths(link, int(rng.integers(1, 25)), rng)
    loss_db = rng.uniform(0, rng.uniform(0, 30), len(paths))
    return normalized(link, replace(paths, gain=paths.gain * 10 ** (-loss_db / 20)))
