"""The codebook file whose beams an estimator is to predict."""

from ..model.antennas.codebook import Codebook
from ..model.link import Link
from ..model.prediction import checked_beams
from .access import PathLike, reading
from .codebooks import load_codebook


def load_other_beams(path: PathLike, link: Link) -> Codebook:
    beams = load_codebook(path)
    with reading(path):
        checked_beams(link, beams)
    return beams
