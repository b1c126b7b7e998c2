"""NumPy archives: read without pickle and within a size limit, written as a stream."""

import math
import os
import tokenize
import zipfile
import zlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np
from numpy.lib import format as npy
from numpy.typing import ArrayLike, DTypeLike

from ..model import checks
from .access import PathLike, writing

MAX_ARRAY_BYTES = 2**32

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, tokenize.TokenError, SyntaxError)


def read_npz(
    source: PathLike | IO[bytes], required: Collection[str], optional: Collection[str]
) -> dict[str, np.ndarray]:
    """The named arrays, in any letter case. Other keys are left unread."""
    with open(source, "rb") if isinstance(source, str | os.PathLike) else source as file:
        try:
            with zipfile.ZipFile(file) as archive:
                members = match_keys(archive.namelist(), required, optional)
                return {key: _read_array(archive, name, key) for key, name in members.items()}
        except (*_DAMAGE, OSError) as error:
            raise ValueError(f"it is damaged, or not a NumPy .npz archive ({error})") from error


def match_keys(
    names: list[str], required: Collection[str], optional: Collection[str]
) -> dict[str, str]:
    members: dict[str, str] = {}
    for name in names:
        key = name.lower().removesuffix(".npy")
        if key in members:
            raise ValueError(f"it holds both {members[key]} and {name}")
        if key in required or key in optional:
            members[key] = name
    if missing := [key for key in required if key not in members]:
        held = ", ".join(name.removesuffix(".npy") for name in names[:20]) or "nothing"
        raise ValueError(f"it lacks {', '.join(missing)} (it holds {held})")
    return members


def _read_array(archive: zipfile.ZipFile, name: str, key: str) -> np.ndarray:
    with archive.open(name) as member:
        try:
            old = npy.read_magic(member) == (1, 0)
            shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
                member
            )
        except ValueError as error:
            raise ValueError(f"{key} is damaged ({error})") from error
        if dtype.hasobject:
            raise ValueError(f"{key} holds Python objects, such as None, which are never loaded")
        size = math.prod(shape) * dtype.itemsize
        checks.at_most(f"the size of {key} in bytes", size, MAX_ARRAY_BYTES)
        if size > archive.getinfo(name).file_size - member.tell():
            raise ValueError(f"{key} is damaged (it is shorter than its header says)")
        member.seek(0)
        return npy.read_array(member, allow_pickle=False)


class NpzWriter:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive

    def add(self, **arrays: ArrayLike) -> None:
        for key, value in arrays.items():
            with self._open(key) as member:
                npy.write_array(member, np.asarray(value), allow_pickle=False)

    def stream(
        self, key: str, shape: tuple[int, ...], dtype: DTypeLike, batches: Iterable[np.ndarray]
    ) -> None:
        """Writes an array without ever holding more than a batch of its rows."""
        header = {"descr": np.dtype(dtype).str, "fortran_order": False, "shape": shape}
        with self._open(key) as member:
            npy.write_array_header_1_0(member, header)
            for batch in batches:
                member.write(np.ascontiguousarray(batch, dtype).ravel().view(np.uint8).data)

    def _open(self, key: str) -> IO[bytes]:
        # A bare ZipInfo has a fixed date, so equal results give equal files.
        return self._archive.open(zipfile.ZipInfo(f"{key}.npy"), "w", force_zip64=True)


@contextmanager
def writing_npz(path: PathLike) -> Iterator[NpzWriter]:
    with writing(path) as file, zipfile.ZipFile(file, "w") as archive:
        yield NpzWriter(archive)
