"""Links and channels of two clusters, which no few paths describe."""

import numpy as np
import reference
from gnuradio import hybridce

BAND = {"fft_size": 32, "subcarriers": 26, "delay_taps": 10, "rolloff": None}
LINK = hybridce.Link(tx_array=16, rx_array=32, rx_chains=2, frames=100, **BAND)
LINKS = {
    "two chains": LINK,
    "one chain": hybridce.Link(
        tx_array=8, rx_array=32, tx_chains=1, rx_chains=1, frames=140, **BAND
    ),
    "planar": hybridce.Link(tx_array=(2, 8), rx_array=(4, 16), rx_chains=4, frames=100, **BAND),
    "steered": hybridce.Link(tx_array=16, rx_array=32, rx_beams="dft", rx_chains=4, **BAND),
    "known pulse": LINK.replace(rolloff=0.8),
}
# u_rx, u_tx, delay, and the spread of both angles.
CLUSTERS = np.array([[0.4, -0.3, 2.4, 0.12], [-0.5, 0.5, 5.7, 0.12]])


def clustered(rng, sight=0.0):
    rays = np.repeat(CLUSTERS, 150, axis=0)
    u_rx, u_tx, v_rx, v_tx = rng.normal(size=(4, len(rays))) * rays[:, 3]
    gains = reference.noise(rng, len(rays)) / np.sqrt(len(rays)) * np.repeat([1.2, 0.75], 150)
    columns = (
        (rays[:, 0] + u_rx).clip(-1, 1),
        (rays[:, 1] + u_tx).clip(-1, 1),
        rays[:, 2],
        gains,
        v_rx,
        v_tx,
    )
    return hybridce.Paths(*map(np.append, columns, (-0.1, 0.1, 1.2, sight, 0, 0)))


def measure(link, paths, rng, noise_var=0.03):
    truth = reference.channel(link, paths)
    return reference.pilots(link, truth, noise_var, rng), truth
