"""Pictures of a calibration: its element errors and filters, and what it does to the paths."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...files.access import PathLike
from ...model.antennas.calibration import Calibration, relative_gains
from ...model.estimate import PathColumns
from ..hardware_errors import group_delays, level_db
from .drawing import DEGREE_TICKS, draw_paths, save_figure, titled_figure

_ENDS = {"tx": "Transmit", "rx": "Receive"}
# More chains than this would bury the curves under their legend.
_NAMED_CHAINS = 8


def save_calibration_picture(path: PathLike, title: str, calibration: Calibration) -> None:
    """A column for each set of gains and one for the filters, with magnitudes above phases."""
    names = {
        f"{end}_{kind}": (f"{word} {thing}s", thing)
        for kind, thing in (("elements", "element"), ("beam_gains", "beam"))
        for end, word in _ENDS.items()
        if np.size(getattr(calibration, f"{end}_{kind}")) > 1
    }
    figure = titled_figure(title, max(4.2 * (len(names) + 1), 8), 6)
    panels = figure.subplots(2, len(names) + 1, sharex="col", squeeze=False)
    for (name, (heading, thing)), (upper, lower) in zip(names.items(), panels.T, strict=False):
        gains = relative_gains(name, getattr(calibration, name))
        for panel, values in ((upper, level_db(gains)), (lower, np.angle(gains, deg=True))):
            panel.bar(range(len(gains)), values)
            # Rounding must not look like an error.
            reach = max(1.1 * np.abs(values).max(), 1)
            panel.set_ylim(-reach, reach)
        upper.set(title=heading, ylabel="gain (dB)")
        lower.set(xlabel=thing, ylabel="phase (deg)")
        lower.xaxis.set_major_locator(MaxNLocator(integer=True))
    _draw_filters(panels[0, -1], panels[1, -1], calibration)
    for panel in panels.flat:
        panel.grid(alpha=0.3)
    save_figure(path, figure)


def save_learning_picture(
    path: PathLike, title: str, true_paths: PathColumns, found_paths: Mapping[str, PathColumns]
) -> None:
    """A column for each estimate of one sweep, with its angles above its delays."""
    figure = titled_figure(title, 4.4 * len(found_paths), 7.5)
    panels = figure.subplots(2, len(found_paths), sharex="row", sharey=True, squeeze=False)
    for (name, paths), (upper, lower) in zip(found_paths.items(), panels.T, strict=True):
        draw_paths(upper, true_paths, paths)
        draw_paths(lower, true_paths, paths, "delay")
        upper.set(title=f"{name}: {len(paths['power'])} paths", xlim=(-90, 90), ylim=(-90, 90))
        upper.set(xlabel="departure (deg)", xticks=DEGREE_TICKS, yticks=DEGREE_TICKS)
        lower.set_xlabel("delay (samples)")
    for panel in panels[:, 0]:
        panel.set_ylabel("arrival (deg)")
    panels[0, -1].legend(title="larger if stronger", loc="upper left", bbox_to_anchor=(1, 1))
    save_figure(path, figure)


def _draw_filters(upper: Axes, lower: Axes, calibration: Calibration) -> None:
    rate = calibration.sample_rate
    scale, unit = (rate / 1e6, "MHz") if rate else (1, "cycles a sample")
    upper.set(title="Filters", ylabel="gain (dB)")
    lower.set(xlabel=f"frequency ({unit})", ylabel="group delay (samples)")
    if calibration.filters is None or calibration.frequencies is None:
        for panel in (upper, lower):
            panel.text(0.5, 0.5, "No filter was learned", ha="center", transform=panel.transAxes)
            panel.set(xticks=[], yticks=[])
        return
    middles, delays = group_delays(calibration)
    for chain, response in enumerate(calibration.filters):
        upper.plot(calibration.frequencies * scale, level_db(response), label=f"chain {chain}")
        lower.plot(middles * scale, delays[chain])
    if 1 < len(delays) <= _NAMED_CHAINS:
        upper.legend(fontsize="small")
