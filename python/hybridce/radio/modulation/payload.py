"""QAM streams on OFDM, through designed beams."""

import numpy as np
from scipy import fft

from ...model import checks
from ...model.link import Link
from .waveform import Waveform


class Payload:
    """A burst of `frames` OFDM symbols, whose QAM symbols run (frame, subcarrier, stream)."""

    def __init__(self, link: Link, frames: int) -> None:
        if link.preamble:
            raise ValueError("the data phase needs ideal timing, so a link without a preamble")
        self._link, self._level = link, Waveform(link).level
        self.frames = checks.integer("data frames", frames, 1, 10_000)
        self.length = self.frames * link.layout.frame

    def modulate(self, symbols: np.ndarray, precoders: np.ndarray) -> np.ndarray:
        """The samples, (Lt, length), for digital precoders (K, Lt, Ns)."""
        link, size = self._link, self._link.fft_size
        symbols = symbols.reshape(self.frames, len(precoders), -1)
        spectra = np.zeros((link.tx_chains, self.frames, size), np.complex64)
        spectra[..., link.subcarriers] = np.einsum("kls,fks->lfk", precoders * self._level, symbols)
        frames = fft.ifft(spectra, norm="ortho")[
            ..., np.arange(size - link.layout.frame, size) % size
        ]
        return frames.reshape(link.tx_chains, -1)

    def demodulate(self, samples: np.ndarray, combiners: np.ndarray) -> np.ndarray:
        """The equalised symbols, for digital combiners (K, Lr, Ns)."""
        link = self._link
        windows = samples.reshape(link.rx_chains, self.frames, -1)[..., -link.fft_size :]
        spectra = fft.fft(windows, norm="ortho")[..., link.subcarriers]
        return np.einsum("kls,lfk->fks", combiners.conj() / self._level, spectra).ravel()
