"""Lists the pairs of beams that a link measures and that a table offers, for the kernel."""

import numpy as np

from .. import kernel
from ..model.antennas.codebook import Codebook, distinct
from ..model.link import Link

# Beams that agree to so many decimals, at unit norm, are the same. Files keep at least 9.
_DECIMALS = 6


class BeamPairs:
    """The link's M Lr measurements come first, and then the pairs that only the table has.

    `table` holds the beams as the hardware forms them. Receive beams are scaled to unit norm, so
    that all have the same noise.
    """

    def __init__(self, link: Link, table: Codebook) -> None:
        own = link.calibrated_codebook
        self._link, self.measurements = link, link.frames * link.rx_chains
        columns = np.concatenate(
            [book.combiners.swapaxes(1, 2).reshape(-1, link.rx_array.size) for book in (own, table)]
        )
        gains = np.sum(np.abs(columns) ** 2, axis=1)
        self.gains = gains[: self.measurements].reshape(link.frames, -1)
        self.table_gains = gains[self.measurements :].reshape(len(table.symbols), -1)
        sent = np.concatenate([own.sent, table.sent])
        self._rx = distinct((columns / np.sqrt(gains)[:, None]).round(_DECIMALS))
        self._tx = distinct((sent / np.abs(sent).max()).round(_DECIMALS))
        chains = np.repeat(
            [link.rx_chains, table.combiners.shape[2]], [link.frames, len(table.symbols)]
        )
        keys = self._rx.of_frame * len(self._tx.beams) + np.repeat(self._tx.of_frame, chains)
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        # For each entry of the table, the first place that has its pair.
        places = first[inverse][self.measurements :]
        self._added = np.unique(places[places >= self.measurements])
        self._table = np.where(
            places < self.measurements,
            places,
            self.measurements + np.searchsorted(self._added, places),
        ).reshape(self.table_gains.shape)
        self._keys = np.r_[keys[: self.measurements], keys[self._added]]

    def first_unmeasured(self) -> int | None:
        """The first beam of the table that the link's frames do not hold."""
        if not self._added.size:
            return None
        return int(self._added[0] - self.measurements) // self._table.shape[1]

    def gather(self, measured: np.ndarray, of_table: np.ndarray) -> np.ndarray:
        """Powers for all pairs, from those of the link's frames and of the table."""
        added = (of_table / self.table_gains).ravel()[self._added - self.measurements]
        return np.r_[(measured / self.gains).ravel(), added]

    def posterior(self) -> "kernel.Native.BeamPosterior":
        rx, tx = self._link.rx_response, self._link.tx_response
        heard, sent = self._rx.beams.conj(), self._tx.beams
        rx_of, tx_of = np.divmod(self._keys, len(sent))
        # The posterior has no absolute scale, so only the beams' ratios matter.
        return kernel.native().BeamPosterior(
            rx,
            tx,
            heard if rx.weights is None else heard @ rx.weights,
            sent if tx.weights is None else sent @ tx.weights.conj(),
            rx_of,
            tx_of,
            *self._link.pilot_shape[:2],
            self._table,
            self.table_gains,
        )
