"""Reads the output of ray tracers. A file's content decides its format, not its name."""

import warnings
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...model.channel.cdl import is_cdl_name, named_cdl
from ...model.channel.rays import RaySet
from ..access import PathLike, reading
from ..text import read_rows, read_text
from .arrays import episodes_in, is_binary, read_binary, read_folder
from .insite import looks_like_insite, read_insite
from .nist_qd import looks_like_nist_qd, read_nist_qd
from .ray_list import read_ray_list
from .ray_table import find_header, read_ray_table

SHIPPED = ("train", "diffuse", "test")
# Fewer azimuths than this may well all lie near broadside.
_TELLING_AZIMUTHS = 4


def load_rays(
    path: PathLike,
    *,
    rx_orientation: ArrayLike = 0.0,
    tx_orientation: ArrayLike = 0.0,
    challenge_amplitudes: bool = False,
) -> RaySet:
    """Reads any format of docs/rays.md, or a shipped set: "train", "diffuse" or "test".

    "cdl-a" to "cdl-e" are 3GPP's models, with a delay spread of 10 ns or as in "cdl-a:30ns".

    rx_orientation, tx_orientation: where the array faces: an azimuth, or (azimuth, elevation),
        in degrees.
    challenge_amplitudes: take 10^(dBm / 10) as a ray's amplitude, as the ITU challenge's script
        does. That is wrong, and makes channels sparser, but some published results rest on it.
    """
    shipped = str(path) in SHIPPED and not _may_hold_rays(Path(path))
    settings = rx_orientation, tx_orientation, challenge_amplitudes
    with reading(path):
        if is_cdl_name(str(path)) and not Path(path).is_file():
            return named_cdl(str(path), *settings)
        links = _read(shipped_path(str(path)) if shipped else Path(path))
        rays = RaySet(tuple(links), *settings)
    if _look_like_radians(links):
        warnings.warn(
            f"{path}: no azimuth exceeds 2 pi, so the angles look like radians, "
            "but they are read as degrees",
            stacklevel=2,
        )
    return rays


def shipped_path(name: str) -> Path:
    return Path(__file__).parents[2] / "data" / f"{name}.npz"


def _may_hold_rays(path: Path) -> bool:
    """Many projects have a folder named test."""
    return bool(episodes_in(path)) if path.is_dir() else path.exists()


def _look_like_radians(links: list[np.ndarray]) -> bool:
    azimuths = np.concatenate([[], *(r[f"{end}_azimuth"] for r in links for end in ("rx", "tx"))])
    # A file may round 2 pi up.
    return np.count_nonzero(azimuths) >= _TELLING_AZIMUTHS and bool(np.abs(azimuths).max() <= 6.3)


def _read(path: Path) -> list[np.ndarray]:
    if path.is_dir():
        return read_folder(path)
    if is_binary(path):
        return read_binary(path)
    text = read_text(path)
    if looks_like_nist_qd(text):
        return read_nist_qd(text)
    if (header := find_header(text)) is not None:
        return read_ray_table(text, header)
    if path.suffix.lower() == ".p2m" or looks_like_insite(text):
        return read_insite(read_rows(text))
    return read_ray_list(read_rows(text))
