"""The benches of the remainder: drawn clusters, under the learned prior and under smoothing."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...emulation.air import noise_variance
from ...emulation.impairments import Impairments
from ...learning.clusters import draw_clusters
from ...model.antennas.patterns import Patterns
from ...model.channel.paths import channel_response, simulate_pilots
from ...model.link import LinkArguments
from .scores import Bench
from .sweeps import Sweep, SweepBench

# No test and no published figure uses it.
_SEED = 171
_STAGES = frozenset({"diffuse", "remainder"})


@dataclass(frozen=True)
class ClusterBench(SweepBench):
    """Each sweep has clusters of its own, so `source` is only a name. Of the faults it knows the
    elements' gains, which count as part of the channel."""

    @cached_property
    def sweeps(self) -> list[Sweep]:
        link, rng, sweeps = self.link, np.random.default_rng(_SEED), []
        errors = self.faults.errors(link)
        hardware = link.replace(calibration=errors)
        gains = np.outer(errors.rx_elements, errors.tx_elements)
        for _ in range(self.count):
            paths = draw_clusters(link, rng)
            pilots = simulate_pilots(hardware, paths, noise_variance(self.snr_db), rng)
            sweeps.append(Sweep(pilots, paths, gains * channel_response(link, paths)))
        return sweeps


def _irregular_patterns(elements: int, aperture: float) -> Patterns:
    """Of elements at random places on a line of `aperture` half wavelengths."""
    rng, azimuths = np.random.default_rng(_SEED), np.arange(-85, 86.0)
    phases = np.outer(rng.uniform(0, aperture, elements), np.sin(np.deg2rad(azimuths)))
    return Patterns(np.exp(1j * np.pi * (phases + 2 * rng.random((elements, 1)))), azimuths)


_BAND = LinkArguments(fft_size=32, subcarriers=26, delay_taps=12, rolloff=None)
_WIDE = LinkArguments(fft_size=64, subcarriers=56, delay_taps=40, rolloff=None)
_ONE_CHAIN = LinkArguments(tx_chains=1, rx_chains=1)
_PATTERNS = _BAND | LinkArguments(tx_array=8, rx_array=16, rx_patterns=_irregular_patterns(16, 8))
_GRATING = _PATTERNS | LinkArguments(
    rx_patterns=_irregular_patterns(16, 30),
    tx_patterns=_irregular_patterns(8, 5),
)
# The link, the SNR and the sweeps.
_SCENES: dict[str, tuple[LinkArguments, float, int]] = {
    "5 dB": ({}, 5, 16),
    "-15 dB": ({}, -15, 60),
    "-10 dB": ({}, -10, 24),
    "25 dB": ({}, 25, 10),
    "one chain": (_BAND | _ONE_CHAIN | LinkArguments(tx_array=8, rx_array=16, frames=64), 10, 40),
    "4 x 4": (_WIDE | _ONE_CHAIN | LinkArguments(tx_array=4, rx_array=4, frames=24), 15, 30),
    "4 x 4, 40 dB": (_WIDE | _ONE_CHAIN | LinkArguments(tx_array=4, rx_array=4, frames=24), 40, 30),
    "planar": (LinkArguments(tx_array=(2, 4), rx_array=(6, 6), frames=60), 10, 16),
    "steered": (_BAND | LinkArguments(tx_array=8, rx_array=16, rx_beams="dft"), 10, 16),
    "patterns": (_PATTERNS | LinkArguments(rx_chains=2, frames=60), 20, 24),
    "grating lobes": (_GRATING | _ONE_CHAIN | LinkArguments(frames=80), 15, 24),
    "few frames": (LinkArguments(frames=25), 10, 24),
    "few frames, one chain": (_ONE_CHAIN | LinkArguments(rx_array=32, frames=48), 15, 40),
    "48 x 210": (LinkArguments(tx_array=48, rx_array=210), 5, 6),
    "16 x 256": (LinkArguments(rx_array=256), 10, 10),
}
_SMOOTHED = ("5 dB", "one chain", "4 x 4", "steered", "patterns", "grating lobes")
_ROUGH = Impairments(element_gain_db=2, element_phase_deg=30)

CLUSTER_BENCHES: dict[str, Bench] = {
    **{
        f"clusters, {name}": ClusterBench(_STAGES, link, "clusters", snr_db, count)
        for name, (link, snr_db, count) in _SCENES.items()
    },
    "clusters, rough": ClusterBench(_STAGES, {}, "clusters", 5, 10, faults=_ROUGH),
    **{
        f"smoothing, {name}": ClusterBench(
            _STAGES, link, "clusters", snr_db, count, {"prior": "smoothing"}
        )
        for name, (link, snr_db, count) in _SCENES.items()
        if name in _SMOOTHED
    },
}
