"""Flags the places in a stream where a preamble may be."""

from collections.abc import Sequence

import numpy as np

from ... import kernel
from ...model.link import Link
from ...model.signal.layout import PREAMBLE_BEAMS
from ..modulation.waveform import Waveform


class PreambleDetector:
    """A matched filter for the rising chirp, with a constant false-alarm rate (CFAR).

    One test adds the correlation powers of one period in each of four slots. It takes each period
    from all chains, or, while `one_chain` is set, from one chain after the other, which is cheaper.
    """

    def __init__(self, link: Link) -> None:
        self._layout, self._chains = link.layout, link.rx_chains
        # The chirp as it was sent, and as an inverted spectrum shows it.
        rising = Waveform(link).chirp_spectra[0]
        self._detectors = {
            (inverted, one_chain): kernel.native().ChirpDetector(
                spectrum, 1 if one_chain else link.rx_chains, PREAMBLE_BEAMS
            )
            for inverted, spectrum in enumerate((rising, np.roll(rising[::-1], 1).conj()))
            for one_chain in (False, True)
        }
        self.one_chain = False

    def scan(self, ports: Sequence[np.ndarray], first: int, inverted: bool) -> tuple[int, bool]:
        """How many tests find nothing, and whether the next finds something.

        `first` is the number in the stream of the ports' first sample.
        """
        turn = first // self._layout.slot % self._chains if self.one_chain else 0
        detector = self._detectors[inverted, self.one_chain]
        return detector.scan([*ports[turn:], *ports[:turn]], self._layout.slot)

    def use_one_chain_if_clear(self, sweep: np.ndarray) -> None:
        """Sets `one_chain` if that would have found this corrected sweep on any chain."""
        slot = self._layout.slot
        window = sweep[:, slot - self._layout.chirp : PREAMBLE_BEAMS * slot]
        self.one_chain = True
        self.one_chain = all(
            self.scan(list(window), turn * slot, False)[1] for turn in range(self._chains)
        )
