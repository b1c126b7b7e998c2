"""A ray tracer's output, and the paths that a link sees of it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..antennas.directions import checked_direction, direction_cosines
from ..link import Link
from .paths import MAX_PATHS, Paths

# Angles are in degrees, with the elevation from the horizon. The delay is in seconds. A phase that
# the tracer did not give is NaN.
RAY_FIELDS = (
    "phase",
    "delay",
    "power_dbm",
    "rx_azimuth",
    "rx_elevation",
    "tx_azimuth",
    "tx_elevation",
)
RAY = np.dtype([(name, float) for name in RAY_FIELDS])

# The first ray arrives this many samples into the window, which leaves room for its pulse.
_LEAD = 2


@dataclass(frozen=True, eq=False)
class RaySet:
    """The rays of many links. Each entry of `links` is an array of records, and may be empty."""

    links: tuple[np.ndarray, ...]
    rx_orientation: ArrayLike = 0.0
    tx_orientation: ArrayLike = 0.0
    challenge_amplitudes: bool = False

    def __post_init__(self) -> None:
        for name in ("rx_orientation", "tx_orientation"):
            object.__setattr__(self, name, checked_direction(name, getattr(self, name)))
        checks.at_most("the rays of a link", max(map(len, self.links), default=0), MAX_PATHS)

    def summary(self, link: Link | None = None) -> dict[str, int]:
        """Counts of links and rays. With a link, also of the rays after its delay window."""
        served = [rays for rays in self.links if rays.size]
        counts = {
            "links": len(self.links),
            "rays": sum(map(len, served)),
            "empty_links": len(self.links) - len(served),
            "rays_without_phase": sum(int(np.isnan(rays["phase"]).sum()) for rays in served),
        }
        if link is not None:
            late = (_delays(rays, link) > link.delay_taps - 1 for rays in served)
            counts["late_rays"] = sum(int(each.sum()) for each in late)
        return counts

    def omissions(self, link: Link) -> str:
        """What a simulation on this link leaves out or makes up, in words. It may be empty."""
        counts = self.summary(link)
        phrases = {
            "empty_links": f"of {counts['links']} links are empty and skipped",
            "late_rays": f"of {counts['rays']} rays arrive after the delay window and are left out",
            "rays_without_phase": "rays have no phase and get a random one",
        }
        return "; ".join(f"{counts[key]} {text}" for key, text in phrases.items() if counts[key])

    def paths(self, link: Link, index: int, rng: np.random.Generator | None = None) -> Paths:
        """The rays of one link that arrive within the window. `rng` draws missing phases."""
        index = checks.integer("the link's index", index, 0, len(self.links) - 1)
        if not self.links[index].size:
            raise ValueError(f"link {index} has no rays")
        rng = rng or np.random.default_rng(index)
        rays = self._rays(index, rng)
        delays = _delays(rays, link)
        inside = delays <= link.delay_taps - 1
        rays = rays[inside]
        u_rx, v_rx = direction_cosines(
            rays["rx_azimuth"], rays["rx_elevation"], self.rx_orientation
        )
        u_tx, v_tx = direction_cosines(
            rays["tx_azimuth"], rays["tx_elevation"], self.tx_orientation
        )
        level = rays["power_dbm"] - rays["power_dbm"].max()
        phases = np.deg2rad(rays["phase"])
        if (missing := np.isnan(phases)).any():
            phases[missing] = rng.uniform(0, 2 * np.pi, missing.sum())
        gains = 10 ** (level / (10 if self.challenge_amplitudes else 20)) * np.exp(1j * phases)
        return Paths(u_rx, u_tx, delays[inside], gains, v_rx, v_tx)

    def joined(self, other: "RaySet") -> "RaySet":
        return replace(self, links=self.links + other.links)

    def _rays(self, index: int, rng: np.random.Generator) -> np.ndarray:
        return self.links[index]


def ray_records(table: np.ndarray) -> np.ndarray:
    """From rows with the columns of RAY_FIELDS."""
    return np.array(table, float, order="C").reshape(-1, len(RAY_FIELDS)).view(RAY)[:, 0]


def _delays(rays: np.ndarray, link: Link) -> np.ndarray:
    lead = min(_LEAD, (link.delay_taps - 1) // 2)
    return (rays["delay"] - rays["delay"].min()) * link.sample_rate + lead
