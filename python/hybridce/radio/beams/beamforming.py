"""Designs hybrid beamformers from a channel."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...model import checks
from ...model.antennas.calibration import Calibration, beam_gains
from ...model.antennas.codebook import connections
from ...model.link import Link, checked_link

# Of the search for quantised phases: roundings that it starts from, and iterations of each.
_STARTS, _STEPS = 8, 6


@dataclass(frozen=True, eq=False)
class Beams:
    """On subcarrier k, streams s arrive as (W W_BB[k])^H (H[k] F F_BB[k] s + n).

    precoder: F, (Nt, Lt). combiner: W, (Nr, Lr). Both hold phase-shifter weights.
    digital_precoders: F_BB, (K, Lt, Ns).
    digital_combiners: W_BB, (K, Lr, Ns). They also equalise, so each stream arrives with gain 1.
    sinr: of each stream, (K, Ns), on the channel that the design was given.
    """

    precoder: np.ndarray
    combiner: np.ndarray
    digital_precoders: np.ndarray
    digital_combiners: np.ndarray
    sinr: np.ndarray

    def spectral_efficiency(self, channel: np.ndarray, noise_var: float) -> float:
        """The mutual information of the streams over `channel` and ideal hardware, in bit/s/Hz."""
        combiners = np.linalg.qr(self.combiner @ self.digital_combiners)[0]
        effective = _adjoint(combiners) @ channel @ self.precoder @ self.digital_precoders
        gains = np.linalg.svd(effective, compute_uv=False)
        return float(np.log2(1 + gains**2 / noise_var).sum(axis=1).mean())


def design_beams(
    link: Link, channel: ArrayLike, noise_var: float, streams: int = 2, power: float = 1.0
) -> Beams:
    """Analog beams for the whole band within the link's bits and wiring, then digital ones.

    channel: (K, Nr, Nt). power: sent on each subcarrier, shared equally by the streams; the
    pilots have 1.
    """
    streams = checked_streams(checked_link(link), streams)
    channel = checks.finite("channel", channel, complex)
    if channel.shape != link.channel_shape:
        raise ValueError(f"channel must have the shape {link.channel_shape}, not {channel.shape}")
    amplitude = np.sqrt(checks.number("power", power, 1e-30) / streams)
    channel = (
        channel
        * amplitude
        / np.sqrt(noise_var := max(checks.number("noise_var", noise_var, 0), 1e-30))
    )
    errors = link.calibration
    if errors:
        rx_mixing, tx_mixing = _element_mixing(errors)
        channel = rx_mixing @ channel @ tx_mixing

    heard = channel
    for _ in range(2):
        precoder = _analog(link, _adjoint(heard), streams, link.tx_chains)
        combiner = _analog(link, channel @ _orthonormal(precoder)[0], streams, link.rx_chains)
        heard = _adjoint(_orthonormal(combiner)[0]) @ channel

    (tx_basis, tx_mix), (_, rx_mix) = _orthonormal(precoder), _orthonormal(combiner)
    if errors:
        # The noise passes the elements' gains, but neither a beam's own gain nor the filters.
        rx_mix = _orthonormal(combiner * errors.rx_elements.conj()[:, None])[1]
        filters = 1 if link.filters is None else link.filters.T
        responses = beam_gains(errors, "rx", combiner[None]) * filters
        heard = _adjoint(rx_mix) @ (responses[..., None] * (_adjoint(combiner) @ channel))
    left, gains, right = np.linalg.svd(heard @ tx_basis, full_matrices=False)
    gains = gains[:, None, :streams]
    precoders = tx_mix @ _adjoint(right)[..., :streams] * amplitude
    # A stream that the channel cannot carry is still received, as noise.
    combiners = rx_mix @ left[..., :streams] / np.maximum(gains, 1e-3) / np.sqrt(noise_var)
    if errors:
        precoders, combiners = (
            precoders / (errors.tx_chains * beam_gains(errors, "tx", precoder[None])[0])[:, None],
            combiners / errors.rx_chains.conj()[:, None],
        )
    return Beams(precoder, combiner, precoders, combiners, gains[:, 0] ** 2)


def checked_streams(link: Link, streams: int) -> int:
    return checks.integer(
        "streams (at most the RF chains)", streams, 1, min(link.tx_chains, link.rx_chains)
    )


def _adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def _orthonormal(beams: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A basis of the beams' span, and the digital weights that form it."""
    powers, vectors = np.linalg.eigh(_adjoint(beams) @ beams)
    mix = vectors / np.sqrt(np.where(powers > 1e-6, powers, np.inf))
    return beams @ mix, mix


def _element_mixing(errors: Calibration) -> tuple[np.ndarray, np.ndarray]:
    """R (Nr, Nr) and T (Nt, Nt), such that the phase shifters see the channel R H T."""
    rx, tx = np.diag(errors.rx_elements), np.diag(errors.tx_elements)
    if errors.rx_coupling is not None:
        rx = rx + errors.rx_elements[:, None] * errors.rx_coupling
    if errors.tx_coupling is not None:
        tx = tx + errors.tx_coupling * errors.tx_elements
    return rx, tx


def _analog(link: Link, channel: np.ndarray, streams: int, chains: int) -> np.ndarray:
    """Beams that span the main left modes of `channel`, whose noise is 1.

    A mode counts by SNR / (1 + SNR), the slope of its rate, so that a strong stream cannot take
    all the chains.
    """
    powers, vectors = np.linalg.eigh(_adjoint(channel) @ channel)
    modes = (channel @ vectors[..., -streams:]) / np.sqrt(1 + powers[:, None, -streams:].clip(0))
    modes = np.hstack(list(modes))
    covariance, wired = modes @ _adjoint(modes), connections(len(modes), chains, link.wiring)
    beams = np.zeros(wired.shape, complex)
    for chain in 2 * [*range(chains)]:
        others = _orthonormal(np.delete(beams, chain, axis=1))[0]
        outside = np.eye(len(beams)) - others @ _adjoint(others)
        # The small term keeps a chain that has nothing to catch from repeating another.
        wanted = (
            outside @ covariance @ outside + (1e-6 * np.trace(covariance).real + 1e-30) * outside
        )
        on = wired[:, chain]
        beams[on, chain] = _best_phases(wanted[np.ix_(on, on)], link.phase_bits)
    return beams


def _best_phases(covariance: np.ndarray, bits: int) -> np.ndarray:
    """Climbs f^H R f over quantised phases, from several roundings of the main eigenvector."""
    step = 2 * np.pi / 2**bits
    beams = np.outer(
        np.linalg.eigh(covariance)[1][:, -1], np.exp(1j * step * np.arange(_STARTS) / _STARTS)
    )
    for _ in range(_STEPS):
        rounded = np.exp(1j * step * np.round(np.angle(beams) / step))
        beams = covariance @ rounded
    return rounded[:, np.sum(rounded.conj() * beams, axis=0).real.argmax()] / np.sqrt(len(rounded))
