"""Finds what describes a file. Only a file that nothing describes is raw."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from ..access import PathLike, sigmf_files
from .archives import is_archive
from .dataset import Dataset, Extent
from .file_meta import is_file_meta, read_file_meta
from .sigmf_reader import (
    ARCHIVES,
    COLLECTION,
    DATA,
    META,
    collection_streams,
    dataset_name,
    read_archive,
    read_recording,
)

_HEAD = 512
# Formats whose headers would pass for samples, by how they start.
_OTHERS = {
    rb"(RIFF|RF64)....WAVE": "a WAV file",
    rb"BLUE(IEEE|EEEI)": "a BLUE file",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x89HDF\r\n": "an HDF5 file",
    rb"MATLAB \d": "a MATLAB file",
    rb'(\xef\xbb\xbf)?\s*\{\s*"[\w:]{4,}"\s*:': f"JSON, but is not named {META} or {COLLECTION}",
}


class Inputs:
    """`found` has a dataset for each recording, and an extent for each raw file.

    `files` are all that were opened, which no output may replace.
    """

    def __init__(self, paths: Sequence[PathLike]) -> None:
        self.files: list[Path] = []
        self._described_in = cache(_described_in)
        self.found = [item for path in paths for item in self._identify(Path(path))]

    def _open(self, name: PathLike) -> Extent:
        self.files.append(Path(name))
        return Extent.of(Path(name))

    def _identify(self, path: Path) -> Iterator[Dataset | Extent]:
        meta = sigmf_files(path)[0]
        if not path.is_file() and not meta.exists():
            others = (Path(f"{path}{suffix}") for suffix in (COLLECTION, *ARCHIVES))
            path = next(filter(Path.is_file, others), path)
        if path.suffix == COLLECTION:
            for name in collection_streams(str(path), self._open):
                yield read_recording(name, self._open)
        elif path.suffix in (META, DATA) or (meta.exists() and not path.name.endswith(ARCHIVES)):
            yield read_recording(str(meta), self._open)
        else:
            yield from self._by_content(path)

    def _by_content(self, path: Path) -> Iterator[Dataset | Extent]:
        file, detached = self._open(path), Path(f"{path}.hdr")
        head = file.read(0, _HEAD)
        if meta := self._described_in(path.parent).get(path.name):
            yield read_recording(str(meta), self._open)
        elif is_archive(head) or path.name.endswith(ARCHIVES):
            yield from read_archive(path)
        elif path.suffix == ".hdr":
            yield read_file_meta(self._open(path.with_suffix("")), file)
        elif is_file_meta(head):
            yield read_file_meta(file, None)
        elif detached.is_file():
            yield read_file_meta(file, self._open(detached))
        else:
            for start, kind in _OTHERS.items():
                if re.match(start, head, re.DOTALL):
                    raise ValueError(f"{path} is {kind}: give raw samples, or SigMF")
            yield file


def _described_in(folder: Path) -> dict[str, Path]:
    """The files that SigMF metadata names as its dataset, and that metadata."""
    described = {}
    for meta in sorted(folder.glob(f"*{META}")):
        # Another recording's damage is no reason to refuse this file.
        with suppress(ValueError, OSError):
            described[dataset_name(Extent.of(meta))] = meta
    return described
