"""Where things lie in the samples of one sweep: preamble, silent gap, frames, silent tail."""

import math
from dataclasses import dataclass

import numpy as np

# The preamble sends a rising chirp through this many beams, then a falling one through the same.
PREAMBLE_BEAMS = 4
# Bounds of the chirp's period in samples, and the least number of its bins within the band.
_LEAST_CHIRP, _LONGEST_CHIRP, _CHIRP_BINS = 256, 2**15, 200
# In samples: the silence in which the noise is measured, and that after the last frame.
_LEAST_GAP, _TAIL = 2048, 64


@dataclass(frozen=True)
class Layout:
    """Lengths in samples. Without a preamble, there are only frames."""

    frames: int
    frame: int
    switch_delay: int  # from the start of a frame or slot to its beam switch
    chirp: int = 0  # the period of the preamble
    slot: int = 0  # one beam of the preamble
    gap: int = 0
    tail: int = 0
    entries: tuple[int, ...] = ()  # the beams of the rising chirp
    # The falling chirp takes them in reverse, so that any one beam shows the preamble's middle.
    mirrored: bool = False

    @classmethod
    def plain(cls, frames: int, symbol: int, guard: int) -> "Layout":
        # The first quarter of the guard protects the last frame from an early switch.
        return cls(frames, guard + symbol, guard // 4)

    @classmethod
    def with_preamble(
        cls, frames: int, symbol: int, guard: int, taps: int, occupancy: float
    ) -> "Layout":
        wanted = max(_LEAST_CHIRP, 4 * taps, _CHIRP_BINS / occupancy)
        chirp = min(2 ** math.ceil(math.log2(wanted)), _LONGEST_CHIRP)
        # The receiver may move its window by up to the delay spread, so that is guarded too.
        lead = guard + taps
        slot = chirp * (2 + math.ceil((lead + taps) / chirp))
        gap = lead + 2 * taps + max(_LEAST_GAP, 4 * symbol)
        return cls(frames, lead + symbol, taps + guard // 4, chirp, slot, gap, taps + _TAIL)

    @property
    def preamble(self) -> int:
        return 2 * PREAMBLE_BEAMS * self.slot

    @property
    def first_frame(self) -> int:
        return self.preamble + self.gap

    @property
    def frames_end(self) -> int:
        return self.first_frame + self.frames * self.frame

    @property
    def length(self) -> int:
        return self.frames_end + self.tail

    def preamble_beams(self) -> np.ndarray:
        return np.array(self.entries + self.entries[:: -1 if self.mirrored else 1], int)

    @property
    def repeats(self) -> np.ndarray:
        """For each slot of the rising chirp, the slot of the falling one with the same beams."""
        return np.arange(PREAMBLE_BEAMS)[:: -1 if self.mirrored else 1]

    @property
    def repeat_distances(self) -> np.ndarray:
        return (PREAMBLE_BEAMS + self.repeats - np.arange(PREAMBLE_BEAMS)) * self.slot

    def switches(self) -> tuple[np.ndarray, np.ndarray]:
        """The samples at which both ends switch, and the entries that they take.

        These index `link.switched_codebook`. Entries from `frames` on are the preamble's wide
        beams, which `link.codebook` lacks.
        """
        beams, early = np.arange(self.frames), self.preamble_beams()
        starts = self.first_frame + beams * self.frame
        # The gap is heard through the first frame's beam.
        starts[0] = self.preamble
        starts = np.r_[np.arange(early.size) * self.slot, starts]
        return starts + self.switch_delay, np.r_[early, beams]
