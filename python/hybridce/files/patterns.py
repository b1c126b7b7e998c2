"""Pattern files: arrays in .npz or .mat, or a turntable's table in .csv."""

import io

import numpy as np

from ..model import checks
from ..model.antennas.patterns import Patterns
from .access import PathLike, reading, writing
from .containers import Arrays, read_arrays, writing_arrays
from .element_columns import AZIMUTH, ELEVATION, is_angle, read_angles, read_values
from .tables import CSV_VERSION, Table
from .text import is_text

FORMAT_VERSION = 1
PATTERN_KEYS = ("patterns", "azimuths", "elevations")


def load_patterns(path: PathLike) -> Patterns:
    """Reads measured patterns from .npz, .mat or .csv. docs/formats.md has the layouts."""
    with reading(path):
        if is_text(path):
            return _read_table(path)
        arrays = read_arrays(path, PATTERN_KEYS[:2], PATTERN_KEYS[2:], FORMAT_VERSION)
        return patterns_from_arrays(arrays)


def save_patterns(path: PathLike, patterns: Patterns) -> None:
    checks.instance("patterns", patterns, Patterns)
    if is_text(path):
        with writing(path) as file:
            file.write(_table_text(patterns).encode())
    else:
        with writing_arrays(path, FORMAT_VERSION) as writer:
            writer.add(**pattern_arrays(patterns))


def pattern_arrays(patterns: Patterns, prefix: str = "") -> dict[str, np.ndarray]:
    pairs = zip(PATTERN_KEYS, vars(patterns).values(), strict=True)
    return {prefix + key: value for key, value in pairs if value is not None}


def patterns_from_arrays(arrays: Arrays, prefix: str = "") -> Patterns:
    responses, azimuths, elevations = (arrays.get(prefix + key) for key in PATTERN_KEYS)
    if azimuths is None:
        raise ValueError(f"it lacks {prefix}azimuths, the angles of {prefix}patterns")
    responses = np.asarray(responses)
    angles = tuple(axis.size for axis in (elevations, azimuths) if axis is not None)
    # One pattern, or one elevation, needs no axis of its own.
    if responses.squeeze().shape == tuple(size for size in angles if size > 1):
        responses = responses.reshape(1, *angles)
    elif responses.ndim == 2 and angles == (1, responses.shape[1]):
        responses = responses[:, None]
    try:
        return Patterns(responses, azimuths, elevations)
    except ValueError as error:
        if not prefix:
            raise
        raise ValueError(f"{prefix}patterns: {error}") from error


def _read_table(path: PathLike) -> Patterns:
    table = Table(
        path,
        lambda names: len(names) > 1 and any(is_angle(name, AZIMUTH) for name in names),
        "azimuth_deg and a column for each element or beam, such as beam_0_db",
    )
    values = read_values(table)
    tilts = read_angles(table, ELEVATION)
    # Each row names its own direction, so the turntable may have run in any order.
    azimuths, column = np.unique(np.asarray(read_angles(table, AZIMUTH)), return_inverse=True)
    elevations, row = np.unique(0 * column if tilts is None else tilts, return_inverse=True)
    cells = row * azimuths.size + column
    order = np.argsort(cells, kind="stable")
    if (repeats := np.flatnonzero(np.diff(cells[order]) == 0)).size:
        first, second = (table.lines[index] for index in order[repeats[0] : repeats[0] + 2])
        raise ValueError(
            f"line {second} repeats the direction of line {first}: "
            "a direction has one row, with columns for each element or beam"
        )
    if cells.size < elevations.size * azimuths.size:
        gap = np.argmax(np.r_[cells[order], -1] != np.arange(cells.size + 1))
        raise ValueError(
            f"it lacks azimuth {azimuths[gap % azimuths.size]:g} at elevation "
            f"{elevations[gap // azimuths.size]:g}: every elevation needs the same azimuths"
        )
    if tilts is None:
        return Patterns(values[order].T, azimuths)
    return Patterns(
        values[order].T.reshape(-1, elevations.size, azimuths.size), azimuths, elevations
    )


def _table_text(patterns: Patterns) -> str:
    values = patterns.responses.reshape(len(patterns), -1)
    columns = {"azimuth_deg": np.resize(patterns.azimuths, values.shape[1])}
    if patterns.elevations is not None:
        columns["elevation_deg"] = np.repeat(patterns.elevations, patterns.azimuths.size)
    for n, value in enumerate(values):
        parts = {"re": value.real, "im": value.imag} if np.iscomplexobj(value) else {"mag": value}
        columns |= {f"element_{n}_{kind}": part for kind, part in parts.items()}
    text = io.StringIO()
    header = f"# format_version {CSV_VERSION}\n{','.join(columns)}"
    np.savetxt(text, np.transpose(list(columns.values())), "%.12g", ",", header=header, comments="")
    return text.getvalue()
