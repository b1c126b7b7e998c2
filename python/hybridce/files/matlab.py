"""MATLAB files, v5 and v7.3, with the keys and the index order of our .npz files."""

import math
import os
import struct
import zlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import IO

import h5py
import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import io

from ..model import checks
from .access import PathLike, writing
from .hdf5 import MATLAB_HEADER, is_hdf5, read_hdf5
from .matlab_shapes import restore_codebook
from .npz import MAX_ARRAY_BYTES, match_keys

MAX_V5_BYTES = 2**31 - 2**10
_V5_HEADER = 128
_CLASSES = {
    "f4": "single",
    "c8": "single",
    "f8": "double",
    "c16": "double",
    "i8": "int64",
    "b1": "logical",
    "u2": "char",
}
_DAMAGE = (
    OSError,
    TypeError,
    IndexError,
    KeyError,
    zlib.error,
    io.matlab.MatReadError,
    ArithmeticError,
    UnboundLocalError,
)


def read_mat(
    path: PathLike, required: Collection[str], optional: Collection[str]
) -> dict[str, np.ndarray]:
    if is_hdf5(path):
        arrays = {key: array.T for key, array in read_hdf5(path, required, optional).items()}
    else:
        arrays = _read_v5(path, required, optional)
    restore_codebook(arrays)
    return arrays


def _read_v5(
    path: PathLike, required: Collection[str], optional: Collection[str]
) -> dict[str, np.ndarray]:
    with open(path, "rb") as file:
        try:
            listed = {name: (shape, kind) for name, shape, kind in io.whosmat(file)}
        except (*_DAMAGE, ValueError, NotImplementedError) as error:
            raise ValueError(
                f"it is damaged, or not a binary MATLAB file ({error}); in Octave, use save -v7"
            ) from error
        _check_length(file)
        arrays = {}
        for key, name in match_keys(list(listed), required, optional).items():
            shape, kind = listed[name]
            if kind in ("cell", "struct", "object", "sparse", "function", "opaque"):
                raise ValueError(f"{name} is a MATLAB {kind}, not a plain array")
            checks.at_most(f"the size of {name} in bytes", 8 * math.prod(shape), MAX_ARRAY_BYTES)
            try:
                if key in required or math.prod(shape):
                    arrays[key] = io.loadmat(file, variable_names=[name])[name]
            except (*_DAMAGE, ValueError) as error:
                raise ValueError(f"{name} is damaged ({error})") from error
        return arrays


def _check_length(file: IO[bytes]) -> None:
    """SciPy lists the arrays of a file that was cut short, and says nothing."""
    size, end = os.fstat(file.fileno()).st_size, _V5_HEADER
    file.seek(end - 2)
    order = {b"IM": "<", b"MI": ">"}.get(file.read(2))
    while order and end + 8 <= size:
        file.seek(end + 4)
        end += 8 + struct.unpack(f"{order}I", file.read(4))[0]
    if order and end > size:
        raise ValueError(f"it is damaged: it was cut short at {size:,} of at least {end:,} bytes")


class _V5Writer:
    """The format has no way to append, so the arrays are held until the end."""

    def __init__(self) -> None:
        self.arrays: dict[str, ArrayLike] = {}

    def add(self, **arrays: ArrayLike) -> None:
        self.arrays |= arrays

    def stream(
        self, key: str, shape: tuple[int, ...], dtype: DTypeLike, batches: Iterable[np.ndarray]
    ) -> None:
        if math.prod(shape) * np.dtype(dtype).itemsize > MAX_V5_BYTES:
            raise ValueError(f"{key} exceeds the 2 GB of a v5 .mat file: choose version 7.3")
        self.arrays[key] = np.concatenate(list(batches))


class _V73Writer:
    def __init__(self, file: h5py.File) -> None:
        self._file = file

    def add(self, **arrays: ArrayLike) -> None:
        for key, value in arrays.items():
            if isinstance(value, str):
                self._stream_texts(key, 1, len(value), [np.array([value])])
            else:
                array = np.atleast_1d(value)
                self.stream(key, array.shape, array.dtype, [array])

    def stream(
        self, key: str, shape: tuple[int, ...], dtype: DTypeLike, batches: Iterable[np.ndarray]
    ) -> None:
        if np.dtype(dtype).kind == "U":
            return self._stream_texts(key, shape[0], np.dtype(dtype).itemsize // 4, batches)
        dtype, shape = np.dtype(dtype), (*shape, 1)[: max(len(shape), 2)]
        part = np.empty(0, dtype).real.dtype
        stored = {"c": np.dtype([("real", part), ("imag", part)]), "b": np.dtype("u1")}.get(
            dtype.kind, dtype
        )
        if math.prod(shape):
            # MATLAB's axes run the other way, so the sweeps lie along the last.
            chunks = (*shape[:0:-1], 1) if len(shape) > 2 else None
            data, done = self._file.create_dataset(key, shape[::-1], stored, chunks=chunks), 0
            for batch in batches:
                rows = (
                    np.ascontiguousarray(batch, dtype).view(stored).reshape(len(batch), *shape[1:])
                )
                data[..., done : done + len(rows)] = rows.T
                done += len(rows)
        else:
            data = self._file.create_dataset(key, data=np.array(shape, np.uint64))
            data.attrs["MATLAB_empty"] = np.uint8(1)
        data.attrs["MATLAB_class"] = np.bytes_(_CLASSES[dtype.str[1:]])
        if dtype.kind == "b":
            data.attrs["MATLAB_int_decode"] = np.int32(1)

    def _stream_texts(
        self, key: str, count: int, width: int, batches: Iterable[np.ndarray]
    ) -> None:
        """As a character matrix, whose rows MATLAB pads with spaces."""
        codes = (
            np.char.ljust(batch, width).view(np.uint32).reshape(-1, width) for batch in batches
        )
        self.stream(key, (count, width), np.uint16, codes)
        self._file[key].attrs["MATLAB_int_decode"] = np.int32(2)


@contextmanager
def writing_mat(path: PathLike, version: str) -> Iterator[_V5Writer | _V73Writer]:
    with writing(path) as file:
        if checks.choice("MATLAB version", version, ("5", "7.3")) == "5":
            yield (writer := _V5Writer())
            io.savemat(file, writer.arrays, oned_as="column")
            return
        with h5py.File(file, "w", userblock_size=MATLAB_HEADER) as hdf5:
            yield _V73Writer(hdf5)
        file.seek(0)
        file.write(
            b"MATLAB 7.3 MAT-file, written by gr-hybridce, HDF5 schema 1.00 .".ljust(116)
            + bytes(8)
            + b"\0\2IM"
        )
