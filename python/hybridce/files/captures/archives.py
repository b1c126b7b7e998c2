"""The members of a SigMF archive. No name in an archive ever becomes a path on disk."""

import gzip
import io
import lzma
import posixpath
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from pathlib import Path
from typing import IO

from ...model import checks
from .dataset import Extent

MAX_MEMBERS = 2**16
MAX_UNPACKED_BYTES = 2**34
# Noise hardly compresses, so only a small, simulated recording can shrink by more than this.
_MAX_RATIO, _ALWAYS_UNPACKED = 100, 2**28
_GZIP, _XZ, _ZIP = b"\x1f\x8b\x08", b"\xfd7zXZ\0", b"PK\x03\x04"
_DAMAGED = (
    tarfile.TarError,
    zipfile.BadZipFile,
    lzma.LZMAError,
    zlib.error,
    gzip.BadGzipFile,
    EOFError,
    OverflowError,
    RuntimeError,  # also an encrypted member, or an unknown compression
)


def is_archive(head: bytes) -> bool:
    return head.startswith((_GZIP, _XZ, _ZIP)) or head[257:262] == b"ustar"


def archive_members(path: Path) -> dict[str, Extent]:
    """Its regular files by name. A tar file is read in place, and others from a temporary file."""
    whole = Extent.of(path)
    head = whole.read(0, len(_XZ))
    limit = min(max(_MAX_RATIO * whole.size, _ALWAYS_UNPACKED), MAX_UNPACKED_BYTES)
    try:
        if head.startswith(_ZIP):
            return _zip_members(path, _Scratch(limit))
        if not head.startswith((_GZIP, _XZ)):
            with path.open("rb") as file:
                return _tar_members(file, whole)
        with (gzip.open if head.startswith(_GZIP) else lzma.open)(path) as packed:
            scratch = _Scratch(limit)
            whole = scratch.append(str(path), packed)
        scratch.file.seek(0)
        return _tar_members(scratch.file, whole)
    except _DAMAGED as error:
        raise ValueError(f"it is a damaged archive, or not one ({str(error)[:200]})") from error
    except OSError as error:
        raise ValueError(f"it could not be unpacked ({error})") from error


class _Scratch:
    """A file without a name, which goes when its last reader does, even after a crash."""

    def __init__(self, limit: int) -> None:
        self.file = tempfile.TemporaryFile()  # noqa: SIM115
        self._limit = min(limit, shutil.disk_usage(tempfile.gettempdir()).free // 2)

    def append(self, name: str, packed: IO[bytes] | io.BufferedIOBase) -> Extent:
        start = self.file.tell()
        while data := packed.read(2**20):
            if self.file.tell() + len(data) > self._limit:
                raise ValueError(
                    f"it unpacks to more than the limit of {self._limit:,} bytes: "
                    "if you trust it, unpack it yourself"
                )
            self.file.write(data)
        self.file.flush()
        return Extent(name, self.file, start, self.file.tell() - start)


def _tar_members(file: IO[bytes], whole: Extent) -> dict[str, Extent]:
    members = {}
    with tarfile.open(fileobj=file, mode="r:") as archive:
        for count, member in enumerate(archive, 1):
            checks.at_most("the number of its members", count, MAX_MEMBERS)
            if not 0 <= member.size <= whole.size - member.offset_data and not member.issparse():
                raise EOFError(f"{member.name!r} is cut short")
            if member.isreg() and not member.issparse():
                name = posixpath.normpath(member.name)
                members[name] = Extent(
                    f"{whole.name}: {_shown(name)}", whole.source, member.offset_data, member.size
                )
    return members


def _zip_members(path: Path, scratch: _Scratch) -> dict[str, Extent]:
    members = {}
    with zipfile.ZipFile(path) as archive:
        checks.at_most("the number of its members", len(archive.infolist()), MAX_MEMBERS)
        for member in archive.infolist():
            # zipfile unpacks a block of bzip2 or LZMA whole, however large that turns out.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("its compression is not deflate: unpack it yourself")
            name = posixpath.normpath(member.filename)
            with archive.open(member) as packed:
                members[name] = scratch.append(f"{path}: {_shown(name)}", packed)
    return members


def _shown(name: str) -> str:
    return name[:200] if name.isprintable() else repr(name[:200])
