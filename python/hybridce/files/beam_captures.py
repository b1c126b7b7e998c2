"""Sweeps from one capture for each beam, with no preamble and no common timing."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import signal

from ..model.link import Link
from ..radio.modulation.waveform import Waveform
from ..radio.samples.stream import Piece
from .captures.dataset import Dataset, Segment

# Of each capture. A transmitter that repeats its frame needs only two frames of these.
MAX_SEARCHED = 2**20


class BeamCaptures:
    """Finds the frame in each capture, and joins the frames into sweeps of `link`.

    `groups` holds, for each set of files, the datasets that make up the receive chains.
    """

    def __init__(self, link: Link, groups: Sequence[Sequence[Dataset]]) -> None:
        self.link = link.replace(preamble=False, sweep_period=None)
        self._captures = [
            list(zip(group, segments, strict=True))
            for group in groups
            for segments in zip(*_captures(group, link.fft_size), strict=True)
        ]
        if not self._captures or len(self._captures) % link.frames:
            raise ValueError(
                f"{groups[0][0].name}{' and the others' * (len(groups) > 1)}: there are "
                f"{len(self._captures)} captures, but a sweep of this link has {link.frames} frames"
            )
        symbol = np.fft.ifft(Waveform(self.link).spectrum)
        self._matched = symbol[np.arange(-link.cyclic_prefix, link.fft_size)][::-1].conj()

    def __len__(self) -> int:
        return len(self._captures) * self.link.layout.frame

    def pieces(self) -> Iterator[Piece]:
        size = self.link.fft_size
        extended = np.arange(size - self.link.layout.frame, size) % size
        for capture in self._captures:
            count = min(MAX_SEARCHED, *(segment.length for _, segment in capture))
            samples = np.vstack([data.read(segment.start, count) for data, segment in capture])
            yield Piece(samples[:, self._window(samples) + extended])

    def _window(self, samples: np.ndarray) -> int:
        """Where the FFT window starts."""
        size, usable = self.link.fft_size, np.where(np.isfinite(samples), samples, 0)
        # Entry n matches a symbol that starts at sample n.
        matches = signal.oaconvolve(usable.astype(complex), self._matched[None], axes=1)[
            :, size - 1 :
        ]
        strongest = int(np.square(np.abs(matches)).sum(axis=0).argmax())
        # Most other paths arrive after the strongest, but some may come before it.
        return int(np.clip(strongest - self.link.delay_taps // 4, 0, samples.shape[1] - size))


def _captures(group: Sequence[Dataset], least: int) -> Iterator[Sequence[Segment]]:
    for data in group:
        if len(data.captures) != len(group[0].captures):
            raise ValueError(
                f"{data.name} has {len(data.captures)} captures, "
                f"but {group[0].name} has {len(group[0].captures)}"
            )
        for number, segment in enumerate(data.captures or [Segment(0, 0, 0)]):
            if segment.length < least:
                raise ValueError(
                    f"{data.name}: capture {number} has {segment.length} samples, "
                    f"but a frame needs {least}"
                )
        yield data.captures
