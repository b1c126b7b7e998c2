"""The output file of `hybridce estimate` and `hybridce replay`, written in constant memory."""

import math
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import DTypeLike

from ..model.estimate import Estimate, Metrics
from ..model.link import Link
from .access import PathLike
from .containers import writing_arrays

FORMAT_VERSION = 1
_BATCH = 256

# An estimate, and further numbers to store with it.
Entry = tuple[Estimate, Metrics]
# Its tables by their prefix, and its numbers.
_Held = tuple[dict[str, np.ndarray], Metrics]


class _Spool:
    """Batches of rows in a temporary file."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._batches = self.rows = 0
        self.row_shape: tuple[int, ...] = ()
        self.dtype: DTypeLike = None

    def append(self, batch: np.ndarray) -> None:
        np.save(self._file, batch, allow_pickle=False)
        self._batches += 1
        self.rows += len(batch)
        self.row_shape = max(self.row_shape, batch.shape[1:])
        self.dtype = (
            batch.dtype if self._batches == 1 else np.promote_types(self.dtype, batch.dtype)
        )

    def batches(self) -> Iterator[np.ndarray]:
        """Rows of paths, and texts, are padded to the longest."""
        self._file.seek(0)
        for _ in range(self._batches):
            batch = np.load(self._file, allow_pickle=False)
            if batch.shape[1:] != self.row_shape:
                padding = self.row_shape[0] - batch.shape[1]
                batch = np.pad(batch, ((0, 0), (0, padding)), constant_values=math.nan)
            yield batch.astype(self.dtype, copy=False)


def save_estimates(
    path: PathLike, link: Link, entries: Iterable[Entry], count: int | None, mat_version: str = "5"
) -> int:
    """Returns how many there were. If `count` says so beforehand, the channels are written once."""
    spools: dict[str, _Spool] = {}
    with writing_arrays(path, FORMAT_VERSION, mat_version) as writer, ExitStack() as stack:

        def spool(key: str, batch: np.ndarray) -> None:
            if key not in spools:
                # Beside the output, since the system's temporary folder may live in memory.
                folder = Path(path).resolve().parent
                spools[key] = _Spool(stack.enter_context(tempfile.TemporaryFile(dir=folder)))
            spools[key].append(batch)

        def channels() -> Iterator[np.ndarray]:
            held: list[_Held] = []
            for estimate, extra in entries:
                yield estimate.channel[None]
                if len(held) == _BATCH:
                    _spool_batch(spool, held)
                for key, value in _arrays(estimate).items():
                    spool(key, value[None])
                tables: dict[str, np.ndarray] = {
                    "path": estimate.paths,
                    "cluster": estimate.clusters,
                }
                held.append((tables, estimate.metrics() | extra))
            if not held:
                raise ValueError("there is no sweep to estimate")
            _spool_batch(spool, held)

        if count is None:
            for channel in channels():
                spool("channel", channel)
        else:
            writer.stream("channel", (count, *link.channel_shape), np.complex64, channels())
        writer.add(subcarriers=link.subcarriers)
        for key, held in spools.items():
            writer.stream(key, (held.rows, *held.row_shape), held.dtype, held.batches())
        return spools["residual"].rows


def _arrays(estimate: Estimate) -> dict[str, np.ndarray]:
    arrays = {"frame_phases": estimate.frame_phases, "frame_delays": estimate.frame_delays}
    if prediction := estimate.prediction:
        arrays |= {"predicted_pilots": prediction.pilots, "predicted_powers": prediction.powers}
    return {key: value for key, value in arrays.items() if value is not None}


def _spool_batch(spool: Callable[[str, np.ndarray], None], held: list[_Held]) -> None:
    for key in held[0][1]:
        spool(key, np.array([values[key] for _, values in held]))
    for prefix, first in held[0][0].items():
        rows = [tables[prefix] for tables, _ in held]
        table = np.full((len(held), max(map(len, rows))), np.nan, first.dtype)
        for row, records in zip(table, rows, strict=True):
            row[: len(records)] = records
        for name in first.dtype.names or ():
            spool(f"{prefix}_{name}", table[name])
    held.clear()
