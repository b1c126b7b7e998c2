"""The paths of a sweep in degrees and dB, with a panel for each end that steers."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from ...files.access import PathLike
from ...model.estimate import PathColumns
from ...model.link import Link
from .. import profiles
from ..angles import CLUSTERS_DRAWN, ENDS, angle_axes, hears_behind, in_degrees, power_db
from .drawing import DEGREE_TICKS, save_figure, titled_figure

_NUMBERED = 8
_FOUND, _TRUE, _OTHERS, _CLUSTER = "tab:red", "tab:blue", "0.45", "tab:green"


class _View:
    """One panel's two coordinates: angles of an end, "delay" or "power"."""

    def __init__(self, link: Link, end: str, axes: Sequence[str], reference_db: float) -> None:
        self.link, self.end, self._reference_db = link, end, reference_db
        self.x, self.y = (*axes, "power")[:2]

    def values(
        self, paths: PathColumns, axis: str, width: str = "std"
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """With their deviations, or a cluster's spreads."""
        if axis == "power":
            return power_db(paths) - self._reference_db, None
        if axis == "delay":
            is_found = isinstance(paths, np.ndarray)
            return paths["delay"], paths[f"delay_{width}"] if is_found else None
        angles = in_degrees(self.link, paths, self.end, width)
        return getattr(angles, axis), getattr(angles, f"{axis}_std")

    def points(self, paths: PathColumns) -> tuple[np.ndarray, np.ndarray]:
        return self.values(paths, self.x)[0], self.values(paths, self.y)[0]


def save_path_picture(
    path: PathLike,
    title: str,
    link: Link,
    found: np.ndarray,
    *,
    others: np.ndarray | None = None,
    true: PathColumns | None = None,
    clusters: np.ndarray | None = None,
) -> None:
    """`others` holds the first paths of other sweeps, and `true` a dictionary of true ones."""
    reference = power_db(found).max() if len(found) else 0.0
    wanted = [(end, axes) for end in ENDS if (axes := angle_axes(link, end))]
    if np.isfinite(found["delay"]).any() or not wanted:
        wanted.append(("", ["delay"]))
    figure = titled_figure(title, max(4.4 * len(wanted), 8), 4.6)
    panels = figure.subplots(1, len(wanted), squeeze=False)[0]
    # A whole cluster can outweigh the strongest path.
    highest = 0.0 if clusters is None else power_db(clusters).max(initial=reference) - reference
    for panel, (end, axes) in zip(panels, wanted, strict=True):
        view = _View(link, end, axes, reference)
        _frame(panel, view, highest)
        if others is not None and len(others):
            panel.plot(*view.points(others), ".", color=_OTHERS, label="first path of other sweeps")
        if true is not None:
            own = _View(link, end, axes, power_db(true).max(initial=-np.inf))
            panel.plot(*own.points(true), "o", color=_TRUE, mfc="none", ms=9, label="true")
        if clusters is not None and len(clusters):
            _draw_clusters(panel, view, clusters[:CLUSTERS_DRAWN])
        _draw_found(panel, view, found)
    labelled = {
        label: handle
        for panel in panels
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    if labelled:
        # Older versions of matplotlib leave no room for a figure's legend.
        figure.supxlabel(" ", fontsize=22)
        figure.legend(labelled.values(), labelled, loc="lower center", ncol=5, frameon=False)
    save_figure(path, figure)


def _frame(panel: Axes, view: _View, highest_db: float) -> None:
    panel.grid(alpha=0.3)
    if view.x == "delay":
        panel.set(title="Delay", xlabel="samples", xlim=(-1, view.link.delay_taps))
    else:
        reach = 2 if view.x == "azimuth" and hears_behind(view.link, view.end) else 1
        panel.set(title=ENDS[view.end].capitalize(), xlabel=f"{view.x} (deg)")
        panel.set(xticks=reach * np.array(DEGREE_TICKS), xlim=(-92 * reach, 92 * reach))
    if view.y == "power":
        panel.set(
            ylabel="power (dB over the strongest path)", ylim=(-profiles.RANGE_DB, highest_db + 6)
        )
    else:
        panel.set(ylabel="elevation (deg)", ylim=(-92, 92), yticks=DEGREE_TICKS)
    if (view.x, view.y) == ("azimuth", "power"):
        azimuths = reach * profiles.ANGLES
        gains = profiles.best_gains(view.link, view.end, azimuths)
        label = "gain of the best measured beam"
        panel.fill_between(azimuths, -profiles.RANGE_DB, gains, color="0.9", label=label)


def _draw_clusters(panel: Axes, view: _View, clusters: np.ndarray) -> None:
    (x, x_spread), (y, y_spread) = (view.values(clusters, a, "spread") for a in (view.x, view.y))
    if (shown := np.isfinite(x) & np.isfinite(y)).any():
        spreads = (None if s is None else np.nan_to_num(s[shown]) for s in (y_spread, x_spread))
        style = {"fmt": "D", "ms": 3, "color": _CLUSTER, "elinewidth": 5, "alpha": 0.45}
        panel.errorbar(x[shown], y[shown], *spreads, **style, label="cluster, with its rms spread")


def _draw_found(panel: Axes, view: _View, found: np.ndarray) -> None:
    (x, x_std), (y, y_std) = view.values(found, view.x), view.values(found, view.y)
    shown = np.isfinite(x) & np.isfinite(y)
    if not shown.any():
        note = "The sweep cannot tell this angle" if len(found) else "No path was found"
        panel.text(0.5, 0.5, note, ha="center", transform=panel.transAxes)
        return
    if view.y == "power":
        panel.vlines(x[shown], -profiles.RANGE_DB, y[shown], color=_FOUND, lw=0.8)
    deviations = (None if std is None else np.nan_to_num(std[shown]) for std in (y_std, x_std))
    panel.errorbar(x[shown], y[shown], *deviations, fmt="none", ecolor=_FOUND)
    level = (1 + view.values(found, "power")[0] / profiles.RANGE_DB).clip(0, 1)
    ambiguous = found["ambiguous"] == 1
    for chosen, marker, label in ((~ambiguous, "o", "found"), (ambiguous, "X", "ambiguous")):
        if (chosen := chosen & shown).any():
            sizes = 8 + 40 * level[chosen] ** 2
            panel.scatter(x[chosen], y[chosen], sizes, _FOUND, marker, label=label, zorder=3)
    for index in np.flatnonzero(shown[:_NUMBERED]):
        panel.annotate(str(index + 1), (x[index], y[index]), (5, 5), textcoords="offset points")
