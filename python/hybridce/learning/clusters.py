"""Channels of clusters, with every statistic drawn anew, so that no one model is learned."""

import numpy as np

from ..model.antennas.directions import direction_cosines
from ..model.channel.paths import Paths, complex_normal, normalized
from ..model.link import Link

# Each is drawn evenly on a log scale. The ranges are guesses, meant to be wider than any site's.
_CLUSTERS = (1, 30)
_RAYS = (3, 60)  # of a cluster
_SPREAD = (0.7, 25)  # of a cluster's rays, in degrees
_SCATTER = (8, 150)  # of the clusters, in degrees
_DELAY_SPREAD = (0.012, 0.25)  # of the delay window


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def draw_clusters(link: Link, rng: np.random.Generator) -> Paths:
    """After Saleh and Valenzuela: the later a cluster comes, the weaker it tends to be."""
    count = round(np.sqrt(log_uniform(rng, *_CLUSTERS) * rng.uniform(*_CLUSTERS)))
    rays = round(log_uniform(rng, *_RAYS))
    delay_spread = link.delay_taps * log_uniform(rng, *_DELAY_SPREAD)
    delays = np.sort(rng.exponential(1, count))
    levels = -rng.uniform(0, 8) * delays + rng.normal(0, rng.uniform(1, 6), count)
    # A scatterer may send several echoes from one direction.
    echoes = rng.random(count) < rng.uniform(-0.3, 0.6)
    sources = np.maximum.accumulate(np.where(echoes, 0, np.arange(count)))
    (u_rx, v_rx), (u_tx, v_tx) = (_directions(rng, sources, rays) for _ in range(2))
    late = rng.exponential(max(rng.uniform(-0.6, 0.4), 0), (count, rays))
    delay = rng.uniform(1, 3) + delay_spread * (delays - delays[0])[:, None] + late
    gain = complex_normal(rng, count, rays)
    gain *= 10 ** (levels[:, None] / 20) / np.abs(gain) ** rng.integers(2)
    if rng.random() < 0.3:
        gain[0, 0] = np.linalg.norm(gain) * log_uniform(rng, 0.3, 5)  # a line of sight
    inside = delay <= link.delay_taps - 1
    inside[0, 0], delay[0, 0] = True, min(delay[0, 0], link.delay_taps - 1)
    columns = (each[inside] for each in (u_rx, u_tx, delay, gain, v_rx, v_tx))
    return normalized(link, Paths(*columns))


def _directions(
    rng: np.random.Generator, sources: np.ndarray, rays: int
) -> tuple[np.ndarray, np.ndarray]:
    count = len(sources)
    spreads = log_uniform(rng, *_SPREAD) * rng.lognormal(0, rng.uniform(0, 0.5), (count, 1))
    scatter, offsets = log_uniform(rng, *_SCATTER), (rng.normal, rng.laplace)[rng.integers(2)]
    azimuth, elevation = (
        rng.normal(0, scatter * share, (count, 1))[sources]
        + offsets(size=(count, rays)) * spreads * share**0.5
        for share in (1, rng.uniform(0.05, 0.4))
    )
    return direction_cosines(azimuth + rng.uniform(0, 360), elevation)
