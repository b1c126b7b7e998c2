"""How close an estimate comes to the true channel."""

import math

import numpy as np

from ..model.channel.paths import Paths, path_powers, simulate_pilots
from ..model.estimate import PathColumns
from ..model.link import Link
from ..model.prediction import Predictor
from ..model.signal.ofdm import delay_response

ALIGNMENTS = ("none", "phase", "gain")
_STREAMS = 2


def nmse(estimate: np.ndarray, truth: np.ndarray) -> float:
    """|H_est - H|^2 / |H|^2 of one sweep. NaN if there is no channel."""
    power = _energy(truth)
    return _energy(estimate - truth) / power if power > 0 else math.nan


def aligned(link: Link, estimate: np.ndarray, truth: np.ndarray, gain: bool) -> np.ndarray:
    """The estimate, with the one phase and delay, and if asked the gain, that suit the truth best.

    A receiver with its own clock and oscillator cannot know these.
    """
    estimate, size = estimate.reshape(len(link.subcarriers), -1), link.fft_size
    overlaps = np.einsum("kn,kn->k", estimate.conj(), truth.reshape(estimate.shape))
    spectrum = np.zeros(4 * size, complex)
    spectrum[link.subcarriers] = overlaps
    delay = np.abs(np.fft.ifft(spectrum)).argmax() / 4
    for reach in 8.0 ** -np.arange(4) / 4:
        delays = delay + np.linspace(-reach, reach, 17)
        turns = delay_response(link.subcarriers, size, delays).T
        best = np.abs(turns.conj() @ overlaps).argmax()
        delay, turn = delays[best], turns[best]
    common = np.vdot(turn, overlaps)
    factor = common / max(_energy(estimate), 1e-300) if gain else np.exp(1j * np.angle(common))
    return (estimate * (factor * turn)[:, None].astype(np.complex64)).reshape(truth.shape)


def aligned_nmse(link: Link, estimate: np.ndarray, truth: np.ndarray, align: str) -> float:
    """`align` is one of ALIGNMENTS."""
    if align != "none":
        estimate = aligned(link, estimate, truth, align == "gain")
    return nmse(estimate, truth)


def angle_errors(link: Link, found: PathColumns, true: Paths) -> np.ndarray:
    """Degrees between the first found path and the strongest true one, at rx and tx.

    A cosine that the estimate leaves open does not count. An end with no other is NaN.
    """
    errors = np.full(2, np.nan)
    if len(found["u_rx"]) and len(true):
        strongest = path_powers(link, true).argmax()
        for index, names in enumerate((("u_rx", "v_rx"), ("u_tx", "v_tx"))):
            guess = np.array([found[name][0] for name in names])
            actual = np.array([getattr(true, name)[strongest] for name in names])
            if (told := np.isfinite(guess)).any():
                chord = np.linalg.norm(_direction(guess[told]) - _direction(actual[told]))
                errors[index] = np.rad2deg(2 * math.asin(min(float(chord) / 2, 1)))
    return errors


def beam_powers(link: Link, true: Paths) -> np.ndarray:
    """What each frame measures without noise, summed over its chains."""
    pilots = simulate_pilots(link, true, 0, np.random.default_rng(0))
    return np.mean(np.abs(pilots) ** 2, axis=2, dtype=float).sum(axis=1)


def measured(link: Link, channel: np.ndarray) -> np.ndarray:
    """The pilots (M, Lr, K) of a channel without noise, through the link's calibration."""
    return Predictor(link, link.codebook).pilots(channel.reshape(link.channel_shape))


def spectral_efficiency(estimate: np.ndarray, truth: np.ndarray, noise_var: float) -> float:
    """The paper's rate in bit/s/Hz: two fully digital streams along the estimate's main modes."""
    left, _, right = np.linalg.svd(estimate, full_matrices=False)
    combiner, precoder = left[..., :_STREAMS], right[:, :_STREAMS].conj().transpose(0, 2, 1)
    gains = np.linalg.svd(combiner.conj().transpose(0, 2, 1) @ truth @ precoder, compute_uv=False)
    return float(np.log2(1 + gains**2 / noise_var / _STREAMS).sum(axis=1).mean())


def detection(link: Link, found: np.ndarray, true: Paths) -> float:
    """Of the paths within 20 dB of the strongest, the share that has a found path within one cell
    of the 2x grid at both ends. For half-wavelength linear arrays."""
    powers = path_powers(link, true)
    near = np.ones((len(true), len(found)), bool)
    for name, array in (("u_rx", link.rx_array), ("u_tx", link.tx_array)):
        gaps = (getattr(true, name)[:, None] - found[name] + 1) % 2 - 1
        near &= np.abs(gaps) <= 1 / array.size
    return float(near.any(axis=1)[powers >= powers.max() / 100].mean())


def _direction(cosines: np.ndarray) -> np.ndarray:
    """The unit vector in front of the array that has these cosines."""
    return np.r_[cosines, math.sqrt(max(1 - cosines @ cosines, 0))]


def _energy(values: np.ndarray) -> float:
    return float(np.vdot(values, values).real)
