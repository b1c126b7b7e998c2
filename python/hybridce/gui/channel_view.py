"""The Qt sink. The flowgraph only leaves its newest values here, and Qt's own timer draws them."""

from collections import deque

import numpy as np
import pmt
from PyQt5 import QtCore, QtWidgets

from ..blocks.base import Block, vector
from ..blocks.beamformer import read_beams
from ..model import checks
from ..model.link import Link, checked_link
from ..radio.samples.stream import Tags
from .panels import Panels

_HISTORY = 300


class channel_view(Block):
    """Shows the angle map with its paths and clusters, the power-delay profile, the beams and the
    quality.

    Below them stand the coverage of the beams, the remainder's share of the power, the faults of
    the samples, and the cause of a poor fit.

    The channel (K, Nr, Nt) of an estimator goes in. All message ports are optional: `paths` and
    `clusters` from the estimator, `true_paths` from `hybrid_channel`, `nmse`, `beams`, and `faults`
    from `sweep_sync`, which also tells why no sweep arrives.
    """

    def __init__(self, link: Link, update_time: float = 0.1) -> None:
        if QtWidgets.QApplication.instance() is None:
            raise ValueError("channel_view needs a QApplication: in GRC, generate a QT GUI")
        super().__init__("channel_view", vector(checked_link(link).channel_size), [])
        self._link, self._panels = link, Panels(link)
        self._newest: tuple[int, np.ndarray, Tags] | None = None
        self._beams: pmt.pmt_base | None = None
        self._faults = ""
        self._found: deque[pmt.pmt_base] = deque(maxlen=_HISTORY)
        self._clusters: deque[pmt.pmt_base] = deque(maxlen=_HISTORY)
        self._true: deque[pmt.pmt_base] = deque(maxlen=_HISTORY)
        self._predicted: deque[tuple[int, float]] = deque(maxlen=_HISTORY)
        self._measured: deque[tuple[int, float]] = deque(maxlen=_HISTORY)
        self._counts, self._last = {"estimated": 0, "lost": 0, "bad": 0}, -1
        for port in ("paths", "clusters", "true_paths", "nmse", "beams", "faults"):
            self.add_message_input(port, getattr(self, f"on_{port}"))
        self._timer = QtCore.QTimer(self._panels)
        self._timer.timeout.connect(self._draw)
        self._timer.start(round(1000 * checks.number("update_time", update_time, 0.01, 60)))

    def widget(self) -> QtWidgets.QWidget:
        """The QWidget to put in a layout."""
        return self._panels

    def on_paths(self, message: pmt.pmt_base) -> None:
        self._found.append(message)

    def on_clusters(self, message: pmt.pmt_base) -> None:
        self._clusters.append(message)

    def on_true_paths(self, message: pmt.pmt_base) -> None:
        self._true.append(message)

    def on_beams(self, message: pmt.pmt_base) -> None:
        self._beams = message

    def on_faults(self, message: pmt.pmt_base) -> None:
        with self.guarded():
            self._faults = str(pmt.to_python(message)["faults"])

    def on_nmse(self, message: pmt.pmt_base) -> None:
        with self.guarded():
            fields = pmt.to_python(message)
            self._measured.append((fields["sweep"], fields["nmse_db"]))

    def transfer(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count = len(inputs[0])
        items: list[Tags] = [{} for _ in range(count)]
        for at, key, value in self.read_tags(0, count):
            items[at][key] = value
        for tags in items:
            sweep = tags.get("sweep", self._last + 1)
            self._counts["lost"] += max(sweep - self._last - 1, 0) * (self._last >= 0)
            self._counts["bad" if "bad_sweep" in tags else "estimated"] += 1
            self._predicted.append((sweep, tags.get("predicted_nmse_db", np.nan)))
            self._last, self._faults = sweep, tags.get("faults", self._faults)
        self._newest = self._last, inputs[0][-1].copy(), items[-1]
        self.consume_each(count)
        return 0

    def _draw(self) -> None:
        if self._newest is None:
            self._panels.show_status(None, "", self._faults)
            return
        # An exception in a Qt slot would abort the program.
        with self.guarded():
            sweep, channel, tags = self._newest
            self._panels.show_channel(np.nan_to_num(channel).reshape(self._link.channel_shape))
            self._panels.show_paths(_of_sweep(self._found, sweep), _of_sweep(self._true, sweep))
            self._panels.show_clusters(_of_sweep(self._clusters, sweep))
            self._panels.show_quality(list(self._predicted), list(self._measured), self._counts)
            self._panels.show_status(
                tags.get("coverage"),
                tags.get("cause", ""),
                self._faults,
                tags.get("remainder", 0.0),
            )
            if self._beams is not None:
                self._panels.show_beams(read_beams(self._link, self._beams)[1])


def _of_sweep(messages: deque[pmt.pmt_base], sweep: int) -> Tags | None:
    for message in reversed(list(messages)):
        if pmt.to_long(pmt.dict_ref(message, pmt.intern("sweep"), pmt.from_long(sweep))) <= sweep:
            return pmt.to_python(message)
    return None
