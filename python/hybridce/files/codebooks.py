"""Codebook files: the weights in .npz, or the phase shifters' codes in .csv."""

import csv
import io
from collections.abc import Iterator

import numpy as np

from ..model import checks
from ..model.antennas.codebook import Codebook
from .access import PathLike, check_version, reading, writing
from .containers import writing_arrays
from .links import CODEBOOK_KEYS, FIRST_VERSION, read_keys
from .text import is_number, is_text, numbers, read_rows, read_text

CSV_VERSION = 1
_COLUMNS = ("end", "frame", "chain", "symbol_re", "symbol_im")
_OFF = "off"

Beams = dict[tuple[int, int], tuple[complex, list[float]]]


def load_codebook(path: PathLike) -> Codebook:
    """Reads a .csv of codes, or the codebook of any of our .npz files."""
    with reading(path):
        return (
            _read_codes(path) if is_text(path) else Codebook(**read_keys(path, CODEBOOK_KEYS, ()))
        )


def save_codebook(path: PathLike, codebook: Codebook, phase_bits: int | None = None) -> None:
    """A name that ends in .csv gets the codes for phase shifters of `phase_bits` bits."""
    if not is_text(path):
        with writing_arrays(path, FIRST_VERSION) as writer:
            writer.add(**vars(codebook))
        return
    if phase_bits is None:
        raise ValueError("a table of codes needs the shifters' phase_bits (--phase-bits)")
    text = io.StringIO()
    csv.writer(text).writerows(_rows(codebook, checks.integer("phase_bits", phase_bits, 1, 16)))
    with writing(path) as file:
        file.write(text.getvalue().encode())


def _rows(codebook: Codebook, bits: int) -> Iterator[list[object]]:
    # A receiving phase shifter applies the conjugate of its entry in W.
    ends = {"tx": codebook.precoders, "rx": codebook.combiners.conj()}
    yield ["format_version", CSV_VERSION]
    yield ["phase_bits", bits]
    yield [*_COLUMNS, *(f"element_{n}" for n in range(max(w.shape[1] for w in ends.values())))]
    for end, weights in ends.items():
        codes = np.round(np.angle(weights) / (2 * np.pi) * 2**bits).astype(int) % 2**bits
        rebuilt = _weights(np.where(weights != 0, codes, np.nan), bits)
        if not np.allclose(
            rebuilt * np.linalg.norm(weights, axis=1, keepdims=True), weights, atol=1e-6
        ):
            raise ValueError(f"the {end} weights are not those of {bits}-bit phase shifters")
        for frame, chain in np.ndindex(len(weights), weights.shape[2]):
            beam = weights[frame, :, chain]
            symbol = codebook.symbols[frame, chain] * np.linalg.norm(beam) if end == "tx" else 1.0
            cells = np.where(beam != 0, codes[frame, :, chain].astype(str), _OFF)
            yield [end, frame, chain, f"{symbol.real:.9g}", f"{symbol.imag:.9g}", *cells]


def _weights(codes: np.ndarray, bits: int) -> np.ndarray:
    """Unit-norm beams from codes (M, N, L), where NaN is an element that is off."""
    weights = np.where(np.isnan(codes), 0, np.exp(2j * np.pi * np.nan_to_num(codes) / 2**bits))
    return weights / np.maximum(np.linalg.norm(weights, axis=1, keepdims=True), 1)


def _read_codes(path: PathLike) -> Codebook:
    ends: dict[str, Beams] = {"tx": {}, "rx": {}}
    bits = 0
    for line, cells in read_rows(read_text(path)):
        key = cells[0].lower()
        if key == "format_version" and len(cells) == 2:
            check_version(checks.integer(key, numbers(cells[1:], line)), CSV_VERSION)
        elif key == "phase_bits" and len(cells) == 2:
            bits = checks.integer(key, numbers(cells[1:], line), 1, 16)
        elif key in ends and any(map(is_number, cells[1:3])):
            if not bits:
                raise ValueError(f"line {line}: a row phase_bits must come before the codes")
            _read_beam(ends[key], cells, line, bits)
        elif {"frame", "chain"} <= set(names := [cell.lower() for cell in cells]):
            if names != [*_COLUMNS, *(f"element_{n}" for n in range(len(names) - len(_COLUMNS)))]:
                raise ValueError(
                    f"line {line}: the columns must be {', '.join(_COLUMNS)}, element_0 and so on, "
                    "in this order, since the two ends' rows differ in length"
                )
        elif any(ends.values()) or (bits and any(map(is_number, cells[-2:]))):
            raise ValueError(f"line {line}: a row must start with tx or rx, not {cells[0][:40]!r}")
    (precoders, symbols), (combiners, _) = (_table(end, beams, bits) for end, beams in ends.items())
    return Codebook(precoders, combiners.conj(), symbols)


def _read_beam(beams: Beams, cells: list[str], line: int, bits: int) -> None:
    if len(cells) <= len(_COLUMNS):
        raise ValueError(f"line {line} needs {', '.join(_COLUMNS)} and a code for each element")
    frame, chain, real, imag = numbers(cells[1 : len(_COLUMNS)], line)
    place = (
        checks.integer(f"line {line}: frame", frame),
        checks.integer(f"line {line}: chain", chain),
    )
    codes = [
        np.nan
        if cell.lower() == _OFF
        else checks.integer(f"line {line}: a code", numbers([cell], line), 0, 2**bits - 1)
        for cell in cells[len(_COLUMNS) :]
    ]
    if place in beams:
        raise ValueError(f"line {line} repeats frame {place[0]}, chain {place[1]}")
    if beams and len(codes) != (width := len(next(iter(beams.values()))[1])):
        raise ValueError(f"line {line} has {len(codes)} codes, but the rows before it {width}")
    beams[place] = complex(real, imag), codes


def _table(end: str, beams: Beams, bits: int) -> tuple[np.ndarray, np.ndarray]:
    if not beams:
        raise ValueError(f"it has no {end} rows")
    frames, chains = (max(place[axis] for place in beams) + 1 for axis in (0, 1))
    rows = []
    for frame in range(frames):
        for chain in range(chains):
            if (frame, chain) not in beams:
                raise ValueError(f"it lacks the {end} row of frame {frame}, chain {chain}")
            rows.append(beams[frame, chain])
    codes = np.reshape([row[1] for row in rows], (frames, chains, -1)).transpose(0, 2, 1)
    return _weights(codes, bits), np.reshape([row[0] for row in rows], (frames, chains))
