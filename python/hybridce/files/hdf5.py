"""Reads numeric arrays from HDF5 files, within a size limit."""

from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from ..model import checks
from .access import PathLike
from .npz import MAX_ARRAY_BYTES, match_keys

if TYPE_CHECKING:
    import h5py

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# MATLAB puts a header of this size before the HDF5 data.
MATLAB_HEADER = 512


def is_hdf5(path: PathLike) -> bool:
    with open(path, "rb") as file:
        head = file.read(MATLAB_HEADER + len(_SIGNATURE))
    return head.startswith(_SIGNATURE) or head[MATLAB_HEADER:] == _SIGNATURE


def read_hdf5(
    path: PathLike, required: Collection[str], optional: Collection[str]
) -> dict[str, np.ndarray]:
    """The named arrays, in any letter case. MATLAB's empty arrays count as absent."""
    import h5py

    try:
        with h5py.File(path, "r") as file:
            arrays = {}
            for key, name in match_keys(list(file), required, optional).items():
                # A link, or external storage, would read some other file.
                linked = not isinstance(file.get(name, getlink=True), h5py.HardLink)
                if (
                    linked
                    or not isinstance(data := file[name], h5py.Dataset)
                    or data.external
                    or data.is_virtual
                ):
                    raise ValueError(f"{name} is not a plain array")
                if key in required or not data.attrs.get("MATLAB_empty", 0):
                    arrays[key] = _read(name, data)
            return arrays
    except (OSError, KeyError, RuntimeError, TypeError) as error:
        raise ValueError(f"it is damaged, or not an HDF5 file ({error})") from error


def _read(name: str, data: "h5py.Dataset") -> np.ndarray:
    checks.at_most(f"the size of {name} in bytes", data.size * data.dtype.itemsize, MAX_ARRAY_BYTES)
    array = np.asarray(data[()])
    if array.dtype.names == ("real", "imag"):
        return array["real"] + 1j * array["imag"]
    if data.attrs.get("MATLAB_class") == b"char":
        return np.array("".join(map(chr, array.ravel())))
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{name} does not hold numbers")
    return array
