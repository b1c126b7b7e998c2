"""Simulated benches for the choice of a beam: rough arrays, loggers' faults, and traced rays."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...choice.probes import with_probes
from ...files.rays import load_rays
from ...model.antennas.arrays import AntennaArray
from ...model.antennas.codebook import Codebook, seeded_codebook
from ...model.channel.paths import Paths
from ...model.link import Link, LinkArguments
from ...model.measurement import Measurement
from ...model.signal.ofdm import delay_response

_BAND: LinkArguments = {"fft_size": 32, "subcarriers": 24, "delay_taps": 12, "rolloff": None}
# Of u at each end, and half of it in v.
_SECTOR = 0.75


@dataclass(frozen=True)
class BeamScene:
    """tx, rx: each array's shape, and then how many beams its table has along each axis.

    probes: "random" or "designed" beams beside the table, and how many at each end.
    error_deg: the rms phase error of an element. Its gain errs by a tenth of that in dB, and both
        vary by a third as much with the direction.
    bits: the phase shifters round to so many, which the link does not know.
    boost_db: what the strongest ray gains, as a line of sight would.
    noise_db, floor_db: against the mean best beam. A reading below the floor is 0.
    jitter_db, step_db: a reading's rms error, and its resolution.
    history: earlier sweeps, from the same place or from a `foreign` one. A place is so many
        `tracks`, along which the channel changes smoothly.
    described: whether the link knows its beams.
    """

    tx: tuple[tuple[int, int], tuple[int, int]] = (1, 1), (1, 1)
    rx: tuple[tuple[int, int], tuple[int, int]] = (1, 16), (1, 32)
    probes: tuple[str, int] = "random", 0
    coherence: str = "power"
    error_deg: float = 15
    bits: int = 6
    boost_db: float = 4
    noise_db: float = -25
    floor_db: float = -np.inf
    jitter_db: float = 0.5
    step_db: float = 0
    history: int = 0
    tracks: int = 4
    foreign: bool = False
    described: bool = True


class Bench:
    """`sweeps` has every frame of `link`, and `truth` the power of each beam of `table`."""

    def __init__(self, scene: BeamScene, sweeps: int, seed: int = 0, rays: str = "test") -> None:
        self.scene, self._rng = scene, np.random.default_rng(seed)
        self._rays = load_rays(rays)
        ends = LinkArguments(
            tx_array=scene.tx[0], tx_beams=_sector(*scene.tx), phase_bits=4,
            rx_array=scene.rx[0], rx_beams=_sector(*scene.rx),
        )  # fmt: skip
        steered = Link(**_BAND | ends)
        real = _with_probes(steered, *scene.probes)
        self._real, self._steered = real, steered.codebook
        self._ends = [_RoughEnd(a, scene, self._rng) for a in (real.tx_array, real.rx_array)]
        self.link, self.table = real, steered.codebook
        if not scene.described:
            self.link = Link(**_BAND | {"tx_array": 1, "rx_array": real.frames, "rx_beams": "each"})
            book = self.link.codebook
            parts = book.precoders, book.combiners, book.symbols
            self.table = Codebook(*(part[: steered.frames] for part in parts))
        channels = self._in_one_place(sweeps + scene.history) if scene.history else []
        self._earlier = channels[sweeps:]
        channels = channels[:sweeps] or [self._draw() for _ in range(sweeps)]
        self.truth = _powers(np.array([self._pilots(self._steered, each) for each in channels]))[
            ..., 0
        ]
        self._level = self.truth.max(axis=1).mean()
        self.sweeps = self._measure(channels)

    @cached_property
    def history(self) -> Measurement | None:
        if not self.scene.history:
            return None
        count = self.scene.history
        sweeps = self._measure(self._in_one_place(count) if self.scene.foreign else self._earlier)
        return Measurement(self.link, powers=_powers(sweeps) if sweeps.ndim == 4 else sweeps)

    @cached_property
    def table_frames(self) -> np.ndarray:
        """The frame of the link for each beam of the table."""
        senders = self.scene.tx[1][0] * self.scene.tx[1][1]
        rx, tx = np.divmod(np.arange(len(self.table.symbols)), senders)
        return rx * (senders + self.scene.probes[1] * (senders > 1)) + tx

    @cached_property
    def probe_frames(self) -> np.ndarray:
        """Frames with a probing beam at each end that steers, and as few repeats as can be."""
        count, senders = self.scene.probes[1], self.scene.tx[1][0] * self.scene.tx[1][1]
        if senders == 1:
            return self.link.frames - count + np.arange(count)
        shift, rx = np.divmod(np.arange(count**2), max(count, 1))
        rx_first = self.link.frames // (senders + count) - count
        return (rx_first + rx) * (senders + count) + senders + (rx + shift) % max(count, 1)

    def losses_db(self, beams: np.ndarray) -> np.ndarray:
        chosen = self.truth[np.arange(len(beams)), beams]
        return 10 * np.log10(self.truth.max(axis=1) / chosen)

    def _draw(self) -> Paths:
        """The arrays face roughly towards the strongest ray."""
        rng, rays = self._rng, self._rays
        while not rays.links[index := rng.integers(len(rays.links))].size:
            pass
        paths = rays.paths(self._real, index, rng)
        first, gain = np.abs(paths.gain).argmax(), paths.gain.copy()
        gain[first] *= 10 ** (self.scene.boost_db / 20)
        moved: dict[str, np.ndarray] = {}
        for end in ("rx", "tx"):
            u, v = (getattr(paths, f"{axis}_{end}") for axis in "uv")
            v = np.clip(v - v[first] + rng.uniform(-0.5, 0.5) * _SECTOR, -0.9, 0.9)
            u = (u - u[first] + rng.uniform(-1, 1) * _SECTOR + 1) % 2 - 1
            moved |= {f"u_{end}": np.clip(u, *np.outer([-1, 1], np.sqrt(1 - v**2))), f"v_{end}": v}
        return replace(paths, gain=gain / np.linalg.norm(gain), **moved)

    def _in_one_place(self, count: int) -> list[Paths]:
        """Along a few tracks, on which each ray's direction changes at a rate of its own."""
        rng, channels = self._rng, []
        tracks = [
            (each, rng.uniform(-0.25, 0.25, len(each)))
            for each in (self._draw() for _ in range(self.scene.tracks))
        ]
        for track in rng.integers(len(tracks), size=count):
            paths, rates = tracks[track]
            u = (paths.u_rx + rates * rng.uniform(-1, 1) + 1) % 2 - 1
            fading = np.exp(rng.normal(0, 0.2, len(u)) + 2j * np.pi * rng.random(len(u)))
            channels.append(replace(paths, u_rx=u, gain=paths.gain * fading))
        return channels

    def _pilots(self, book: Codebook, paths: Paths) -> np.ndarray:
        sent = self._ends[0].gather(book.sent, paths.u_tx, paths.v_tx).conj()
        heard = self._ends[1].gather(book.combiners[..., 0], paths.u_rx, paths.v_rx)
        band = delay_response(self._real.subcarriers, self._real.fft_size, paths.delay).T
        return ((heard * sent * paths.gain) @ band)[:, None]

    def _measure(self, channels: list[Paths]) -> np.ndarray:
        rng, scene = self._rng, self.scene
        pilots = np.array([self._pilots(self._real.codebook, each) for each in channels])
        noise = rng.standard_normal((*pilots.shape, 2)) @ [1, 1j]
        pilots += np.sqrt(self._level / 2) * 10 ** (scene.noise_db / 20) * noise
        pilots *= 10 ** (scene.jitter_db * rng.standard_normal((*pilots.shape[:3], 1)) / 20)
        if scene.coherence == "none":
            pilots *= np.exp(2j * np.pi * rng.random((*pilots.shape[:2], 1, 1)))
        if scene.coherence != "power":
            return pilots
        levels = 10 * np.log10(_powers(pilots) / self._level)
        if scene.step_db:
            levels = scene.step_db * np.round(levels / scene.step_db)
        return np.where(levels > scene.floor_db, 10 ** (levels / 10), 0)


