"""Rays in binary arrays: Raymobtime episodes, the ITU challenge file, and our own sets."""

from pathlib import Path

import numpy as np

from ...model import checks
from ...model.channel.rays import RAY_FIELDS, ray_records
from ..access import by_number, check_version, reading
from ..hdf5 import is_hdf5, read_hdf5
from ..npz import read_npz

FORMAT_VERSION = 1
_EPISODE, _CHALLENGE = "allepisodedata", "channel_challenge"
_KEYS = (_EPISODE, _CHALLENGE, "rays", "ray_counts", "format_version")
_EPISODE_LAYOUTS = "(scenes, links, rays, 7 to 10) or (scenes, senders, receivers, rays, 7 to 10)"
_SUFFIXES = (".hdf5", ".h5", ".npz")


def is_binary(path: Path) -> bool:
    with path.open("rb") as file:
        return (
            file.read(4) == b"PK\3\4"
            or is_hdf5(path)
            or path.suffix.lower() in (*_SUFFIXES, ".mat")
        )


def episodes_in(folder: Path) -> list[Path]:
    # A data set may hold each episode in both formats. Names with a leading dot are not episodes.
    found = sorted(
        p
        for p in folder.iterdir()
        if p.suffix.lower() in _SUFFIXES and p.name[0] != "." and not _holds_interactions(p)
    )
    return sorted({path.stem: path for path in found}.values(), key=lambda p: by_number(p.name))


def read_folder(folder: Path) -> list[np.ndarray]:
    episodes = episodes_in(folder)
    if not episodes:
        raise ValueError("the folder holds no .hdf5 or .npz episodes")
    links = []
    for path in episodes:
        with reading(path.name):
            links += read_binary(path)
    return links


def _holds_interactions(path: Path) -> bool:
    """Such a file lies beside each V2V episode, and tells where its rays bounced."""
    return path.stem.lower().endswith("_interactions")


def read_binary(path: Path) -> list[np.ndarray]:
    hdf5 = is_hdf5(path) or path.suffix.lower() in (".hdf5", ".h5")
    if not hdf5 and path.suffix.lower() in (".mat", ".xlsx", ".ods"):
        raise ValueError(f"rays are not read from this {path.suffix} format: save them as CSV")
    arrays = (read_hdf5 if hdf5 else read_npz)(path, (), _KEYS)
    if _EPISODE in arrays:
        return _raymobtime("allEpisodeData", arrays[_EPISODE], (4, 5))
    if _CHALLENGE in arrays:
        return _raymobtime(_CHALLENGE, arrays[_CHALLENGE], (3,))
    if "rays" not in arrays or "ray_counts" not in arrays:
        if _holds_interactions(path):
            raise ValueError("it holds only where rays bounced: name the episode beside it")
        raise ValueError(
            f"it has none of the keys allEpisodeData, {_CHALLENGE}, or rays with ray_counts"
        )
    check_version(checks.integer("format_version", arrays.get("format_version", 1)), FORMAT_VERSION)
    table, counts = (
        checks.finite("rays", arrays["rays"], float),
        checks.finite("ray_counts", arrays["ray_counts"], int),
    )
    if table.shape != (counts.sum(), len(RAY_FIELDS)) or counts.min(initial=0) < 0:
        raise ValueError(f"rays must have the shape (sum of ray_counts, 7), not {table.shape}")
    return np.split(ray_records(table), np.cumsum(counts)[:-1])


def _raymobtime(key: str, array: np.ndarray, dimensions: tuple[int, ...]) -> list[np.ndarray]:
    if array.ndim not in dimensions or not 7 <= array.shape[-1] <= 10 or not array.size:
        layout = "(links, rays, 8)" if 3 in dimensions else _EPISODE_LAYOUTS
        raise ValueError(f"{key} must have the shape {layout}, not {array.shape}")
    array = checks.numeric(key, array, float).reshape(-1, *array.shape[-2:])
    present, finite = ~np.isnan(array[..., :6]).all(axis=2), np.isfinite(array[..., :6]).all(axis=2)
    power, delay, tx_theta, tx_phi, rx_theta, rx_phi = np.moveaxis(array[..., :6], 2, 0)
    if (broken := np.argwhere(present & ~(finite & (delay >= 0) & (delay < 1)))).size:
        raise ValueError(
            f"{key}: ray {broken[0, 1]} of link {broken[0, 0]} lacks a value, "
            "or its delay is not in seconds"
        )
    phase = array[..., 7] if array.shape[2] > 7 else np.full(power.shape, np.nan)
    # Sets that were made with InSite 3.2 may fill the column with one value.
    known = phase[present & np.isfinite(phase)]
    phase = np.where(
        np.isfinite(phase) & (known.size == 1 or np.unique(known).size > 1), phase, np.nan
    )
    table = np.stack([phase, delay, power, rx_phi, 90 - rx_theta, tx_phi, 90 - tx_theta], axis=2)
    return [ray_records(rays[keep]) for rays, keep in zip(table, present, strict=True)]
