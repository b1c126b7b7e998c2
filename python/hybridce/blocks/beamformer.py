"""From a channel estimate to beams."""

from collections.abc import Iterable

import numpy as np
import pmt

from ..model import checks
from ..model.link import Link, checked_link
from ..radio.beams.beamforming import Beams, checked_streams, design_beams
from ..radio.samples.stream import Piece
from .base import Block, vector


class beamformer(Block):
    """Designs hybrid beams for each channel (K, Nr, Nt), at the noise of its `noise_var` tag.

    The port `beams` gives a dictionary with `sweep`, the flattened fields of `Beams`, and
    `spectral_efficiency` as the design predicts it.
    """

    chunk = 1

    def __init__(self, link: Link, streams: int = 2, power: float = 1.0) -> None:
        self._link, self._streams = link, checked_streams(checked_link(link), streams)
        self._power = checks.number("power", power, 1e-30)
        super().__init__("beamformer", vector(link.channel_size), [])
        self.add_message_outputs("beams")

    def process(self, piece: Piece) -> Iterable[Piece]:
        tags = piece.first_tags()
        # The transmitter waits for an answer, so even a bad sweep gets one.
        channel = np.nan_to_num(piece.ports[0], posinf=0, neginf=0).reshape(
            self._link.channel_shape
        )
        beams = design_beams(
            self._link, channel, tags.get("noise_var", 1.0), self._streams, self._power
        )
        rate = float(np.log2(1 + beams.sinr).sum(axis=1).mean())
        fields = {name: array.ravel() for name, array in vars(beams).items()}
        self.publish(
            "beams",
            {
                "sweep": tags.get("sweep", self.nitems_read(0)),
                **fields,
                "spectral_efficiency": rate,
            },
        )
        return ()


class BeamsReader(Block):
    """A block that takes the messages of a `beamformer`."""

    def listen(self, link: Link) -> None:
        self._beams_link = link
        self.beams: dict[int, Beams] = {}
        self.add_message_input("beams", self.on_beams)

    def on_beams(self, message: pmt.pmt_base) -> None:
        with self.guarded():
            sweep, beams = read_beams(self._beams_link, message)
            self.beams[sweep] = beams


def read_beams(link: Link, message: pmt.pmt_base) -> tuple[int, Beams]:
    fields, count = pmt.to_python(message), len(link.subcarriers)
    shapes = {
        "precoder": (-1, link.tx_chains),
        "combiner": (-1, link.rx_chains),
        "digital_precoders": (count, link.tx_chains, -1),
        "digital_combiners": (count, link.rx_chains, -1),
        "sinr": (count, -1),
    }
    return fields["sweep"], Beams(
        **{name: np.reshape(fields[name], shape) for name, shape in shapes.items()}
    )
