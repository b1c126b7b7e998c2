"""The four plots of the live view."""

import html
import textwrap
from collections.abc import Mapping, Sequence

import numpy as np

# GNU Radio uses Qt 5, and pyqtgraph takes whichever Qt is already loaded.
from PyQt5 import QtCore

# isort: split
import pyqtgraph as pg

from ..evaluation import profiles
from ..evaluation.angles import CLUSTERS_DRAWN, cluster_outlines, map_points
from ..methods.causes import LARGE_ERROR
from ..model.link import Link
from ..radio import faults
from ..radio.beams.beamforming import Beams

# Its search for stray items at exit touches every object, and makes torch print warnings.
pg.setConfigOption("exitCleanup", False)

_BLUE, _ORANGE, _PINK = "#4fc3f7", "#ffb74d", "#ff80df"
# Characters. A longer line would widen the window.
_STATUS_WIDTH = 110
# More true paths than this are dots, since their circles would hide the map.
_CIRCLED = 40


class Panels(pg.GraphicsLayoutWidget):
    def __init__(self, link: Link) -> None:
        super().__init__()
        self._link, self._angle_map = link, profiles.AngleMap(link)
        self.setMinimumSize(900, 560)
        angles = self._plot(0, 0, "Paths (+ found, o true)", "departure (deg)", "arrival (deg)")
        self.image = pg.ImageItem(axisOrder="row-major")
        angles.addItem(self.image)
        scale = pg.ColorBarItem(
            (-profiles.RANGE_DB, 0),
            colorMap=pg.colormap.get("viridis"),
            interactive=False,
            label="dB",
        )
        scale.setImageItem(self.image, insert_in=angles)
        angles.setRange(xRange=(-90, 90), yRange=(-90, 90), padding=0)
        for side in ("left", "bottom"):
            angles.getAxis(side).setTicks([[(angle, str(angle)) for angle in range(-60, 61, 30)]])
        self.true = angles.plot(
            pen=None, symbol="o", symbolSize=13, symbolPen="w", symbolBrush=None
        )
        self.clusters = angles.plot(pen=pg.mkPen(_PINK, width=2), connect="finite")
        self.found = angles.plot(
            pen=None, symbol="+", symbolSize=10, symbolPen=None, symbolBrush="r"
        )

        delays = self._plot(0, 1, "Power-delay profile", "delay (ns)", "power (dB)")
        delays.setYRange(-profiles.RANGE_DB, 0)
        self.profile = delays.plot(pen=_BLUE, symbol="o", symbolSize=5, symbolBrush=_BLUE)
        self.cluster_delays = delays.plot(pen=pg.mkPen(_PINK, width=3), connect="pairs")

        beams = self._plot(1, 0, "Analog beams", "angle (deg)", "gain (dB)")
        beams.setRange(
            xRange=(-90, 90), yRange=(-10, 10 * np.log10(max(link.channel_shape[1:])) + 6)
        )
        beams.addLegend(colCount=2, offset=(1, 1))
        self.patterns = [
            [beams.plot(pen=colour, name=None if chain else name) for chain in range(chains)]
            for name, chains, colour in (
                ("transmit", link.tx_chains, _ORANGE),
                ("receive", link.rx_chains, _BLUE),
            )
        ]

        self.quality = self._plot(1, 1, "Quality", "sweep", "NMSE (dB)")
        self.quality.addLegend(colCount=2, offset=(1, 1))
        self.predicted = self.quality.plot(pen=_ORANGE, name="predicted", connect="finite")
        self.measured = self.quality.plot(pen=_BLUE, name="true", connect="finite")

        self.status = self.addLabel("", 2, 0, colspan=2, justify="left")

    def show_channel(self, channel: np.ndarray) -> None:
        self.image.setImage(self._angle_map(channel), autoLevels=False)
        step = profiles.ANGLES[1] - profiles.ANGLES[0]
        self.image.setRect(QtCore.QRectF(-90 - step / 2, -90 - step / 2, 180 + step, 180 + step))
        self.profile.setData(*profiles.delay_profile(self._link, channel))

    def show_paths(
        self, found: Mapping[str, np.ndarray] | None, true: Mapping[str, np.ndarray] | None
    ) -> None:
        for item, paths in ((self.found, found), (self.true, true)):
            item.setData(*(map_points(self._link, paths) if paths else ([], [])))
        self.true.setSymbolSize(2 if true and len(true["power"]) > _CIRCLED else 13)

    def show_clusters(self, clusters: Mapping[str, np.ndarray] | None) -> None:
        """Each reaches one rms spread from its centre. Call `show_channel` first."""
        if not clusters or not len(clusters["power"]):
            self.clusters.setData([], [])
            self.cluster_delays.setData([], [])
            return
        self.clusters.setData(*cluster_outlines(self._link, clusters))
        delay, spread, power = (
            clusters[name][:CLUSTERS_DRAWN] for name in ("delay", "delay_spread", "power")
        )
        # The profile's peak is 0 dB, and a cluster's power is a share of the profile's sum.
        level = 10 * np.log10(power * np.sum(10 ** (self.profile.yData / 10)) + 1e-30)
        ends = np.c_[delay - spread, delay + spread] / self._link.sample_rate * 1e9
        self.cluster_delays.setData(ends.ravel(), level.clip(-profiles.RANGE_DB, 0).repeat(2))

    def show_beams(self, beams: Beams) -> None:
        ends = (self._link.tx_response, beams.precoder), (self._link.rx_response, beams.combiner)
        for curves, end in zip(self.patterns, ends, strict=True):
            for curve, gains in zip(curves, profiles.beam_patterns(*end), strict=True):
                curve.setData(profiles.ANGLES, gains)

    def show_quality(
        self,
        predicted: Sequence[tuple[int, float]],
        measured: Sequence[tuple[int, float]],
        counts: Mapping[str, int],
    ) -> None:
        for curve, points in ((self.predicted, predicted), (self.measured, measured)):
            curve.setData(np.reshape([point for point in points if np.isfinite(point[1])], (-1, 2)))
        self.quality.setTitle("Sweeps: " + ", ".join(f"{n} {name}" for name, n in counts.items()))

    def show_status(
        self, coverage: float | None, cause: str, found: str = "", remainder: float = 0.0
    ) -> None:
        lines = [] if coverage is None else [f"The beams cover {coverage:.0%} of the angle space."]
        if remainder:
            lines.append(f"Diffuse remainder: {remainder:.1%} of the power. Its clusters are pink.")
        for fault in faults.split(found):
            lines += textwrap.wrap(fault[:1].upper() + fault[1:], _STATUS_WIDTH)
        lines += textwrap.wrap(_cause_text(cause), _STATUS_WIDTH)
        self.status.setText(
            "<br>".join(map(html.escape, lines)),
            color=_ORANGE if found or (cause and not cause.startswith(LARGE_ERROR)) else "w",
        )

    def _plot(self, row: int, column: int, title: str, x: str, y: str) -> pg.PlotItem:
        plot = self.addPlot(row, column, title=title, labels={"bottom": x, "left": y})
        plot.showGrid(x=True, y=True, alpha=0.2)
        return plot


def _cause_text(cause: str) -> str:
    if not cause or cause.startswith(LARGE_ERROR):
        return cause[:1].upper() + cause[1:]
    return f"Poor fit: {cause}"
