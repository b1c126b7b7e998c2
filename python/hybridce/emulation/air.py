"""Phase shifters, multipath and noise, on time samples."""

from collections.abc import Callable, Iterator

import numpy as np

from .. import kernel
from ..model import checks
from ..model.antennas.calibration import formed_combiners, formed_precoders, with_gains
from ..model.channel.motion import amid_frames
from ..model.channel.paths import Paths, steering, tap_gains
from ..model.channel.scene import Scene
from ..model.link import Link
from ..radio.modulation.waveform import Waveform
from ..radio.samples.stream import Piece, Tag
from .beams import BeamTrack
from .frame_offsets import OffsetTaps
from .impairments import Impairments, chain_filters


def noise_variance(snr_db: float | None) -> float:
    """At each antenna, for a channel of unit mean power. None and infinity mean no noise."""
    if snr_db is None or snr_db == np.inf:
        return 0.0
    return 10 ** (-checks.number("snr_db", snr_db, -200, 1000) / 10)


class Air:
    """Follows `sweep` and `beam` tags, or the link's own timing while it has seen none.

    A `weights` tag sets beams that are not in the codebook, until the next switch.

    faults: of these, it shows the errors of the arrays, the filters and the offsets of the frames.
    on_sweep: gets the number of each sweep as it starts, and the paths amid its frames.
    """

    def __init__(
        self,
        link: Link,
        faults: Impairments,
        scene: Scene,
        tracks: tuple[BeamTrack, BeamTrack],
        seed: int,
        on_sweep: Callable[[int, Paths], None],
    ) -> None:
        self.noise_var = 0.0
        self._link, self._errors, self._scene = link, faults.errors(link), scene
        self._offsets = OffsetTaps(link, faults, seed)
        self._tracks, self._on_sweep = tracks, on_sweep
        self._rng = np.random.default_rng([seed, 1])
        self._level = Waveform(link).level
        self._codebook = self._errors.apply(link.switched_codebook)
        self._noisy_combiners = self._errors.noisy_combiners(link.switched_codebook)
        self._load(self._codebook.precoders, self._codebook.combiners, self._noisy_combiners)
        self._filters = chain_filters(link, faults)
        self._switches = link.layout.switches()
        self._in_flight = np.zeros((self._offsets.taps - 1, link.tx_chains), np.complex64)
        self._beams_in_flight = np.zeros(self._offsets.taps - 1, np.int32)
        self._sweep, self._position, self.now = -1, 0, 0
        self._sweeps_tagged = self._beams_tagged = False

    def push(self, piece: Piece) -> Iterator[Piece]:
        for part in piece.split_at("sweep", "weights"):
            tags = part.first_tags()
            number = tags.get("sweep")
            if "weights" in tags and self._sweep >= 0:
                self._steer(tags["weights"])
            self._sweeps_tagged |= number is not None
            yield from self._follow_sweeps(part, number)

    def idle(self, count: int) -> Iterator[Piece]:
        """What is heard while the transmitter is off."""
        if self._sweep >= 0:
            yield from self.push(Piece(np.zeros((self._link.tx_chains, count), np.complex64)))
            return
        self._noise = self._colours * np.float32(np.sqrt(self.noise_var / 2))
        _, rx_beams = (track.take(count) for track in self._tracks)
        self.now += count
        yield Piece(self._noise_through(rx_beams).T)

    def _follow_sweeps(self, piece: Piece, number: int | None) -> Iterator[Piece]:
        start, period = 0, self._link.period_length
        while start < piece.length:
            due = not self._sweeps_tagged and self._position == period
            tags = []
            if number is not None or due or self._sweep < 0:
                self._start_sweep(self._sweep + 1 if number is None else number)
                tags, number = [Tag(0, "sweep", self._sweep)], None
            part = (
                piece if self._sweeps_tagged else piece.cut(start, start + period - self._position)
            )
            received = self._propagate(part)
            start += part.length
            self._position += part.length
            self.now += part.length
            yield Piece(received, tags + [tag for tag in part.tags if tag.key == "data"])

    def _load(self, precoders: np.ndarray, combiners: np.ndarray, noisy: np.ndarray) -> None:
        self._precoders, self._combiners = precoders, combiners
        # Designed beams need not be independent, which a Cholesky factor would ask.
        factors = np.linalg.qr(noisy)[1].conj().transpose(0, 2, 1)
        self._colours = (factors * self._level).astype(np.complex64)

    def _steer(self, weights: dict[str, np.ndarray]) -> None:
        """The beams become one more entry of the codebook."""
        book, errors = self._codebook, self._errors
        precoder = weights["precoder"].reshape(1, *book.precoders.shape[1:])
        combiner = weights["combiner"].reshape(1, *book.combiners.shape[1:])
        self._load(
            np.r_[book.precoders, formed_precoders(errors, precoder)],
            np.r_[book.combiners, formed_combiners(errors, combiner)],
            np.r_[self._noisy_combiners, with_gains(errors, combiner)],
        )
        self._prepare()
        for track in self._tracks:
            track.leave_codebook(self.now)

    def _start_sweep(self, number: int) -> None:
        link, self._paths = self._link, self._scene.next_sweep(self._position)
        self._sweep, self._position, self._sweep_noise_var = number, 0, self.noise_var
        self._offsets.start_sweep()
        self._prepare()
        self._on_sweep(number, amid_frames(link, self._paths))

    def _prepare(self) -> None:
        link, paths = self._link, self._paths
        rx, tx = steering(link, paths)
        self._propagation = kernel.native().Propagation(
            self._precoders.transpose(0, 2, 1) @ tx.conj(),
            self._offsets.apply(tap_gains(link, paths), len(self._combiners)),
            (self._combiners.transpose(0, 2, 1) @ rx.conj()).conj(),
            2 * np.pi * paths.doppler / link.sample_rate,
        )
        self._noise = self._colours * np.float32(np.sqrt(self._sweep_noise_var / 2))

    def _switches_in(self, piece: Piece) -> list[tuple[int, int]]:
        tagged = [(at, beam) for at, key, beam in piece.tags if key == "beam"]
        if self._beams_tagged:
            return tagged
        self._beams_tagged = bool(tagged)
        starts, beams = self._switches[0] - self._position, self._switches[1]
        due = (starts >= 0) & (starts < (tagged[0][0] if tagged else piece.length))
        return [*zip(starts[due].tolist(), beams[due].tolist(), strict=True), *tagged]

    def _propagate(self, piece: Piece) -> np.ndarray:
        count = piece.length
        for at, beam in self._switches_in(piece):
            for track in self._tracks:
                if not track.commanded:
                    track.switch(self.now + at, beam)
        tx_beams, rx_beams = (track.take(count) for track in self._tracks)
        sent = np.concatenate([self._in_flight, np.stack(list(piece.ports), axis=1)])
        tx_beams = np.concatenate([self._beams_in_flight, tx_beams])
        self._in_flight, self._beams_in_flight = sent[count:], tx_beams[count:]
        received = self._propagation.run(sent, tx_beams, rx_beams, self._position)
        if self._filters and count:
            received = self._filters.apply(received)
        return (received + self._noise_through(rx_beams)).T

    def _noise_through(self, beams: np.ndarray) -> np.ndarray:
        # W^H n has the covariance W^H W, so Lr draws stand for the noise of all the antennas.
        white = self._rng.standard_normal((beams.size, 2 * self._link.rx_chains), np.float32)
        return np.einsum("nij,nj->ni", self._noise[beams], white.view(np.complex64))
