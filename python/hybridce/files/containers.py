"""Named arrays in a NumPy or a MATLAB file, whichever the name says."""

import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import IO, Protocol

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..model import checks
from .access import PathLike, check_version, check_writable
from .npz import read_npz, writing_npz

_OTHER_FORMATS = (".csv", ".tsv", ".txt", ".json", ".xlsx", ".npy", ".h5", ".hdf5")


Arrays = dict[str, np.ndarray]


class ArrayWriter(Protocol):
    def add(self, **arrays: ArrayLike) -> None: ...

    def stream(
        self, key: str, shape: tuple[int, ...], dtype: DTypeLike, batches: Iterable[np.ndarray]
    ) -> None:
        """Writes one array from batches of its rows."""


def read_arrays(
    source: PathLike | IO[bytes], required: Collection[str], optional: Collection[str], newest: int
) -> Arrays:
    """Refuses a format version beyond `newest`."""
    optional = (*optional, "format_version")
    if isinstance(source, str | os.PathLike) and is_matlab(source):
        from .matlab import read_mat

        arrays = read_mat(source, required, optional)
    elif isinstance(source, str | os.PathLike) and Path(source).suffix.startswith(".sigmf"):
        raise ValueError("it is a recording, which `hybridce replay` reads")
    else:
        arrays = read_npz(source, required, optional)
    check_version(checks.integer("format_version", arrays.pop("format_version", 1)), newest)
    return arrays


@contextmanager
def writing_arrays(
    path: PathLike, format_version: int, mat_version: str = "5"
) -> Iterator[ArrayWriter]:
    check_array_file(path)
    opened: AbstractContextManager[ArrayWriter] = writing_npz(path)
    if is_matlab(path):
        from .matlab import writing_mat

        opened = writing_mat(path, mat_version)
    with opened as writer:
        writer.add(format_version=format_version)
        yield writer


def check_array_file(path: PathLike) -> None:
    """Lets long work fail before it starts."""
    if (suffix := Path(path).suffix.lower()) in _OTHER_FORMATS:
        raise ValueError(f"cannot write {os.fspath(path)} as {suffix}: name it .npz or .mat")
    check_writable(path)


def is_matlab(path: PathLike) -> bool:
    return os.fspath(path).lower().endswith(".mat")
