"""The demo's picture: what the pilots show, what a method makes of them, and the paths."""

from collections.abc import Mapping

import numpy as np

from ...files.access import PathLike
from ...model.antennas.directions import arcsine
from ...model.estimate import PathColumns
from ...model.link import Link
from .. import profiles
from ..angles import cluster_outlines
from .drawing import DEGREE_TICKS, draw_paths, save_figure, titled_figure


def save_picture(
    path: PathLike,
    title: str,
    link: Link,
    images: Mapping[str, np.ndarray],
    method: str,
    channel: np.ndarray,
    true_paths: PathColumns,
    found_paths: PathColumns,
    clusters: PathColumns,
) -> None:
    """Each of `images` is (Gr, Gt), over half-wavelength arrays. `channel` is the estimate."""
    figure = titled_figure(title, 4.2 * (len(images) + 2), 4.6)
    *grids, estimate, paths = panels = figure.subplots(1, len(images) + 2, sharex=True, sharey=True)
    for panel, (name, image) in zip(grids, images.items(), strict=True):
        # The cells are even in the sine, and the first has its centre at -1, which is also 1.
        rx, tx = (arcsine((2 * np.arange(cells + 2) - 1) / cells - 1) for cells in image.shape)
        level = np.pad(image / max(image.max(), 1e-30), (0, 1), "wrap")
        panel.pcolormesh(tx, rx, level, vmin=0, vmax=1, rasterized=True)
        panel.set_title(name)
    powers, angles = profiles.AngleMap(link)(channel), profiles.ANGLES
    mesh = estimate.pcolormesh(angles, angles, powers, vmin=-profiles.RANGE_DB, rasterized=True)
    figure.colorbar(mesh, ax=estimate, label="dB")
    estimate.set_title(f"The channel that {method} estimated")
    draw_paths(paths, true_paths, found_paths)
    if len(clusters["power"]):
        paths.plot(*cluster_outlines(link, clusters), color="tab:green", label="cluster")
    paths.set(title="Its paths, larger if stronger", xlim=(-90, 90), ylim=(-90, 90))
    paths.legend(loc="upper left", bbox_to_anchor=(1, 1))
    panels[0].set(ylabel="arrival (deg)", xticks=DEGREE_TICKS, yticks=DEGREE_TICKS)
    for panel in panels:
        panel.set_xlabel("departure (deg)")
    save_figure(path, figure)