class _RoughEnd:
    def __init__(self, array: AntennaArray, scene: BeamScene, rng: np.random.Generator) -> None:
        self._array, self._turn = array, 2 * np.pi / 2**scene.bits
        draws = scene.error_deg * rng.standard_normal((2, 4, array.size, 1)) * (array.size > 1)
        # In nepers and radians: a constant, and the weights of three shapes over the directions.
        self._errors = draws[0] / 10 * np.log(10) / 20 + 1j * np.deg2rad(draws[1])

    def gather(self, beams: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """w^H a, (beams, directions)."""
        rounded = np.abs(beams) * np.exp(1j * self._turn * np.round(np.angle(beams) / self._turn))
        shapes = np.array([3 + 0 * u, np.sin(4 * u), np.cos(7 * u), np.sin(5 * v)])[:, None] / 3
        gains = np.exp(np.sum(self._errors * shapes, axis=0))
        return rounded.conj() @ (gains * self._array.steering(u, v))


def _powers(pilots: np.ndarray) -> np.ndarray:
    return np.mean(np.abs(pilots) ** 2, axis=-1)


def _sector(shape: tuple[int, int], counts: tuple[int, int]) -> np.ndarray:
    if shape == (1, 1):
        return np.ones((1, 1), complex)
    v = _SECTOR / 2 * np.linspace(-1, 1, counts[0]) * (counts[0] > 1)
    u, v = np.meshgrid(_SECTOR * np.linspace(-1, 1, counts[1]), v)
    return AntennaArray(shape).steering(u.ravel(), v.ravel()).T


def _with_probes(link: Link, kind: str, count: int) -> Link:
    if not count:
        return link
    if kind == "designed":
        return with_probes(link, count)
    drawn = seeded_codebook(count, (link.tx_array.size, 1), (link.rx_array.size, 1), 2, "full", 3)
    senders = len(np.unique(link.codebook.sent, axis=0))
    tx, rx = link.codebook.sent[:senders], link.codebook.combiners[::senders, :, 0]
    tx = np.r_[tx, drawn.sent] if senders > 1 else tx
    return link.replace(codebook=None, tx_beams=tx, rx_beams=np.r_[rx, drawn.combiners[..., 0]])


Frames = int | Callable[[Bench], np.ndarray]


def _probes(count: int) -> Frames:
    return lambda bench: bench.probe_frames[-count:]


def spread(count: int) -> Callable[[Bench], np.ndarray]:
    """Beams of the table, by a lattice that is even along one axis and along two."""

    def frames(bench: Bench) -> np.ndarray:
        sides = [n for end in (bench.scene.rx, bench.scene.tx) for n in end[1] if n > 1]
        if count >= np.prod(sides):
            return bench.table_frames
        steps = np.arange(count) + 0.5
        places = np.array([steps / count, steps * (5**0.5 - 1) / 2 % 1])[: len(sides)]
        cells = (places * np.array(sides)[:, None]).astype(int)
        return bench.table_frames[np.unique(np.ravel_multi_index(tuple(cells), sides))]

    return frames


_LONG = BeamScene(rx=((1, 28), (1, 48)), probes=("random", 32), step_db=1, floor_db=-24)
_SHORT = BeamScene(rx=((1, 12), (1, 40)), noise_db=-12, error_deg=25)
_PLANAR = BeamScene(rx=((8, 8), (9, 21)), bits=2, jitter_db=1.2, noise_db=-20)
_BOTH = BeamScene(tx=((1, 12), (1, 13)), rx=((1, 20), (1, 21)), noise_db=-30, boost_db=2)
_UNKNOWN = replace(_LONG, probes=("random", 12), history=300, described=False, boost_db=0)
_SPARSE = replace(_UNKNOWN, history=500, tracks=300, step_db=0, floor_db=-np.inf, noise_db=-28)
_PILOTS = replace(_BOTH, probes=("random", 8), coherence="full", noise_db=-15, jitter_db=0.2)

# A scene, and the frames that it is given or the number that a search may ask for.
TASKS: dict[str, tuple[BeamScene, Frames]] = {
    "10 random beams": (_LONG, _probes(10)),
    "18 random beams": (_LONG, _probes(18)),
    "10 random beams, good array": (
        replace(_LONG, error_deg=3, step_db=0, jitter_db=0.1),
        _probes(10),
    ),
    "24 random beams, rough, no sight": (replace(_LONG, error_deg=30, boost_db=0), _probes(24)),
    "6 of 40 steered": (_SHORT, spread(6)),
    "16 of 48 steered, high floor": (replace(_LONG, floor_db=-14), spread(16)),
    "all 40 steered, very rough": (replace(_SHORT, error_deg=50, boost_db=0), spread(40)),
    "30 of 189 planar": (_PLANAR, spread(30)),
    "all 189 planar, 1 bit": (replace(_PLANAR, bits=1), spread(189)),
    "90 of 273 pairs": (_BOTH, spread(90)),
    "all 273 pairs": (replace(_BOTH, boost_db=0, jitter_db=1), spread(273)),
    "6 unknown beams, history": (_UNKNOWN, _probes(6)),
    "8 unknown beams, sparse history": (_SPARSE, _probes(8)),
    "12 unknown beams, foreign history": (replace(_UNKNOWN, foreign=True), spread(12)),
    "6 of 40 steered, history": (replace(_SHORT, history=300), spread(6)),
    "6 of 40 steered, foreign history": (replace(_SHORT, history=300, foreign=True), spread(6)),
    "8 random beams, pilots": (replace(_LONG, coherence="full", noise_db=-15), _probes(8)),
    "60 of 273 pairs, pilots": (_PILOTS, spread(60)),
    "all 273 pairs, weak, no coherence": (
        replace(_BOTH, coherence="none", noise_db=0),
        spread(273),
    ),
    "search 48 in 10": (_LONG, 10),
    "search 48 in 14, rough, no sight": (replace(_LONG, error_deg=30, boost_db=0), 14),
    "search 40 in 6": (_SHORT, 6),
    "search 189 planar in 20": (_PLANAR, 20),
    "search 273 pairs in 30": (_BOTH, 30),
    "search 273 pairs in 18, probes": (replace(_BOTH, probes=("designed", 8)), 18),
    "search 273 pairs in 14, pilots": (_PILOTS, 14),
    "search 48 unknown in 5, history": (_UNKNOWN, 5),
    "search 48 unknown in 7, sparse history": (_SPARSE, 7),
    "search 48 in 10, foreign history": (replace(_LONG, history=300, foreign=True), 10),
}

# The benches of the tutorial's picture, and their numbers of frames.
CURVES = {
    "28 elements, 48 beams": (_LONG, [4, 6, 8, 12, 16, 24]),
    "12 x 20 elements, 273 pairs": (_BOTH, [8, 12, 16, 24, 32, 48]),
}
