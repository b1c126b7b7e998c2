"""A channel and its beams over azimuth and delay, in dB, for display."""

import numpy as np

from ..model.antennas.response import Response
from ..model.link import Link

# Degrees from broadside.
ANGLES = np.linspace(-90, 90, 241)
RANGE_DB = 40
_SINES = np.sin(np.deg2rad(ANGLES))
# Many more subcarriers, or elevations of a table, add nothing that the eye sees.
_SUBCARRIERS, _ELEVATIONS = 16, 5


class AngleMap:
    """The power of a channel over (arrival, departure), summed over subcarriers and elevations.

    It is flat along an end that has no azimuth.
    """

    def __init__(self, link: Link) -> None:
        self._rx, self._tx = _probes(link.rx_response).conj(), _probes(link.tx_response)

    def __call__(self, channel: np.ndarray) -> np.ndarray:
        """Its peak is 0 dB."""
        channel = channel[:: -(-len(channel) // _SUBCARRIERS)]
        powers = np.zeros((ANGLES.size, ANGLES.size), np.float32)
        for rx in self._rx:
            arriving = rx.T @ channel
            for tx in self._tx:
                powers += np.sum(np.abs(arriving @ tx) ** 2, axis=0)
        return _relative(powers)


def delay_profile(link: Link, channel: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The delay of each tap in nanoseconds, and its power. The peak is 0 dB."""
    taps = np.arange(link.delay_taps)
    spectrum = np.zeros((link.fft_size, channel[0].size), np.complex64)
    spectrum[link.subcarriers] = channel.reshape(len(channel), -1)
    powers = np.sum(np.abs(np.fft.ifft(spectrum, axis=0)[taps]) ** 2, axis=1)
    return taps / link.sample_rate * 1e9, _relative(powers)


def beam_patterns(response: Response, beams: np.ndarray) -> np.ndarray:
    """The gain of each beam (N, L) over one element's, in the plane of the rows: (L, angles)."""
    gains = np.abs(beams.conj().T @ response.steering(_SINES)) ** 2
    return 10 * np.log10(gains * response.size + 1e-9)


def best_gains(link: Link, end: str, azimuths: np.ndarray) -> np.ndarray:
    """At each azimuth, the gain of the best beam of "rx" or "tx". The peak is 0 dB."""
    book, response = link.calibrated_codebook, getattr(link, f"{end}_response")
    beams = np.hstack(list(book.combiners)) if end == "rx" else book.sent.T
    if np.abs(azimuths).max() <= 90:
        waves = response.steering(np.sin(np.deg2rad(azimuths)))
    else:
        waves = response.towards(azimuths, np.full(azimuths.shape, response.horizon))
    return _relative(np.max(np.abs(beams.conj().T @ waves) ** 2, axis=0))


def _probes(response: Response) -> np.ndarray:
    """Unit responses, (elevations, N, angles). Zero where a table has none."""
    rows = response.shape[0]
    if response.bounds is None:
        # One for each row of an ideal array. They are orthogonal, so no elevation is left out.
        phases = 2 * np.pi * np.arange(rows) / rows
    else:
        lowest, highest = response.bounds[0]
        phases = np.linspace(lowest, highest, min(rows, _ELEVATIONS) + 2)[1:-1]
    heights = np.nan_to_num(response.directions(np.c_[phases, 0 * phases])[0][:, 0])
    probes = np.array([response.steering(_SINES, height) for height in heights])
    norms = np.linalg.norm(probes, axis=1, keepdims=True)
    return (probes / np.where(norms > 0, norms, 1)).astype(np.complex64)


def _relative(powers: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.maximum(powers / max(powers.max(), 1e-37), 10 ** (-RANGE_DB / 10)))
