"""Received powers logged as CSV, with a row for each sweep or for each frame."""

import numpy as np

from ..model import checks
from ..model.antennas.codebook import distinct_beams
from ..model.link import Link
from .access import PathLike
from .npz import MAX_ARRAY_BYTES
from .tables import DECIBELS, Table, in_order

_POWER, _STRENGTH = {"power", "powers"}, {"rss", "rssi", "rsrp"}
_MAX_DB = 1000
_LINEAR = {"linear", "lin", "mw", "w"}


def from_decibels(levels: np.ndarray) -> np.ndarray:
    # A placeholder such as 32767 must stay a number, so that it costs only its own frame.
    return 10 ** (np.where(np.isfinite(levels), np.clip(levels, -_MAX_DB, _MAX_DB), levels) / 10)


def read_power_table(path: PathLike, link: Link) -> np.ndarray:
    """(S, M, Lr), linear. A frame that was not measured is NaN."""
    table = Table(
        path,
        lambda names: any(map(_is_power, names)),
        "a column power (linear) or power_db, or one for each frame, such as power_0_db",
    )
    columns = [column for column, name in enumerate(table.words) if _is_power(name)]
    columns = [columns[place] for place in in_order([table.words[c] for c in columns])]
    frames, chains, _ = link.pilot_shape
    if len(columns) not in (chains, frames * chains):
        names = ", ".join(table.names[column] for column in columns[:4]) + ", ..." * (
            len(columns) > 4
        )
        raise ValueError(
            f"it has {len(columns)} columns of powers ({names}), but the link needs {chains} "
            f"in a row for each frame, or {frames * chains} in a row for each sweep"
        )
    if len(columns) > chains and _names_a_pair(table.words[columns[0]]):
        raise ValueError(
            f"{table.names[columns[0]]} names a pair of beams, but columns are taken as frames: "
            "number them by frame, or write a row for each pair with tx_beam and rx_beam"
        )
    powers = _powers(table, columns)
    index = _frame_numbers(table, link) if len(columns) == chains else None
    if index is None:
        if powers.size % (frames * chains):
            raise ValueError(
                f"its {len(powers)} rows are not whole sweeps of {frames} frames: "
                "write NaN for a frame that is missing, or add a column frame"
            )
        if len(columns) > chains or table.find("sweep") is None:
            return powers.reshape(-1, frames, chains)
    return _placed(table, powers, index, frames)


def _is_power(name: list[str]) -> bool:
    is_numbered = any(map(str.isdigit, name))
    if "noise" in name or ("tx" in name and not is_numbered):
        return False
    return not (_POWER | _STRENGTH).isdisjoint(name) or (
        is_numbered and name[0] in ("frame", "beam")
    )


def _names_a_pair(name: list[str]) -> bool:
    return {"tx", "rx"} <= set(name) and sum(map(str.isdigit, name)) > 1


def _powers(table: Table, columns: list[int]) -> np.ndarray:
    powers = table.numbers(columns, gaps=True)
    for values, column in zip(powers.T, columns, strict=True):
        name = table.words[column]
        if not DECIBELS.isdisjoint(name):
            values[:] = from_decibels(values)
        elif (_POWER | _LINEAR).isdisjoint(name):
            raise ValueError(f"{table.names[column]} has no unit: end its name in _db or _linear")
        elif (values < 0).any():
            raise ValueError(
                f"line {table.lines[np.argmax(values < 0)]}: {table.names[column]} is negative; "
                "if it is in dB, end its name in _db"
            )
    return powers


def _frame_numbers(table: Table, link: Link) -> np.ndarray | None:
    """From a column of frames, or from those of the two ends' beams."""

    def named(name: str) -> int | None:
        return table.find(name, *(f"{name}_{word}" for word in ("index", "id", "number")))

    for column in map(named, ("frame", "beam")):
        if column is not None:
            return _indices(table, column, link.frames)
    columns = named("tx_beam"), named("rx_beam")
    if columns == (None, None):
        return None
    tx, rx = distinct_beams(link.codebook)
    frame_of = {pair: m for m, pair in enumerate(zip(tx.of_frame, rx.of_frame, strict=True))}
    beams = []
    for name, column, end in zip(("tx_beam", "rx_beam"), columns, (tx, rx), strict=True):
        if len(frame_of) < link.frames or (column is None and len(end.beams) > 1):
            lacks = "frame" if len(frame_of) < link.frames else name
            raise ValueError(f"its beams do not tell the link's frames apart: add a column {lacks}")
        unsteered = np.zeros(len(table.lines), int)
        beams.append(unsteered if column is None else _indices(table, column, len(end.beams)))
    index = np.array([frame_of.get(pair, -1) for pair in zip(*beams, strict=True)])
    if index.min() < 0:
        raise ValueError(f"line {table.lines[index.argmin()]}: the link has no such pair of beams")
    return index


def _indices(table: Table, column: int, count: int) -> np.ndarray:
    values = table.numbers([column])[:, 0]
    if (wrong := np.flatnonzero((values < 0) | (values >= count) | (values % 1 != 0))).size:
        raise ValueError(
            f"line {table.lines[wrong[0]]}: {table.names[column]} is {values[wrong[0]]:g}, "
            f"but the link numbers them from 0 to {count - 1}"
        )
    return values.astype(int)


def _placed(table: Table, powers: np.ndarray, index: np.ndarray | None, frames: int) -> np.ndarray:
    """Without an `index`, each sweep's rows are its frames in order."""
    sweeps = _sweep_numbers(table, index, frames)
    if index is None:
        if np.any(np.bincount(sweeps) != frames):
            raise ValueError(f"its sweeps do not have {frames} rows each: add a column frame")
        return powers[np.argsort(sweeps, kind="stable")].reshape(-1, frames, powers.shape[1])
    shape = (int(sweeps.max()) + 1, frames, powers.shape[1])
    checks.at_most("the size of the powers in bytes", 8 * int(np.prod(shape)), MAX_ARRAY_BYTES)
    _, firsts = np.unique(sweeps * frames + index, return_index=True)
    if (repeats := np.setdiff1d(np.arange(len(index)), firsts)).size:
        raise ValueError(
            f"line {table.lines[repeats[0]]} repeats frame {index[repeats[0]]} of its sweep"
        )
    result = np.full(shape, np.nan)
    result[sweeps, index] = powers
    return result


def _sweep_numbers(table: Table, index: np.ndarray | None, frames: int) -> np.ndarray:
    if (column := table.find("sweep")) is not None:
        labels = table.cells(column)
        if "" in labels:
            line = table.lines[labels.index("")]
            raise ValueError(f"line {line} names no sweep: fill the column in on every row")
        seen: dict[str, int] = {}
        return np.array([seen.setdefault(label, len(seen)) for label in labels])
    assert index is not None
    if np.unique(index).size == index.size:
        return np.zeros_like(index)
    sweeps = np.cumsum(np.r_[0, np.diff(index) <= 0])
    # Frames in another order would look like many sweeps that are mostly missing.
    if 2 * index.size <= (sweeps[-1] + 1) * frames:
        raise ValueError("its frames do not show where a sweep ends: add a column sweep")
    return sweeps
