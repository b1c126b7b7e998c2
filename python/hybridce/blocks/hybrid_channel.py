"""The simulated arrays and air."""

import os
from collections.abc import Iterator
from functools import partial

import pmt
from gnuradio import blocks, gr

from ..emulation.air import noise_variance
from ..emulation.emulator import RX, TX, Emulator
from ..emulation.impairments import Impairments
from ..files.access import PathLike
from ..files.rays import load_rays
from ..model import checks
from ..model.channel.motion import Motion
from ..model.channel.paths import Paths, channel_response, path_powers
from ..model.channel.rays import RaySet
from ..model.channel.scene import PathSource, Scene
from ..model.link import Link, checked_link
from ..radio.beams.gpio import Gpio
from ..radio.samples.stream import Piece, one_item
from .base import Composite, iq, vector
from .messages import CommandReader
from .outlet import Feeder, Outlet

# Far more sweeps than the buffers of a receive chain hold.
_TRUTHS_HELD = 2**16


class hybrid_channel(Composite):
    """Analog precoder, raised-cosine taps, noise at each antenna, and analog combiner.

    paths: how many to draw, a `Paths` or rows of (u_rx, u_tx, delay, gain), a ray file,
        a model such as "cdl-a:30ns", or what `load_rays` returns.
    snr_db: at each antenna, before any array gain; None for no noise.
    hold: sweeps until the next draw, or the next link of a ray file; 0 keeps the first. None
        means 1 if the paths stand still, and 0 if they move.
    doppler, angle_step, delay_step: the most that a path moves, in hertz, degrees a sweep and
        samples a sweep. Each path draws its own rates.
    blockage_db: loss on the strongest path.
    impairments: the faults of the radios.
    tx_gpio, rx_gpio: that end follows gr-uhd's GPIO commands on the port `tx_command` or
        `rx_command`, and not the `beam` tags.

    Lt streams go in. Out come Lr streams, then the true channel (K, Nr, Nt) of each sweep, which
    may stay unconnected. The message port `paths` gives the true paths.
    """

    def __init__(
        self,
        link: Link,
        paths: PathSource | PathLike = 16,
        snr_db: float | None = 0.0,
        seed: int = 0,
        hold: int | None = None,
        *,
        doppler: float = 0.0,
        angle_step: float = 0.0,
        delay_step: float = 0.0,
        blockage_db: float = 0.0,
        impairments: Impairments | None = None,
        tx_gpio: Gpio | None = None,
        rx_gpio: Gpio | None = None,
    ) -> None:
        self._link, chains = link, checked_link(link).rx_chains
        self._scene = Scene(
            link, loaded_paths(paths, link), seed, hold, Motion(doppler, angle_step, delay_step)
        )
        self._scene.set_blockage_db(blockage_db)
        faults = checks.instance("impairments", impairments or Impairments(), Impairments)
        self._samples = _Samples(link, self._scene, faults, (tx_gpio, rx_gpio), seed)
        self.set_snr_db(snr_db)
        super().__init__(
            "hybrid_channel", iq(link.tx_chains), [*iq(chains), *vector(link.channel_size)]
        )
        for port in range(link.tx_chains):
            self.connect((self, port), (self._samples, port))
        for port in range(chains):
            self.connect((self._samples, port), (self, port))
        truth = self._samples.outlet
        self.connect(truth, (self, chains))
        self.connect(truth, blocks.null_sink(gr.sizeof_gr_complex * link.channel_size))
        self.expose_output("paths", truth)
        self.expose_input("tx_command", self._samples)
        self.expose_input("rx_command", self._samples)

    def tx_clock(self) -> float:
        """The simulated transmitter's time in seconds, for a `beam_control`."""
        return float(self._samples.emulator.time(TX))

    def rx_clock(self) -> float:
        """The simulated receiver's time in seconds, for a `beam_control`."""
        return float(self._samples.emulator.time(RX))

    def counts(self) -> dict[str, int]:
        """`late_bursts`, which were not sent, and `late_commands`, which were carried out late."""
        emulator = self._samples.emulator
        late = sum(track.late for track in emulator.tracks)
        return {"late_bursts": emulator.late_bursts, "late_commands": late}

    def set_snr_db(self, snr_db: float | None) -> None:
        """Takes effect with the next sweep."""
        self._samples.emulator.air.noise_var = noise_variance(snr_db)

    def set_paths(self, paths: PathSource | PathLike) -> None:
        """Takes effect with the next sweep."""
        self._scene.set_source(loaded_paths(paths, self._link))

    def set_blockage_db(self, blockage_db: float) -> None:
        """Takes effect with the next sweep."""
        self._scene.set_blockage_db(blockage_db)


class _Samples(Feeder):
    def __init__(
        self,
        link: Link,
        scene: Scene,
        faults: Impairments,
        gpios: tuple[Gpio | None, Gpio | None],
        seed: int,
    ) -> None:
        super().__init__("hybrid_channel", iq(link.tx_chains), iq(link.rx_chains))
        self._link = link
        self.emulator = Emulator(link, scene, faults, gpios, seed, self._on_sweep)
        self.outlet = Outlet("true_channel", vector(link.channel_size), _TRUTHS_HELD)
        self.outlet.add_message_outputs("paths")
        self._readers = CommandReader(), CommandReader()
        self.add_message_input("tx_command", self.on_tx_command)
        self.add_message_input("rx_command", self.on_rx_command)

    def on_tx_command(self, message: pmt.pmt_base) -> None:
        self._obey(TX, message)

    def on_rx_command(self, message: pmt.pmt_base) -> None:
        self._obey(RX, message)

    def process(self, piece: Piece) -> Iterator[Piece]:
        for part in piece.split_at("tx_command"):
            for _, key, message in part.tags:
                if key == "tx_command":
                    self._obey(TX, message)
            yield from self.emulator.push(part)

    def _obey(self, end: int, message: pmt.pmt_base) -> None:
        try:
            if command := self._readers[end].read(message):
                self.emulator.command(end, command)
        except ValueError as error:
            self.logger.error(str(error))

    def _on_sweep(self, number: int, paths: Paths) -> None:
        self.outlet.offer(partial(self._truth, number, paths))

    def _truth(self, number: int, paths: Paths) -> Iterator[Piece]:
        label = {"sweep": number}
        self.outlet.publish(
            "paths", label | vars(paths) | {"power": path_powers(self._link, paths)}
        )
        yield one_item([channel_response(self._link, paths)], label)


def loaded_paths(paths: PathSource | PathLike, link: Link) -> PathSource:
    if not isinstance(paths, str | os.PathLike | RaySet):
        return paths
    rays = paths if isinstance(paths, RaySet) else load_rays(paths)
    if omissions := rays.omissions(link):
        gr.logger("hybrid_channel").info(omissions)
    return rays
