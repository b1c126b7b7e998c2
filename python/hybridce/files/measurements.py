"""Measurement files: pilots or powers, with the link that measured them."""

import numpy as np

from ..model import checks
from ..model.link import Link, checked_link
from ..model.measurement import Measurement
from .access import PathLike, reading
from .containers import Arrays, is_matlab, writing_arrays
from .links import (
    BAND_KEYS,
    CODEBOOK_KEYS,
    FORMAT_VERSION,
    OPTIONAL_KEYS,
    POWER_KEYS,
    link_arrays,
    link_from_arrays,
    link_version,
    read_keys,
)
from .matlab_shapes import restore_pilots
from .power_tables import from_decibels, read_power_table
from .text import is_text

_SWEEP_KEYS = ("pilots", *POWER_KEYS, "noise_var")


def load_measurement(path: PathLike, link: Link | None = None) -> Measurement:
    """Reads a measurement file, or a .csv of powers. docs/formats.md describes both.

    link: takes the place of the file's own, and a .csv needs one. If its fft_size is 1, it says
        nothing about the band, and pilots keep the band that their file states.
    """
    if link is not None:
        checked_link(link)
    with reading(path):
        if is_text(path):
            if link is None:
                raise ValueError(
                    "a table of powers does not describe its beams: give a link (--link)"
                )
            return Measurement(link, powers=read_power_table(path, link))
        if link is None:
            arrays = read_keys(path, CODEBOOK_KEYS, (*_SWEEP_KEYS, *OPTIONAL_KEYS))
        else:
            arrays = read_keys(path, (), (*_SWEEP_KEYS, *BAND_KEYS))
        if "pilots" in arrays:
            return _with_pilots(arrays, link, is_matlab(path))
        return _with_powers(arrays, link)


def states_its_link(path: PathLike) -> bool:
    with reading(path):
        return not is_text(path) and bool(read_keys(path, (), CODEBOOK_KEYS))


def save_measurement(path: PathLike, measurement: Measurement) -> None:
    link = checks.instance("measurement", measurement, Measurement).link
    version = link_version(link) if measurement.powers is None else FORMAT_VERSION
    sweeps = {key: getattr(measurement, key) for key in ("pilots", "powers", "noise_var")}
    with writing_arrays(path, version) as writer:
        writer.add(**{key: value for key, value in sweeps.items() if value is not None})
        writer.add(**link_arrays(link))


def _with_powers(arrays: Arrays, link: Link | None) -> Measurement:
    if "powers" in arrays and "powers_db" in arrays:
        raise ValueError("it holds both powers and powers_db")
    if "powers_db" in arrays:
        arrays["powers"] = from_decibels(checks.numeric("powers_db", arrays["powers_db"], float))
    if "powers" not in arrays:
        raise ValueError("it lacks pilots, or powers or powers_db in their place")
    link = link or link_from_arrays(arrays)
    return Measurement(link, noise_var=arrays.get("noise_var"), powers=arrays["powers"])


def _with_pilots(arrays: Arrays, link: Link | None, from_matlab: bool) -> Measurement:
    if link is not None:
        known = link_arrays(link)
        band = arrays if link.fft_size == 1 else known
        arrays = {key: value for key, value in (arrays | known).items() if key not in BAND_KEYS}
        arrays |= {key: band[key] for key in BAND_KEYS if key in band}
    pilots, combiners = arrays["pilots"], arrays["combiners"].shape
    if from_matlab:
        pilots = restore_pilots(pilots, combiners[::2], _stated_bins(arrays))
    shape = pilots.shape
    if len(shape) not in (3, 4):
        raise ValueError(f"pilots must have the shape (S, M, Lr, K) or (M, Lr, K), not {shape}")
    if len(combiners) == 3 and shape[-3:-1] != combiners[::2]:
        raise ValueError(
            "pilots must have the shape (S, M, Lr, K) or (M, Lr, K), with sweeps first and the "
            f"combiners' (M, Lr) = {combiners[::2]}, not {shape}"
        )
    if link is None or link.fft_size == 1:
        _complete_band(arrays, shape[-1])
        link = link_from_arrays(arrays)
    return Measurement(link, pilots, arrays.get("noise_var"))


def _stated_bins(arrays: Arrays) -> int | None:
    if "subcarriers" in arrays:
        return int(np.size(arrays["subcarriers"]))
    return checks.integer("fft_size", arrays["fft_size"], 1) if "fft_size" in arrays else None


def _complete_band(arrays: Arrays, columns: int) -> None:
    if "subcarriers" in arrays and "fft_size" not in arrays:
        bins = checks.finite("subcarriers", arrays["subcarriers"], float)
        if bins.size and np.ptp(bins) >= columns:
            raise ValueError("subcarriers leaves bins out, so add the key fft_size")
    fft_size = checks.integer("fft_size", arrays.setdefault("fft_size", np.array(columns)), 1)
    if "subcarriers" not in arrays and fft_size != columns:
        raise ValueError(
            f"pilots has {columns} subcarriers and fft_size is {fft_size}: "
            "add the key subcarriers, with the signed bin of each"
        )
