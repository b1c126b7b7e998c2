"""Simulated radios, slow arrays and air, for stepped sweeps."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..emulation.air import noise_variance
from ..emulation.impairments import Impairments
from ..emulation.stepped import ReceiveRadio, TransmitRadio
from ..files.access import PathLike
from ..model import checks
from ..model.channel.paths import Paths, path_powers
from ..model.channel.scene import PathSource, Scene
from ..model.link import Link, checked_link
from ..radio.samples.stream import Piece
from .base import Block, Composite, connect_all, iq, vector
from .hybrid_channel import loaded_paths

# Samples between the two halves. With the default of a few hundred, the scheduler is the cost.
_ANTENNA_BUFFER = 2**15


class stepped_channel(Composite):
    """Stands for everything between a `stepped_transmitter` and a `stepped_receiver`.

    Give those `set_tx_beam` and `tx_clock`, and `set_rx_beam` and `rx_clock`. Time is simulated,
    so a run is repeatable and does not wait. From the start of a call until `settling_time` of
    the impairments after its return, an array has random phases.

    paths, snr_db, seed, hold, impairments: as for `hybrid_channel`. A sweep starts whenever
        receive beam 0 is set.
    call_time: the least and the most seconds that a call takes.

    Lt streams of timed bursts go in, and Lr streams come out. The port `paths` gives the true ones.
    """

    def __init__(
        self,
        link: Link,
        paths: PathSource | PathLike = 3,
        snr_db: float | None = 0.0,
        seed: int = 0,
        hold: int | None = None,
        *,
        call_time: tuple[float, float] = (0.001, 0.2),
        impairments: Impairments | None = None,
    ) -> None:
        faults = checks.instance("impairments", impairments or Impairments(), Impairments)
        scene = Scene(checked_link(link), loaded_paths(paths, link), seed, hold)
        sender = SimulatedTransmitter(link, faults, call_time, seed)
        self._receiver = SimulatedReceiver(link, scene, faults, call_time, seed)
        self.set_snr_db(snr_db)
        super().__init__("stepped_channel", iq(link.tx_chains), iq(link.rx_chains))
        connect_all(self, self, sender, link.tx_chains)
        self.connect(sender, self._receiver)
        connect_all(self, self._receiver, self, link.rx_chains)
        self.expose_output("paths", self._receiver)
        self.set_tx_beam, self.tx_clock = sender.array.set_beam, sender.array.clock
        radio = self._receiver.radio
        self.set_rx_beam, self.rx_clock = radio.set_beam, radio.array.clock

    def set_snr_db(self, snr_db: float | None) -> None:
        self._receiver.radio.noise_var = noise_variance(snr_db)


class SimulatedTransmitter(Composite):
    """Bursts go in. The signal at the antennas comes out, as vectors, also between the bursts."""

    def __init__(
        self, link: Link, faults: Impairments, call_time: tuple[float, float], seed: int
    ) -> None:
        radio = TransmitRadio(link, faults, call_time, seed)
        super().__init__("simulated_transmitter", iq(link.tx_chains), vector(link.tx_array.size))
        self.array = radio.array
        connect_all(self, self, _Bursts(link, radio), link.tx_chains)
        self.connect(_Antennas(link, radio), self)


class SimulatedReceiver(Block):
    def __init__(
        self,
        link: Link,
        scene: Scene,
        faults: Impairments,
        call_time: tuple[float, float],
        seed: int,
    ) -> None:
        super().__init__("simulated_receiver", vector(link.tx_array.size), iq(link.rx_chains))
        self._link, self._sweeps = link, 0
        self.radio = ReceiveRadio(link, scene, faults, call_time, seed, self._on_sweep)
        self.add_message_outputs("paths")

    def start(self) -> bool:
        self.radio.array.clock.set_ended(False)
        return True

    def stop(self) -> bool:
        self.radio.array.clock.set_ended(True)
        return True

    def process(self, piece: Piece) -> Iterator[Piece]:
        return self.radio.receive(piece.ports[0].reshape(piece.length, -1))

    def _on_sweep(self, paths: Paths) -> None:
        label = {"sweep": self._sweeps, "power": path_powers(self._link, paths)}
        self.publish("paths", label | vars(paths))
        self._sweeps += 1


class _Bursts(Block):
    def __init__(self, link: Link, radio: TransmitRadio) -> None:
        super().__init__("simulated_bursts", iq(link.tx_chains), [])
        self._radio = radio

    def process(self, piece: Piece) -> Iterable[Piece]:
        self._radio.accept(piece)
        return ()


class _Antennas(Block):
    def __init__(self, link: Link, radio: TransmitRadio) -> None:
        super().__init__("simulated_antennas", [], vector(link.tx_array.size))
        self.set_min_output_buffer(0, _ANTENNA_BUFFER)
        self._radio = radio

    def start(self) -> bool:
        self._radio.array.clock.set_ended(False)
        return True

    def stop(self) -> bool:
        self._radio.array.clock.set_ended(True)
        return True

    def transfer(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if written := self.write(outputs):
            return written
        self.queue([Piece([self._radio.radiate()])])
        return self.write(outputs)
