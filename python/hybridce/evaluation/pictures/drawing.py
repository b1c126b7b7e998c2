"""What the pictures share."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...files.access import PathLike, writing
from ...model.antennas.directions import arcsine
from ...model.estimate import PathColumns

DEGREE_TICKS = range(-90, 91, 30)
# Paths this far below the strongest get the smallest mark.
_RANGE_DB = 35


def titled_figure(title: str, width: float, height: float) -> Figure:
    figure = Figure(figsize=(width, height), layout="constrained")
    # Between two dollar signs, matplotlib would read a file's name as a formula.
    figure.suptitle(title.replace("$", r"\$"), wrap=True)
    return figure


def draw_paths(
    panel: Axes, true_paths: PathColumns, found_paths: PathColumns, across: str = "u_tx"
) -> None:
    """The arrival in degrees, over the departure or the "delay". Stronger paths are larger."""
    strongest = np.max(true_paths["power"], initial=1e-30)
    styles = (
        (true_paths, {"label": "true", "facecolors": "none", "edgecolors": "tab:blue"}),
        (found_paths, {"label": "found", "marker": "+", "color": "tab:red"}),
    )
    for paths, style in styles:
        level = 1 + 10 * np.log10(np.maximum(paths["power"] / strongest, 1e-9)) / _RANGE_DB
        x = paths[across] if across == "delay" else arcsine(paths[across])
        panel.scatter(x, arcsine(paths["u_rx"]), 4 + 220 * level.clip(0, 1) ** 2, **style)


def save_figure(path: PathLike, figure: Figure) -> None:
    """The suffix chooses the format."""
    with writing(path) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower(), dpi=100)
