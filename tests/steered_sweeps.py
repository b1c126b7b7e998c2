"""A steered link and its sweeps, for the tests of the blocks and the command."""

import numpy as np
import reference
from gnuradio import hybridce

ARRAYS = {"tx_array": 8, "rx_array": 8, "rolloff": None}
LINK = hybridce.Link(**ARRAYS, tx_beams="-60:60:11", rx_beams="-60:60:11")
TABLE = hybridce.Link(**ARRAYS, tx_beams="-60:60:25", rx_beams="-60:60:25")
PATHS = hybridce.Paths(*np.sin(np.deg2rad([[20, -40], [-35, 10]])), [3, 7], [1, 0.4j])
CHANNEL = reference.channel(LINK, PATHS)
WANTED = np.mean(np.abs(reference.pilots(TABLE, CHANNEL)) ** 2, axis=-1)
BEST = int(WANTED.argmax())
