"""The paths files (.p2m) of Wireless InSite."""

import math
import re

import numpy as np

from ...model import checks
from ...model.channel.rays import ray_records
from ..text import Rows, is_title, numbers
from .ray_list import checked_delay

_ROUTE = re.compile(r"\btx-(\w+-)*rx\b", re.IGNORECASE)


def looks_like_insite(text: str) -> bool:
    return _ROUTE.search(text, 0, 2**16) is not None


def read_insite(rows: Rows) -> list[np.ndarray]:
    reader = _Reader(rows)
    count = reader.whole(reader.values("the number of receivers", 1, skip_titles=True)[0])
    links = [reader.receiver() for _ in range(count)]
    for line, _ in rows:
        raise ValueError(f"line {line} follows the last of the {count} receivers")
    return links


class _Reader:
    def __init__(self, rows: Rows) -> None:
        self._rows, self._line = rows, 0

    def receiver(self) -> np.ndarray:
        count = self.whole(self.values("a receiver's index and ray count", 2)[1])
        if count:
            self.values("a receiver's summary")
        return ray_records(np.array([self._ray() for _ in range(count)]))

    def values(self, what: str, *counts: int, skip_titles: bool = False) -> list[float]:
        cells = self._cells(what)
        while skip_titles and is_title(cells):
            cells = self._cells(what)
        if counts and len(cells) not in counts:
            wanted = " or ".join(map(str, counts))
            raise ValueError(f"line {self._line} has {len(cells)} values, but {what} has {wanted}")
        return numbers(cells, self._line)

    def whole(self, value: float) -> int:
        return checks.integer(f"line {self._line}: a count", value)

    def _cells(self, what: str) -> list[str]:
        try:
            self._line, cells = next(self._rows)
        except StopIteration:
            raise ValueError(
                f"it is cut short after line {self._line}: {what} is missing"
            ) from None
        return cells

    def _ray(self) -> list[float]:
        _, interactions, power, *phase, delay, rx_theta, rx_phi, tx_theta, tx_phi = self.values(
            "a ray", 8, 9
        )
        checked_delay(delay, self._line)
        points = self.whole(interactions) + 2
        if not self._cells("a ray's route")[0].lower().startswith("tx"):
            raise ValueError(f"line {self._line} must be a route such as Tx-R-Rx")
        for _ in range(points):
            self.values("a point on a ray", 3)
        return [*(phase or [math.nan]), delay, power, rx_phi, 90 - rx_theta, tx_phi, 90 - tx_theta]
