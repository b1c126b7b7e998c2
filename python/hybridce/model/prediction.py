"""What other beams would measure of an estimated channel."""

from dataclasses import replace

import numpy as np

from . import checks
from .antennas.codebook import Codebook, selects_beams
from .estimate import Estimate, Prediction
from .link import MAX_PILOT_VALUES, Link

# Frames at a time, which bounds the signal at the antennas to a few channels' worth of memory.
_FRAMES = 64


class Predictor:
    def __init__(self, link: Link, beams: Codebook) -> None:
        beams = checked_beams(link, beams)
        self._shape, self._filters = link.channel_shape, link.filters
        self._sent = beams.sent.astype(np.complex64)
        self._adjoints = beams.combiners.conj().swapaxes(1, 2).astype(np.complex64)

    def __call__(self, estimate: Estimate) -> Prediction:
        shape = checks.instance("estimate", estimate, Estimate).channel.shape
        if shape != self._shape:
            raise ValueError(
                f"the estimate has the shape {shape}, but the link's channel has {self._shape}"
            )
        pilots = None if estimate._coherence == "power" else self.pilots(estimate.channel)
        if pilots is not None and estimate._parts is None:
            return Prediction(pilots, _energies(pilots) / len(estimate.channel))
        return Prediction(pilots, _energies(self._measure(np.asarray(estimate._parts))))

    def pilots(self, channel: np.ndarray) -> np.ndarray:
        """(P, Lr, K), without noise."""
        pilots = self._measure(channel)
        if self._filters is not None:
            pilots *= self._filters[: pilots.shape[1]]
        return pilots

    def _measure(self, channel: np.ndarray) -> np.ndarray:
        slices, antennas, senders = channel.shape
        result = np.empty((*self._adjoints.shape[:2], slices), np.complex64)
        for first in range(0, len(result), _FRAMES):
            frames = slice(first, first + _FRAMES)
            air = self._sent[frames] @ channel.reshape(-1, senders).T
            result[frames] = self._adjoints[frames] @ air.reshape(
                len(air), slices, antennas
            ).swapaxes(1, 2)
        return result


def checked_beams(link: Link, beams: Codebook) -> Codebook:
    """The beams that the link's hardware forms when it is set to `beams`."""
    checks.instance("the beams to predict", beams, Codebook)
    sizes = beams.precoders.shape[1], beams.combiners.shape[1]
    if sizes != (wanted := (link.tx_array.size, link.rx_array.size)):
        raise ValueError(
            f"the beams to predict are for (Nt, Nr) = {sizes}, but the link has {wanted}"
        )
    for name, weights, response in (
        ("tx", beams.sent, link.tx_response),
        ("rx", beams.combiners, link.rx_response),
    ):
        if not response.has_phases and not selects_beams(weights):
            raise ValueError(
                f"{name}_patterns holds no phases, so only its own beams can be predicted"
            )
    frames, _, chains = beams.combiners.shape
    checks.at_most(
        "P Lr K of the beams to predict", frames * chains * len(link.subcarriers), MAX_PILOT_VALUES
    )
    if (errors := link.calibration) is None:
        return beams
    # Beams for fewer chains take the first ones.
    tx_chains, rx_chains = errors.tx_chains[: beams.symbols.shape[1]], errors.rx_chains[:chains]
    return replace(
        errors, tx_chains=tx_chains, rx_chains=rx_chains, filters=None, frequencies=None
    ).apply(beams)


def _energies(pilots: np.ndarray) -> np.ndarray:
    return np.square(np.abs(pilots), dtype=float).sum(axis=2)
