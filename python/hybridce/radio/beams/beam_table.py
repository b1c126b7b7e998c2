"""The different beams of one end, as its array holds them."""

from typing import NamedTuple

import numpy as np

from ...model import checks
from ...model.antennas.codebook import distinct
from ...model.link import Link, checked_link

ENDS = ("tx", "rx")


class BeamTable(NamedTuple):
    """weights: F or W for each beam, (beams, N, L).

    of_frame: the beam of each frame, and then of any entries that only the preamble uses.
    """

    weights: np.ndarray
    of_frame: np.ndarray


def beam_table(link: Link, end: str) -> BeamTable:
    """The beams of the end "tx" or "rx", numbered in the order in which the frames first use them.

    The digital symbols are not the array's, so frames that differ only in those share a beam.
    """
    book = checked_link(link).switched_codebook
    weights = book.precoders if checks.choice("end", end, ENDS) == "tx" else book.combiners
    return BeamTable(*distinct(weights))
