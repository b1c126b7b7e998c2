"""The samples of a sweep, and the way back from samples to pilots."""

import numpy as np
from scipy import fft

from ...model.link import Link
from ...model.signal.layout import PREAMBLE_BEAMS

# Below full scale, since a radio's interpolation filters overshoot.
PEAK = 0.8


class Waveform:
    """In frame m, stream l is q[m, l] times one OFDM symbol of known pilots.

    `level` scales it all, so that no sample exceeds PEAK. `pilots` undoes that.
    """

    def __init__(self, link: Link) -> None:
        self._link = link
        self._pilots = _chirp(link.subcarriers)
        self.spectrum = np.zeros(link.fft_size, complex)
        self.spectrum[link.subcarriers] = self._pilots
        self._symbol = np.fft.ifft(self.spectrum, norm="ortho")
        self.chirp_spectra = _preamble_spectra(link)
        self._chirps = [np.fft.ifft(s, norm="ortho") for s in self.chirp_spectra if s.size]
        peak = np.abs(np.concatenate([self._symbol, *self._chirps])).max()
        self.level = min(1.0, float(PEAK / peak / np.abs(link.codebook.symbols).max()))

    @property
    def gap(self) -> slice:
        """The samples after the preamble in which no path arrives and no beam switches."""
        layout, taps = self._link.layout, self._link.delay_taps
        settled = layout.preamble + layout.frame - self._link.fft_size
        return slice(min(settled + taps, layout.first_frame - 2048), layout.first_frame - taps)

    @property
    def chirp_starts(self) -> np.ndarray:
        """Where the last two periods of each slot start, (slots, 2). Its beams have settled."""
        layout = self._link.layout
        ends = np.arange(1, 2 * PREAMBLE_BEAMS + 1) * layout.slot
        return ends[:, None] - layout.chirp * np.array([2, 1])

    def samples(self) -> np.ndarray:
        """One sweep, (Lt, sweep_length)."""
        layout, size = self._link.layout, self._link.fft_size
        symbols = self._link.switched_codebook.symbols.T * self.level
        samples = np.zeros((len(symbols), layout.length), np.complex64)
        for slot, beam in enumerate(beams := layout.preamble_beams()):
            chirp = np.resize(self._chirps[2 * slot // beams.size], layout.slot)
            samples[:, slot * layout.slot : (slot + 1) * layout.slot] = np.outer(
                symbols[:, beam], chirp
            )
        # The guard time is more cyclic prefix.
        frame = self._symbol[np.arange(size - layout.frame, size) % size]
        samples[:, layout.first_frame : layout.frames_end] = np.kron(
            symbols[:, : layout.frames], frame
        )
        return samples

    def pilots(self, samples: np.ndarray) -> np.ndarray:
        """y, (M, Lr, K), from the samples (Lr, sweep_length) of one sweep."""
        layout = self._link.layout
        frames = samples[:, layout.first_frame : layout.frames_end].reshape(
            len(samples), layout.frames, -1
        )
        return self.demodulate(frames[..., -self._link.fft_size :].transpose(1, 0, 2))

    def demodulate(self, windows: np.ndarray) -> np.ndarray:
        """From FFT windows on the last axis to subcarriers, divided by their pilot symbols."""
        with np.errstate(invalid="ignore", over="ignore"):
            spectra = fft.fft(windows, norm="ortho")[..., self._link.subcarriers]
            return (spectra * (self._pilots.conj() / self.level).astype(np.complex64)).astype(
                np.complex64, order="C"
            )


def _chirp(bins: np.ndarray) -> np.ndarray:
    """Unit symbols with a quadratic phase over the band, which keeps the peak power low."""
    index = bins - bins.min()
    span = index.max() + 1
    return np.exp(1j * np.pi * index * (index + span % 2) / span)


def _preamble_spectra(link: Link) -> np.ndarray:
    """One period of each chirp, (2, period). They fill the pilots' band.

    The first sweeps the other way than the frames do, so that they cannot pass for it.
    """
    period = link.layout.chirp
    spectra = np.zeros((2, period), complex)
    if period:
        edges = (link.subcarriers.min() - 0.5, link.subcarriers.max() + 0.5)
        low, high = (round(edge * period / link.fft_size) for edge in edges)
        bins = np.arange(low, high)
        spectra[:, bins] = _chirp(bins).conj(), _chirp(bins)
        # Room for a DC offset, and for the transmitter's carrier leak just beside it.
        spectra[:, -2:] = spectra[:, :3] = 0
    return spectra
