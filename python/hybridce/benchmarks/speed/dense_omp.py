"""SW-OMP with a stored dictionary and BLAS, which the benchmarks compare the kernel with."""

import numpy as np

from ...model.link import Link
from ...model.sensing import white_beams, whitener


class DenseOmp:
    """For ideal linear arrays, with `grid` cells for each antenna."""

    def __init__(self, link: Link, grid: int) -> None:
        self._rx, self._tx = (
            end.steering(np.arange(grid * end.size) * 2 / (grid * end.size) - 1)
            for end in (link.rx_response, link.tx_response)
        )
        combiners = link.codebook.combiners
        self._whitener = whitener(combiners).astype(np.complex64)
        arrival = white_beams(combiners) @ self._rx
        departure = link.codebook.sent @ self._tx.conj()
        factors = arrival.conj().astype(np.complex64), departure.conj().astype(np.complex64)
        self._adjoint = np.einsum("mlr,mt->rtml", *factors, order="C").reshape(
            -1, link.frames * link.rx_chains
        )
        self._norms = np.linalg.norm(self._adjoint, axis=1)

    def estimate(self, pilots: np.ndarray, noise_var: float) -> np.ndarray:
        residual = white = np.vstack(list(self._whitener @ pilots))
        cells: list[int] = []
        while not cells or (2 * len(cells) < len(white) and residual.var() > noise_var):
            scores = np.abs(self._adjoint @ residual).sum(axis=1) / self._norms
            cells.append(int(scores.argmax()))
            basis, triangle = np.linalg.qr(self._adjoint[cells].conj().T)
            projection = basis.conj().T @ white
            residual = white - basis @ projection
        rx, tx = np.divmod(cells, self._tx.shape[1])
        gains = np.linalg.solve(triangle, projection)
        return self._rx[:, rx] @ (gains.T[:, :, None] * self._tx[:, tx].conj().T)
