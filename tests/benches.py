"""Rough arrays and their logs, in arithmetic that shares nothing with the product."""

import numpy as np
import reference
from gnuradio import hybridce

BAND = {"fft_size": 32, "subcarriers": 26, "delay_taps": 8, "rolloff": None}


def rough_gains(rng, size, degrees):
    errors = np.deg2rad(degrees) * rng.standard_normal((2, size, 1)) * (size > 1)
    return np.exp(0.4 * errors[0] + 1j * errors[1])


class Room:
    """A line of sight and weaker paths, behind arrays whose elements err by `degrees` rms."""

    def __init__(self, link, rng, degrees=15, others=(0.3, 0.2)):
        self.link, self._rng, self._gains = link, rng, np.r_[1, others]
        arrays = link.rx_array, link.tx_array
        self._errors = [rough_gains(rng, array.size, degrees) for array in arrays]
        self.move()

    def move(self, u_rx=None):
        """To new paths. `u_rx` places the first."""
        rng, count = self._rng, len(self._gains)
        u, v = rng.uniform(-0.7, 0.7, (2, count)), rng.uniform(-0.3, 0.3, count)
        u[0, 0] = u[0, 0] if u_rx is None else u_rx
        gains = self._gains * np.exp(2j * np.pi * rng.random(count))
        delays = rng.uniform(0, self.link.delay_taps - 1, count)
        self.paths = hybridce.Paths(*u, delays, gains, v)

    def pilots(self, book=None, snr_db=np.inf):
        """The SNR is against the mean frame."""
        link, paths, book = self.link, self.paths, book or self.link.codebook
        rx = self._errors[0] * reference.steering(link.rx_array, paths.u_rx, paths.v_rx)
        tx = self._errors[1] * reference.steering(link.tx_array, paths.u_tx, paths.v_tx)
        heard = (
            np.einsum("mnl,np->mlp", book.combiners.conj(), rx) * (book.sent @ tx.conj())[:, None]
        )
        clean = heard @ (reference.band(link, paths.delay) * paths.gain).T
        deviation = np.sqrt(np.mean(np.abs(clean) ** 2)) * 10 ** (-snr_db / 20)
        return clean + deviation * reference.noise(self._rng, *clean.shape)

    def powers(self, snr_db=15, jitter_db=0.5):
        powers = reference.mean_powers(self.pilots(snr_db=snr_db))
        return powers * 10 ** (jitter_db * self._rng.standard_normal(powers.shape) / 10)

    def loss_db(self, beam, table=None):
        gains = reference.mean_powers(self.pilots(table)).sum(axis=1)
        return 10 * np.log10(gains.max() / gains[beam])


def only(sweep, frames):
    kept = np.full_like(sweep, np.nan)
    kept[frames] = sweep[frames]
    return kept


def unknown_beams(count):
    return hybridce.Link(tx_array=1, rx_array=count, rx_beams="each", fft_size=1)
