"""What `estimate` and `replay` tell of their results. It keeps a bounded part of them."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ...choice.chooser import predict
from ...evaluation.angles import ENDS, angle_axes, in_degrees, power_db
from ...files.other_beams import load_other_beams
from ...model.antennas.codebook import is_table
from ...model.estimate import Estimate, Prediction
from ...model.link import Link
from ...model.units import decibels

# What fits on a screen, and in a picture.
_SWEEPS, _PATHS, _CLUSTERS, _DOTS = 3, 5, 3, 1000
# A variance of the elements' gains that is worth a line: 3 degrees rms.
_ROUGH = 0.003
_REMAINDER_HINT = "Uncalibrated arrays also give a remainder: see hybridce calibrate."


class Report:
    """`beams` names the codebook that the estimates predict, if they do."""

    def __init__(self, link: Link, beams: Path | None) -> None:
        self._link, self._beams = link, beams
        codebook = load_other_beams(beams, link) if beams else link.codebook
        self._is_table = is_table(codebook)
        self._tables: list[str] = []
        self._remainders, self._outliers = 0.0, 0
        self._first_paths: list[np.ndarray] = []
        self._best: Counter[int] = Counter()
        self._errors, self._assessed, self._count = 0.0, 0, 0

    def watch(self, estimates: Iterable[Estimate]) -> Iterator[Estimate]:
        for estimate in estimates:
            self.add(estimate)
            yield estimate

    def add(self, estimate: Estimate) -> None:
        if self._count < _SWEEPS:
            self._tables.append(self._describe(estimate))
        if self._count == 0:
            self._drawn, self._clusters = estimate.paths, np.asarray(estimate.clusters)
        elif self._count <= _DOTS:
            self._first_paths.append(np.asarray(estimate.paths)[:1].copy())
        if estimate.prediction is not None and estimate.coverage > 0:
            self._best[estimate.prediction.best] += 1
        # A sweep that was never measured would outweigh all the others.
        if estimate.coverage > 0 and math.isfinite(estimate.predicted_nmse_db):
            self._errors += 10 ** (estimate.predicted_nmse_db / 10)
            self._assessed += 1
        self._remainders += estimate.remainder * bool(len(estimate.clusters))
        self._outliers += len(estimate.outliers)
        self._count += 1

    def text(self) -> str:
        summary = [self._summary()] if self._count != 1 else []
        return "\n\n".join([*self._tables, *summary, *[_REMAINDER_HINT] * (self._remainders > 0)])

    def _summary(self) -> str:
        summary = f"All {self._count} sweeps"
        if 0 < self._assessed < self._count:
            summary = f"The {self._assessed} measured sweeps of {self._count}"
        if self._assessed:
            summary += f": mean predicted NMSE {decibels(self._errors / self._assessed):.1f} dB"
        if self._remainders > 0:
            summary += f", mean remainder {self._remainders / self._count:.1%}"
        if self._outliers:
            summary += f", {self._outliers} absurd reading{'s' * (self._outliers > 1)} left out"
        for frame, count in self._best.most_common(1):
            summary += f", best beam most often frame {frame} ({count} times)"
        return summary

    def draw(self, path: Path, source: Path) -> None:
        from ...evaluation.pictures.paths import save_path_picture

        others = np.concatenate(self._first_paths) if self._first_paths else None
        title = f"The paths of {'sweep 0 of ' * (self._count > 1)}{source.name}"
        save_path_picture(
            path, title, self._link, np.asarray(self._drawn), others=others, clusters=self._clusters
        )

    def _describe(self, estimate: Estimate) -> str:
        count = len(estimate.paths)
        heading = f"Sweep {self._count}: {count} path{'s' * (count != 1)}"
        heading += f", coverage {estimate.coverage:.0%}"
        if math.isfinite(estimate.predicted_nmse_db):
            heading += f", predicted NMSE {estimate.predicted_nmse_db:.1f} dB"
        lines = [heading + ", poor fit" * estimate.poor_fit]
        if estimate.cause and not estimate.poor_fit:
            lines.append(estimate.cause[:1].upper() + estimate.cause[1:])
        for frame in estimate.outliers:
            lines.append(f"Left out frame {frame}: its reading is absurdly far from the others")
        if count:
            lines += path_table(self._link, estimate.paths[:_PATHS])
            lines += _remainder_lines(self._link, estimate)
        if estimate.array_error >= _ROUGH:
            lines.append(
                f"The elements' gains seem to err by {math.degrees(estimate.array_error**0.5):.0f} "
                "deg rms, or by as much in unresolved paths. The deviations allow for that."
            )
        if estimate.coverage > 0:
            lines += self._choice(estimate.prediction or predict(self._link, estimate))
        return "\n".join(lines)

    def _choice(self, choice: Prediction) -> list[str]:
        ends = {"tx": choice.tx, "rx": choice.rx}
        first = f"Best beam: frame {choice.best} of {self._beams or 'the measured codebook'}"
        if self._is_table and choice.tx and choice.rx:
            first += f" (tx_beam {choice.tx.beam}, rx_beam {choice.rx.beam})"
        parts = [f"confidence {choice.confidence:.0%} that it is within 3 dB of the best"]
        for name, end in ends.items():
            angles = [] if end is None else [f"{a:.1f}" for a in end[1:] if not math.isnan(a)]
            if angles:
                parts.insert(-1, f"{name} at {'/'.join(angles)} deg")
        return [first, "  " + ", ".join(parts)]


def path_table(link: Link, paths: np.ndarray) -> list[str]:
    columns = _place_columns(link, paths, "path", "std")
    for name, unit in (("doppler", "Hz"), ("turns", "cycles a sweep")):
        if np.isfinite(paths[name]).any():
            columns[f"Doppler ({unit})"] = list(map(_measured, paths[name], paths[f"{name}_std"]))
            break
    marks = ["", *("  ambiguous" * bool(mark == 1) for mark in paths["ambiguous"])]
    return [row + mark for row, mark in zip(_aligned(columns), marks, strict=True)]


def _remainder_lines(link: Link, estimate: Estimate) -> list[str]:
    if not len(shown := estimate.clusters[:_CLUSTERS]):
        return []
    heading = f"Diffuse remainder: {estimate.remainder:.1%} of the power"
    heading += f"; {len(shown)} of its {len(estimate.clusters)} clusters, +- their rms spreads"
    return [heading, *_aligned(_place_columns(link, shown, "cluster", "spread"))]


def _place_columns(link: Link, paths: np.ndarray, kind: str, width: str) -> dict[str, list[str]]:
    """Angles that the antennas lack have no column, and those that the sweep cannot tell a dash."""
    columns = {kind: [str(index + 1) for index in range(len(paths))]}
    columns["power (dB)"] = [f"{level:.1f}" for level in power_db(paths)]
    for end, name in ENDS.items():
        angles = in_degrees(link, paths, end, width)._asdict()
        for axis in angle_axes(link, end):
            title = f"{name}{' elev.' * (axis == 'elevation')} (deg)"
            columns[title] = list(map(_measured, angles[axis], angles[f"{axis}_std"]))
    if np.isfinite(paths["delay"]).any():
        columns["delay (samples)"] = list(map(_measured, paths["delay"], paths[f"delay_{width}"]))
    return columns


def _aligned(columns: dict[str, list[str]]) -> list[str]:
    cells = [[title, *values] for title, values in columns.items()]
    aligned = [[cell.rjust(max(map(len, column))) for cell in column] for column in cells]
    return ["  ".join(row) for row in zip(*aligned, strict=True)]


def _measured(value: float, std: float) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:.2f}" if math.isnan(std) else f"{value:.2f} +- {std:.2f}"
