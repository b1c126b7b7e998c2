"""Training examples for the prior: what the kernel's paths leave of a sweep, and the truth."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .. import kernel
from ..model.antennas.codebook import WIRINGS
from ..model.channel.paths import Paths, channel_response, complex_normal
from ..model.channel.rays import RaySet
from ..model.channel.scene import Scene
from ..model.link import Link, LinkArguments
from ..model.sensing import Grid, Sensing, angle_grid, white_beams
from .clusters import draw_clusters, log_uniform
from .dataset import varied_paths

_SWEEPS_A_LINK = 6
_MAX_PATHS = 64
_RX_ARRAYS = (4, 8, 16, 16, 32, 32, 32, 64, 64, 64, (4, 4), (4, 8), (8, 8))
_TX_ARRAYS = (1, 4, 8, 8, 16, 16, 16, 16, 32, (2, 4), (4, 4))
_MOST_PAIRS = 1024
_BANDS: tuple[LinkArguments, ...] = (
    {"fft_size": 16, "rolloff": 0.8},
    {"fft_size": 16, "rolloff": 0.3},
    {"fft_size": 32, "subcarriers": 26, "delay_taps": 12, "rolloff": None},
)
# A sweep's energy over the noise variance. The paper's link has 200 at -15 dB, and 20,000 at 5 dB.
_LEAST_ENERGY, _MOST_ENERGY_A_PAIR = 100, 100
# Small arrays also meet this one, as in Wi-Fi.
_WIDE_BAND: LinkArguments = {"fft_size": 64, "subcarriers": 56, "delay_taps": 40, "rolloff": None}
# Most sweeps leave a faint field. With this share of those, both kinds are about as common.
_FAINT_KEPT = 0.7
_ROUGH_SHARE, _ELEMENT_ERROR = 0.1, 0.5


@dataclass(frozen=True)
class FieldExample:
    """Amplitudes are in units of the noise. lib/remainder/field_state.h explains the names."""

    grid: Grid
    beams: np.ndarray  # the whitened W^H, (M, Lr, Nr)
    sent: np.ndarray  # F q, (M, Nt)
    beam: tuple[float, ...]  # the deviations of a beam, in cells
    norms: np.ndarray  # (rx cells, tx cells), like the next
    gathering: np.ndarray
    level: float
    crosstalk: float
    faint: bool
    delays: np.ndarray
    responses: np.ndarray  # (delays, modes)
    data: np.ndarray  # (modes, M Lr)
    paths: np.ndarray  # (delays, rx beams, tx beams)
    truth: np.ndarray  # (modes, Nr, Nt)
    beyond: float  # the error's energy outside the modes


class ExampleMaker:
    """Fits the sharp paths just as the default method does, and keeps what they leave."""

    def __init__(self, link: Link) -> None:
        self._sensing, native = Sensing(link), kernel.native()
        self._fitter = native.Gridless(
            self._sensing.native,
            self._sensing.band,
            min(_MAX_PATHS, max(link.pilot_size // 6, 1)),
            False,
            native.Frames.steady,
            False,
            True,
            False,
            native.Deadline(),
        )
        self._fitter.set_prior(native.Prior(native.Prior.Kind.posed, [], False))
        book = link.calibrated_codebook
        self._beams = white_beams(book.combiners).astype(np.complex64)
        self._sent = book.sent.astype(np.complex64)

    def measure(
        self, channel: np.ndarray, noise_var: float, rng: np.random.Generator
    ) -> np.ndarray:
        """Whitened pilots."""
        clean = self._beams @ (channel @ self._sent.T).transpose(2, 1, 0)
        return (clean + np.sqrt(noise_var) * complex_normal(rng, *clean.shape)).astype(np.complex64)

    def example(self, white: np.ndarray, channel: np.ndarray) -> FieldExample | None:
        """None if the method seeks no remainder. The true `channel` only makes the label."""
        sharp, fit = self._fitter.estimate(white, None)
        if fit.remainder is None:
            return None
        problem, grid = fit.remainder.problem, angle_grid(self._sensing.link, 2)
        band = fit.remainder.band.reshape(-1, len(channel)) * np.float32(problem.noise**0.5)
        left, unit = (channel - sharp).reshape(len(channel), -1), np.linalg.norm(band[0]) ** 2
        truth = band.conj() @ left / unit
        cells, count = (grid[0] * grid[1], grid[2] * grid[3]), len(problem.delays)
        return FieldExample(
            grid,
            self._beams,
            self._sent,
            tuple(problem.beam),
            problem.norms.reshape(cells),
            problem.gathering.reshape(cells),
            problem.level,
            problem.crosstalk,
            problem.faint,
            problem.delays,
            problem.responses.reshape(count, -1),
            problem.data.reshape(len(band), -1) / np.float32(problem.noise**0.5),
            problem.paths.reshape(count, *channel.shape[1:]),
            truth.reshape(-1, *channel.shape[1:]).astype(np.complex64),
            max(float(np.linalg.norm(left) ** 2 / unit - np.linalg.norm(truth) ** 2), 0),
        )


def field_examples(
    rng: np.random.Generator, link: Link | None, sets: list[RaySet], drawn_share: float
) -> Iterator[FieldExample]:
    """Endless. Without a link, the arrays, the codebook and the band keep changing."""
    while True:
        used = link or _varied_link(rng)
        maker, pairs = ExampleMaker(used), used.rx_array.size * used.tx_array.size
        scenes = [Scene(used, rays, int(rng.integers(2**31))) for rays in sets]
        for _ in range(_SWEEPS_A_LINK):
            if scenes and rng.random() >= drawn_share:
                paths: Paths = scenes[rng.integers(len(scenes))].next_sweep()
            else:
                paths = (varied_paths if rng.random() < 0.15 else draw_clusters)(used, rng)
            channel = channel_response(used, paths)
            if rng.random() < _ROUGH_SHARE:
                channel = _roughened(channel, rng)
            energy = log_uniform(rng, _LEAST_ENERGY, _MOST_ENERGY_A_PAIR * max(pairs, 64))
            white = maker.measure(channel, used.pilot_size / energy, rng)
            example = maker.example(white, channel)
            if example is not None and (not example.faint or rng.random() < _FAINT_KEPT):
                yield example


def _varied_link(rng: np.random.Generator) -> Link:
    rx, tx = (arrays[rng.integers(len(arrays))] for arrays in (_RX_ARRAYS, _TX_ARRAYS))
    sizes = [int(np.prod(each)) for each in (rx, tx)]
    if (pairs := math.prod(sizes)) > _MOST_PAIRS:
        return _varied_link(rng)
    wide = pairs <= 64 and rng.random() < 0.5
    band = _WIDE_BAND if wide else _BANDS[rng.integers(len(_BANDS))]
    shared = band | {"rx_array": rx, "tx_array": tx}
    if pairs <= _MOST_PAIRS // 2 and rng.random() < 0.2:
        sector = np.ndim(rx) == 0 and rng.random() < 0.3
        return Link(**shared | {"rx_beams": f"-50:50:{sizes[0]}" if sector else "dft"})
    chains = int(rng.choice([1, 2, 4, 4]))
    drawn = LinkArguments(
        tx_chains=min(int(rng.integers(1, 3)), sizes[1]),
        rx_chains=min(chains, sizes[0] // 2),
        frames=max(round(pairs * log_uniform(rng, 0.12, 1.2) / chains), 16),
        phase_bits=4 if pairs < 64 else int(rng.integers(2, 5)),
        wiring=str(rng.choice(WIRINGS, p=[0.8, 0.2])),
        seed=int(rng.integers(2**31)),
    )
    return Link(**shared | drawn)


def _roughened(channel: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Through arrays that were not calibrated."""
    error = rng.uniform(0, _ELEMENT_ERROR)
    rx, tx = (1 + error * complex_normal(rng, size) for size in channel.shape[1:])
    return (channel * np.outer(rx, tx)).astype(np.complex64)
