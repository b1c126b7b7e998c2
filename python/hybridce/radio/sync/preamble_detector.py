"""Flags the places in a stream where a preamble may be."""

from collections.abc import Sequence

import numpy as np

from ... import kernel
from ...model.link import Link
from ...model.signal.layout import PREAMBLE_BEAMS
from ..modulation.waveform import Waveform


class Lookout:
    """A look adds the correlations with the rising chirp of one period in each of four slots.

    It takes each period from all chains, or, while `relaxed`, from one chain after the other.
    """

    def __init__(self, link: Link) -> None:
        self._layout, self._chains = link.layout, link.rx_chains
        # The chirp as it was sent, and as an inverted spectrum shows it.
        rising = Waveform(link).chirp_spectra[0]
        self._detectors = {
            (inverted, relaxed): kernel.native().ChirpDetector(
                spectrum, 1 if relaxed else link.rx_chains, PREAMBLE_BEAMS
            )
            for inverted, spectrum in enumerate((rising, np.roll(rising[::-1], 1).conj()))
            for relaxed in (False, True)
        }
        self.relaxed = False

    def scan(self, ports: Sequence[np.ndarray], first: int, inverted: bool) -> tuple[int, bool]:
        """How many looks find nothing, and whether the next finds something.

        `first` is the number in the stream of the ports' first sample.
        """
        turn = first // self._layout.slot % self._chains if self.relaxed else 0
        detector = self._detectors[inverted, self.relaxed]
        return detector.scan([*ports[turn:], *ports[:turn]], self._layout.slot)

    def relax_if_clear(self, sweep: np.ndarray) -> None:
        """Relaxes if that would have found this corrected sweep, whichever chain had its turn."""
        slot = self._layout.slot
        look = sweep[:, slot - self._layout.chirp : PREAMBLE_BEAMS * slot]
        self.relaxed = True
        self.relaxed = all(
            self.scan(list(look), turn * slot, False)[1] for turn in range(self._chains)
        )
