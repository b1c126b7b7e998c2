"""Which beam a simulated array has at each sample."""

from collections import deque

import numpy as np

from ..model.link import Link
from ..radio.beams.gpio import Gpio, PinCommand, PinDecoder, beams_of_frames


class BeamTrack:
    """Switches take effect in the order in which they came, `settling` samples after their time."""

    def __init__(self, link: Link, settling: int, gpio: Gpio | None) -> None:
        self._beams, self._settling = len(link.switched_codebook.symbols), settling
        # For each entry of the array, a frame that has its weights.
        self._frames = np.arange(self._beams)
        if gpio is not None:
            self._frames = np.unique(beams_of_frames(link, gpio), return_index=True)[1]
        self._decoder = None if gpio is None else PinDecoder(gpio)
        self._switches: deque[tuple[int, int]] = deque()
        self._beam = self._now = 0
        self.commanded_until = self.late = 0

    @property
    def commanded(self) -> bool:
        """Whether it listens to GPIO commands, and not to tags."""
        return self._decoder is not None

    def switch(self, sample: int, beam: int) -> None:
        self._switches.append((sample + self._settling, beam % self._beams))

    def leave_codebook(self, sample: int) -> None:
        """Switches to the entry after the last."""
        self._switches.append((sample + self._settling, self._beams))

    def command(self, command: PinCommand, sample: int | None) -> None:
        """As in a USRP, a command that comes late is carried out at once."""
        if self._decoder is not None:
            self.late += sample is not None and sample < self._now
            self.commanded_until = max(self.commanded_until, self._now, sample or 0)
            entry = self._decoder.write(command) % len(self._frames)
            self.switch(self.commanded_until, int(self._frames[entry]))

    def take(self, count: int) -> np.ndarray:
        """The beams of the next `count` samples."""
        beams, filled = np.empty(count, np.int32), 0
        while self._switches and self._switches[0][0] < self._now + count:
            sample, beam = self._switches.popleft()
            beams[filled : sample - self._now] = self._beam
            filled, self._beam = max(filled, sample - self._now), beam
        beams[filled:] = self._beam
        self._now += count
        return beams
