"""The paper's results: which points and curves each needs, and its table and plot."""

import csv
import io
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from ..files.access import writing
from .pictures.drawing import save_figure
from .trials import FIVE_BOUND, GENIE, IDEAL, LMMSE, PAPER_BOUND, Result

FORMAT_VERSION = 1
Point = tuple[int, float]  # frames and SNR

_SNRS = (-15, -10, -5, 0, 5)
_METHODS = (
    "sw-omp",
    "sw-omp, 8x grid",
    "dl-cs-ce",
    "refined",
    "gridless",
    "dl-cs-ce, as published",
    "refined, as published",
)
_LABELS = {
    "nmse": "NMSE (dB)",
    "rate": "spectral efficiency (bit/s/Hz)",
    "detection": "share of the strong paths found",
    "paths": "mean number of paths",
    "ms": "milliseconds a sweep",
}
_REFERENCES = {PAPER_BOUND: "k-", FIVE_BOUND: "k:", GENIE: "kx", IDEAL: "k-", LMMSE: "k--"}


@dataclass(frozen=True)
class Plot:
    name: str
    title: str
    metric: str
    points: tuple[Point, ...]
    curves: tuple[str, ...]

    def rows(
        self, results: Mapping[Point, Result]
    ) -> Iterator[tuple[str, int, float, int, float, float, float]]:
        """curve, frames, SNR, trials, mean, and the ends of its 95% confidence interval."""
        for curve in self.curves:
            for point in self.points:
                values = results[point][curve][self.metric]
                mean = float(np.mean(values))
                margin = float(stats.t.ppf(0.975, len(values) - 1) * stats.sem(values))
                if self.metric == "nmse":
                    # The interval of the logarithm, by the delta method.
                    mean, margin = 10 * math.log10(mean), 10 / math.log(10) * margin / mean
                yield curve, *point, len(values), mean, mean - margin, mean + margin

    def save(self, folder: Path, results: Mapping[Point, Result], subtitle: str) -> None:
        rows, text = list(self.rows(results)), io.StringIO()
        value = "nmse_db" if self.metric == "nmse" else self.metric
        table = csv.writer(text)
        table.writerow(
            ["curve", "frames", "snr_db", "trials", value, "low", "high", "format_version"]
        )
        table.writerows([*row[:4], *(f"{x:.4f}" for x in row[4:]), FORMAT_VERSION] for row in rows)
        with writing(folder / f"{self.name}.csv") as file:
            file.write(text.getvalue().encode())
        figure = self._draw(np.array([row[1:] for row in rows]), subtitle)
        save_figure(folder / f"{self.name}.png", figure)

    def _draw(self, table: np.ndarray, subtitle: str) -> Figure:
        figure = Figure(figsize=(8.4, 4.6), layout="constrained")
        axes = figure.subplots()
        figure.suptitle(self.title)
        axes.set_title(subtitle, fontsize="small", parse_math=False)
        frames, snr, _, mean, low, high = table.reshape(
            len(self.curves), len(self.points), -1
        ).transpose(2, 0, 1)
        if len(self.points) == 1:
            axes.bar_label(
                axes.barh(self.curves, mean[:, 0], xerr=(high - mean)[:, 0]), fmt=" %.1f"
            )
            axes.set(xlabel=_LABELS[self.metric], xlim=(0, 1.15 * high.max()))
            axes.invert_yaxis()
            return figure
        by_snr = len({point[0] for point in self.points}) == 1
        x = snr[0] if by_snr else frames[0]
        for index, curve in enumerate(self.curves):
            style = _REFERENCES.get(curve, f"C{index}" + ("--s" if "published" in curve else "-o"))
            (line,) = axes.plot(x, mean[index], style, label=curve, markersize=4)
            axes.fill_between(
                x, low[index], high[index], color=line.get_color(), alpha=0.12, linewidth=0
            )
        axes.set(
            xlabel="SNR (dB)" if by_snr else "training frames M",
            ylabel=_LABELS[self.metric],
            xticks=x,
        )
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
        return figure


def _snrs(frames: int = 100) -> tuple[Point, ...]:
    return tuple((frames, snr) for snr in _SNRS)


_GRIDS = ("dl-cs-ce", "refined, 2x grid", "refined, 4x grid", "refined", "refined, 16x grid")
_RANKINGS = (
    "refined",
    "refined, raw ranking",
    "refined, raw ranking, Kp = K",
    "refined, paper's network",
    "refined, every cell tried",
)
PLOTS = (
    *(
        Plot(
            f"nmse_m{m}",
            f"NMSE with {m} frames",
            "nmse",
            _snrs(m),
            (*_METHODS, *tuple(_REFERENCES)[:3]),
        )
        for m in (100, 80, 60)
    ),
    Plot(
        "refining_grids",
        "Refining grids (refined uses 8x)",
        "nmse",
        _snrs(),
        (*_GRIDS, PAPER_BOUND),
    ),
    Plot(
        "support_detection",
        "Support detection",
        "detection",
        _snrs(),
        (*_METHODS, "dl-cs-ce, as published, Kp = K"),
    ),
    Plot(
        "rate_snr", "Spectral efficiency of 2 digital streams", "rate", _snrs(), (*_METHODS, IDEAL)
    ),
    *(
        Plot(
            f"rate_frames_{name}",
            f"Spectral efficiency at {snr} dB",
            "rate",
            tuple((m, snr) for m in range(20, 101, 20)),
            (*_METHODS, IDEAL),
        )
        for name, snr in (("low", -15), ("high", 0))
    ),
    Plot("paths", "Paths in an estimate", "paths", _snrs(), (*_METHODS, IDEAL)),
    Plot("run_time", "Run time at -5 dB", "ms", ((100, -5),), _METHODS),
    Plot(
        "ranking",
        "What the ranking is worth (refined uses the fast network)",
        "nmse",
        _snrs(),
        _RANKINGS,
    ),
    Plot(
        "prediction",
        "The NMSE that gridless predicts",
        "nmse",
        _snrs(),
        ("gridless", "gridless, as it predicts"),
    ),
    Plot(
        "clusters",
        "What the remainder is worth",
        "nmse",
        _snrs(),
        (*_METHODS, "gridless, no remainder", LMMSE),
    ),
    Plot(
        "prior",
        "What the learned prior is worth",
        "nmse",
        _snrs(),
        ("gridless", "gridless, smoothing", "gridless, no remainder"),
    ),
)
