"""Link files. Measurements and recordings describe their link with the same keys."""

from collections.abc import Collection
from typing import IO, cast

import numpy as np

from ..model.antennas.arrays import AntennaArray
from ..model.antennas.calibration import EXTRAS, GAINS, Calibration, named_errors
from ..model.antennas.codebook import Codebook
from ..model.link import Link, LinkArguments, checked_link
from .access import PathLike, reading
from .containers import Arrays, read_arrays, writing_arrays
from .patterns import PATTERN_KEYS, pattern_arrays, patterns_from_arrays

# Only a file with patterns, powers, preamble_beams or more than gains in its calibration gets
# version 2, since a reader of version 1 would skip them.
FIRST_VERSION, FORMAT_VERSION = 1, 2

CODEBOOK_KEYS = ("precoders", "combiners", "symbols")
_ERROR_KEYS = {f"{name[:-1]}_gains": name for name in GAINS}
_RENAMED = {
    "filters": "rx_filters",
    "frequencies": "filter_frequencies",
    "sample_rate": "filter_sample_rate",
    "tx_beams": "tx_gain_beams",
    "rx_beams": "rx_gain_beams",
}
_EXTRA_KEYS = {_RENAMED.get(name, name): name for name in EXTRAS}
POWER_KEYS = ("powers", "powers_db")
BAND_KEYS = ("fft_size", "cyclic_prefix", "subcarriers", "delay_taps", "rolloff")
_SETTINGS = (
    *BAND_KEYS,
    "sample_rate",
    "phase_bits",
    "wiring",
    "preamble",
    "preamble_beams",
    "guard_time",
    "sweep_period",
)
_END_KEYS = tuple(
    f"{end}_{key}" for end in ("rx", "tx") for key in ("shape", "spacing", *PATTERN_KEYS)
)
OPTIONAL_KEYS = (*_SETTINGS, *_END_KEYS, *_ERROR_KEYS, *_EXTRA_KEYS)


def load_link(path: PathLike) -> Link:
    """Reads a link file."""
    with reading(path):
        return read_link(path)


def save_link(path: PathLike, link: Link) -> None:
    with writing_arrays(path, link_version(checked_link(link))) as writer:
        writer.add(**link_arrays(link))


def load_calibration(path: PathLike) -> Calibration:
    """Reads what `hybridce calibrate` wrote."""
    with reading(path):
        return _calibration(read_keys(path, _ERROR_KEYS, _EXTRA_KEYS))


def save_calibration(path: PathLike, calibration: Calibration) -> None:
    with writing_arrays(path, _calibration_version(calibration)) as writer:
        writer.add(**_error_arrays(calibration))


def read_keys(
    source: PathLike | IO[bytes], required: Collection[str], optional: Collection[str]
) -> Arrays:
    return read_arrays(source, required, optional, FORMAT_VERSION)


def read_link(source: PathLike | IO[bytes]) -> Link:
    arrays = read_keys(source, CODEBOOK_KEYS, (*OPTIONAL_KEYS, *POWER_KEYS))
    if arrays.keys().isdisjoint(("fft_size", *POWER_KEYS)):
        raise ValueError("it lacks fft_size, which is 1 for a link that measures only powers")
    return link_from_arrays(arrays)


def link_version(link: Link) -> int:
    is_plain = link.rx_patterns is link.tx_patterns is None and link.preamble_beams == "first"
    return _calibration_version(link.calibration) if is_plain else FORMAT_VERSION


def _calibration_version(calibration: Calibration | None) -> int:
    has_extras = calibration and _EXTRA_KEYS.keys() & _error_arrays(calibration).keys()
    return FORMAT_VERSION if has_extras else FIRST_VERSION


def link_arrays(link: Link) -> Arrays:
    arrays = {
        **vars(link.codebook),
        **{key: getattr(link, key) for key in _SETTINGS},
        "sample_rate": link.frame_time and link.sample_rate,
        "preamble_beams": None if link.preamble_beams == "first" else link.preamble_beams,
        "rx_shape": link.rx_array.shape,
        "rx_spacing": link.rx_array.spacing,
        "tx_shape": link.tx_array.shape,
        "tx_spacing": link.tx_array.spacing,
        **(_error_arrays(link.calibration) if link.calibration else {}),
        **(pattern_arrays(link.rx_patterns, "rx_") if link.rx_patterns else {}),
        **(pattern_arrays(link.tx_patterns, "tx_") if link.tx_patterns else {}),
    }
    return {key: value for key, value in arrays.items() if value is not None}


def link_from_arrays(arrays: Arrays) -> Link:
    codebook = Codebook(*(arrays[key] for key in CODEBOOK_KEYS))
    if "fft_size" not in arrays:
        # Powers have no use for a band.
        arrays = {key: arrays[key] for key in arrays.keys() - BAND_KEYS} | {"fft_size": np.array(1)}
    settings: dict[str, object] = {
        "delay_taps": arrays["fft_size"],
        "rolloff": None,
        "sample_rate": None,
    }
    settings |= {key: arrays[key] for key in _SETTINGS if key in arrays}
    if "subcarriers" in settings:
        settings["subcarriers"] = np.ravel(arrays["subcarriers"])
    for key in settings.keys() & {"wiring", "preamble_beams"}:
        settings[key] = "".join(np.ravel(arrays[key]).astype(str))
    if "preamble" in settings:
        settings["preamble"] = np.any(arrays["preamble"] != 0)

    for end in ("rx", "tx"):
        if f"{end}_patterns" in arrays:
            settings[f"{end}_patterns"] = patterns_from_arrays(arrays, f"{end}_")

    def geometry(end: str, weights: np.ndarray) -> AntennaArray:
        sides = arrays.get(f"{end}_shape", weights.shape[1])
        return AntennaArray(sides, arrays.get(f"{end}_spacing", 0.5))

    settings.update(
        codebook=codebook,
        rx_array=geometry("rx", codebook.combiners),
        tx_array=geometry("tx", codebook.precoders),
        calibration=_calibration(arrays)
        if (_ERROR_KEYS | _EXTRA_KEYS).keys() & arrays.keys()
        else None,
    )
    # A file holds even a single number as an array, and Link checks each of them.
    return Link(**cast(LinkArguments, settings))


def _error_arrays(calibration: Calibration) -> dict[str, np.ndarray]:
    arrays = {key: getattr(calibration, name) for key, name in (_ERROR_KEYS | _EXTRA_KEYS).items()}
    return {key: value for key, value in arrays.items() if value is not None}


def _calibration(arrays: Arrays) -> Calibration:
    if missing := [key for key in _ERROR_KEYS if key not in arrays]:
        raise ValueError(f"its calibration lacks {', '.join(missing)}")
    return Calibration(
        **named_errors(
            {
                name: arrays[key]
                for key, name in (_ERROR_KEYS | _EXTRA_KEYS).items()
                if key in arrays
            }
        )
    )
