"""The kernel's view of a link: whitening, the angle grid, and correlation with its atoms."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import kernel
from . import checks
from .antennas.codebook import noise_factors
from .link import Link
from .measurement import mean_powers

MAX_CELLS = 2**22
MAX_IMAGE_VALUES = 2**27
# Single precision holds the root of 1.2e77. The rest is room for the gain of the arrays.
MAX_POWER = 1e74

# Cells along the receiver's column and row, then along the transmitter's.
Grid = tuple[int, ...]
# As users give it: the cells for each element of an axis, or (Gr, Gt) for linear arrays.
GridSize = float | tuple[int, int]


def whitener(combiners: np.ndarray) -> np.ndarray:
    """The matrices (..., Lr, Lr) that make the noise behind combiners (..., Nr, Lr) white."""
    return np.linalg.inv(noise_factors(combiners))


def white_beams(combiners: np.ndarray) -> np.ndarray:
    """The whitened W^H, (..., Lr, Nr), whose rows are orthonormal."""
    return whitener(combiners) @ combiners.conj().swapaxes(-1, -2)


class Sensing:
    """Whitens pilots with the Cholesky factors of W^H W. Threads may share it.

    of_powers: it takes powers, and passes them on as the magnitudes of one subcarrier. Without
        phases the chains cannot be mixed, so each is only scaled.
    """

    def __init__(self, link: Link, of_powers: bool = False) -> None:
        self.link, self.of_powers = link, of_powers
        codebook, rx, tx = link.calibrated_codebook, link.rx_response, link.tx_response
        native = kernel.native()
        self._equalizer: np.ndarray | None = None
        if of_powers:
            scales = 1 / np.linalg.norm(link.noisy_combiners, axis=1)
            factors = scales[..., None] * np.eye(link.rx_chains)
            self.band = native.Band([0], 1, 1, None)
        else:
            factors, weights = whitener(link.noisy_combiners), []
            if link.filters is not None:
                self._equalizer = (1 / link.filters).astype(np.complex64)
                weights = (np.mean(np.abs(self._equalizer) ** 2, axis=0) ** -0.5).tolist()
            self.band = native.Band(
                link.subcarriers.tolist(), link.fft_size, link.delay_taps, link.rolloff, weights
            )
        beams, sent = factors @ codebook.combiners.conj().swapaxes(1, 2), codebook.sent
        if rx.weights is not None:
            beams = beams @ rx.weights
        if tx.weights is not None:
            sent = sent @ tx.weights.conj()
        self.native = native.Sensing(rx, tx, factors, beams, sent)

    def whiten(self, pilots: ArrayLike) -> np.ndarray:
        """Both arrays are (M, Lr, K). It undoes the link's filters, and keeps the noise's level."""
        if self.of_powers:
            powers = mean_powers(self.link, pilots)
            if (largest := np.fmax.reduce(powers, axis=None)) > MAX_POWER:
                raise ValueError(
                    f"a power is {largest:.3g}, but beyond {MAX_POWER:g} the channel would "
                    "overflow single precision: scale the powers down"
                )
            magnitudes = np.sqrt(powers).astype(np.complex64, order="C")
            return self.native.whiten(magnitudes[..., None])
        pilots = checks.numeric("pilots", pilots, np.complex64)
        if pilots.shape != self.link.pilot_shape:
            raise ValueError(
                f"pilots must have the shape (M, Lr, K) = {self.link.pilot_shape}, "
                f"not {pilots.shape}"
            )
        return self.native.whiten(pilots if self._equalizer is None else pilots * self._equalizer)


class Correlation(NamedTuple):
    """images: magnitudes on the Kp strongest subcarriers, (Kp, Gr, Gt).

    delay_images: (2, Gr, Gt). Each tap's correlation power is divided by that tap's mean power.
        These are the largest over the taps, and their sum in standard deviations of noise.
    """

    images: np.ndarray
    delay_images: np.ndarray


class Correlator:
    """Correlates whitened pilots with each unit atom of the grid."""

    def __init__(self, sensing: Sensing, grid: GridSize = 2, kp: int | None = None) -> None:
        link = sensing.link
        self.grid = angle_grid(link, grid)
        self.shape = image_shape(link, grid, kp)
        self._native = kernel.native().CorrelationImages(
            sensing.native, self.grid, sensing.band, self.shape[0]
        )

    def correlate(self, white: np.ndarray) -> tuple[Correlation, np.ndarray]:
        """Also returns the columns of `white` that the images come from."""
        images, delay_images, columns = self._native.compute(white)
        return Correlation(images, delay_images), columns


def angle_grid(link: Link, grid: GridSize, name: str = "grid") -> Grid:
    """`grid` is the cells for each element of an axis, or (Gr, Gt) for linear arrays."""
    elements = (*link.rx_response.shape, *link.tx_response.shape)
    if np.ndim(grid) == 0:
        factor = checks.number(name, grid, 0.5, 1024)
        wanted = [round(factor * count) for count in elements]
    elif np.shape(grid) == (2,) and not is_planar(link):
        wanted = [checks.integer(name, cells, 1) for cells in np.repeat(grid, 2)]
    else:
        raise ValueError(f"{name} must be an oversampling factor, or (Gr, Gt) for linear arrays")
    cells = tuple(g if count > 1 else 1 for g, count in zip(wanted, elements, strict=True))
    checks.at_most(f"the number of cells in the {name}", math.prod(cells), MAX_CELLS)
    return cells


def image_shape(link: Link, grid: GridSize = 2, kp: int | None = None) -> tuple[int, int, int]:
    """(Kp, Gr, Gt). Kp defaults to a quarter of the subcarriers, as in the paper."""
    cells, subcarriers = angle_grid(link, grid), len(link.subcarriers)
    kp = max(subcarriers // 4, 1) if kp is None else checks.integer("kp", kp, 1, subcarriers)
    checks.at_most("Kp times the cells of the grid", kp * math.prod(cells), MAX_IMAGE_VALUES)
    return kp, cells[0] * cells[1], cells[2] * cells[3]


def nearest_cells(u: np.ndarray, spacing: float, cells: int, shift: float = 0) -> np.ndarray:
    """The cells of one axis that lie closest to the direction cosines `u`, plus `shift` cells."""
    return np.round((u * spacing + 0.5) * cells + shift).astype(int) % cells


def is_planar(link: Link) -> bool:
    return link.rx_response.shape[0] > 1 or link.tx_response.shape[0] > 1
