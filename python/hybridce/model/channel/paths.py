"""Propagation paths, and the channel and pilots that they give."""

from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..antennas.codebook import noise_factors
from ..link import Link
from ..signal.ofdm import raised_cosine

MAX_PATHS = 4096
# What a simulation uses where the link leaves the pulse unknown to the estimator.
SIMULATED_ROLLOFF = 0.8
# Enough for a table that covers a hundredth of the angle space.
_REDRAWS = 1000


@dataclass(frozen=True, init=False, eq=False)
class Paths:
    """Plane waves. Each field has one entry a path, or one number for all of them.

    u_rx, u_tx: the angles of arrival (AoA) and departure (AoD), as direction cosines along the
        arrays' rows, -1 to 1.
    delay: in samples.
    gain: complex amplitude, with the phase of element 0 at both ends.
    v_rx, v_tx: direction cosines along the columns. Only planar arrays see them.
    doppler: in hertz.
    """

    u_rx: np.ndarray
    u_tx: np.ndarray
    delay: np.ndarray
    gain: np.ndarray
    v_rx: np.ndarray
    v_tx: np.ndarray
    doppler: np.ndarray

    def __init__(
        self,
        u_rx: ArrayLike,
        u_tx: ArrayLike,
        delay: ArrayLike,
        gain: ArrayLike = 1.0,
        v_rx: ArrayLike = 0.0,
        v_tx: ArrayLike = 0.0,
        doppler: ArrayLike = 0.0,
    ) -> None:
        given = u_rx, u_tx, delay, gain, v_rx, v_tx, doppler
        columns = {
            name: checks.finite(name, value, complex if name == "gain" else float).ravel()
            for name, value in zip((field.name for field in fields(self)), given, strict=True)
        }
        lengths = {column.size for column in columns.values()} - {1} or {1}
        if len(lengths) > 1:
            raise ValueError(f"the fields of the paths differ in length: {sorted(lengths)}")
        checks.at_most("the number of paths", max(lengths), MAX_PATHS)
        for name, column in columns.items():
            if name[0] in "uv" and np.any(np.abs(column) > 1):
                raise ValueError(f"{name} is a direction cosine, so it must lie in -1 to 1")
            object.__setattr__(self, name, np.broadcast_to(column, max(lengths)))

    def __len__(self) -> int:
        return len(self.gain)


def as_paths(value: Paths | ArrayLike, link: Link) -> Paths:
    """`Paths`, or rows with their fields in order, checked against the link's delays and angles."""
    if not isinstance(value, Paths):
        rows = np.atleast_2d(checks.finite("paths", value, complex))
        if rows.ndim != 2 or not 3 <= rows.shape[1] <= len(fields(Paths)):
            raise ValueError("paths must be rows of (u_rx, u_tx, delay, gain)")
        value = Paths(*(c if i == 3 or c.imag.any() else c.real for i, c in enumerate(rows.T)))
    outside = value.delay[(value.delay < 0) | (value.delay > link.delay_taps - 1)]
    if outside.size:
        raise ValueError(
            f"a path has a delay of {outside[0]:g} samples, outside the 0 to "
            f"{link.delay_taps - 1} that delay_taps and the cyclic prefix allow"
        )
    for end, responses in zip(("rx", "tx"), steering(link, value), strict=True):
        if (unseen := np.flatnonzero(~responses.any(axis=0))).size:
            raise ValueError(f"path {unseen[0]} lies outside the angles of {end}_patterns")
    return value


def complex_normal(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Circular Gaussian values of unit variance."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] * np.sqrt(0.5)


def draw_paths(link: Link, count: int, rng: np.random.Generator) -> Paths:
    """The paper's model: uniform angles and delays, and Rayleigh gains of equal mean power.

    Measured patterns narrow the angles to their own.
    """
    u, v = _draw_directions(rng, 2, count)
    for end, response in enumerate((link.rx_response, link.tx_response)):
        for _ in range(_REDRAWS * (response.bounds is not None)):
            if not (unseen := ~response.steering(u[end], v[end]).any(axis=0)).any():
                break
            u[end, unseen], v[end, unseen] = _draw_directions(rng, unseen.sum())
    delay = rng.uniform(0, link.delay_taps - 1, count)
    return Paths(u[0], u[1], delay, complex_normal(rng, count), v[0], v[1])


def _draw_directions(rng: np.random.Generator, *shape: int) -> tuple[np.ndarray, np.ndarray]:
    u = np.cos(rng.uniform(0, np.pi, shape))
    return u, np.sqrt(1 - u**2) * np.cos(rng.uniform(0, np.pi, shape))


def tap_gains(link: Link, paths: Paths) -> np.ndarray:
    """Each path's gain times its pulse, sampled at the taps: (delay_taps, paths)."""
    rolloff = SIMULATED_ROLLOFF if link.rolloff is None else link.rolloff
    return raised_cosine(np.arange(link.delay_taps)[:, None] - paths.delay, rolloff) * paths.gain


def subcarrier_gains(link: Link, paths: Paths) -> np.ndarray:
    """gain f(delay), shaped (K, paths)."""
    return np.fft.fft(tap_gains(link, paths), link.fft_size, axis=0)[link.subcarriers]


def path_powers(link: Link, paths: Paths) -> np.ndarray:
    """What each path alone would give as the mean of |H|^2."""
    return np.sum(np.abs(subcarrier_gains(link, paths)) ** 2, axis=0) / link.channel_size


def steering(link: Link, paths: Paths) -> tuple[np.ndarray, np.ndarray]:
    """a_rx (Nr, paths) and a_tx (Nt, paths)."""
    rx = link.rx_response.steering(paths.u_rx, paths.v_rx)
    return rx, link.tx_response.steering(paths.u_tx, paths.v_tx)


def channel_response(link: Link, paths: Paths) -> np.ndarray:
    """H[k] = sum of gain f(delay)[k] a_rx a_tx^H, as complex64 of shape (K, Nr, Nt)."""
    rx, tx = steering(link, paths)
    gains = subcarrier_gains(link, paths)
    channel = np.empty(link.channel_shape, np.complex64)
    for k, gain in enumerate(gains):
        channel[k] = (rx * gain) @ tx.conj().T
    return channel


def channel_energy(link: Link, paths: Paths) -> float:
    """The sum of |H|^2, without forming H."""
    rx, tx = steering(link, paths)
    gains = subcarrier_gains(link, paths)
    return float(np.sum((gains.conj().T @ gains) * (rx.conj().T @ rx) * (tx.T @ tx.conj())).real)


def normalized(link: Link, paths: Paths) -> Paths:
    """The paths, scaled so that the mean of |H|^2 is 1. Silence stays silent."""
    energy = channel_energy(link, paths)
    scale = np.sqrt(link.channel_size / energy) if energy > 0 else 1.0
    return replace(paths, gain=paths.gain * scale)


def through_beams(
    beams: np.ndarray, sent: np.ndarray, rx: np.ndarray, tx: np.ndarray
) -> np.ndarray:
    """What each frame measures of each path, (M, Lr, paths). `beams` is W^H, whitened or not."""
    return (beams @ rx) * (sent @ tx.conj())[:, None]


def simulate_pilots(
    link: Link,
    paths: Paths,
    noise_var: float,
    rng: np.random.Generator,
    times: np.ndarray | None = None,
) -> np.ndarray:
    """y = W^H (H[k] F q + n), without a flowgraph, as complex64 of shape (M, Lr, K).

    times: of the frames, in samples. Without them, Doppler does not turn the paths.
    """
    book = link.calibrated_codebook
    atoms = through_beams(
        book.combiners.conj().transpose(0, 2, 1), book.sent, *steering(link, paths)
    )
    if times is not None:
        atoms *= np.exp(2j * np.pi * times[:, None, None] * paths.doppler / link.sample_rate)
    noise = noise_factors(link.noisy_combiners) @ complex_normal(rng, *link.pilot_shape)
    pilots = atoms @ subcarrier_gains(link, paths).T
    if link.filters is not None:
        pilots *= link.filters
    return (pilots + np.sqrt(noise_var) * noise).astype(np.complex64)
