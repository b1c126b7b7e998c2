"""A small link for stepped sweeps, and what its receiver hears."""

import numpy as np
from gnuradio import hybridce
from gnuradio.hybridce.radio.stepped.frame import Header

RATE, STEP = 200_000, 0.06


def small_link(**changes):
    settings = {"tx_array": 4, "rx_array": 3, "tx_beams": "dft", "fft_size": 64, "subcarriers": 52}
    return hybridce.Link(**settings | {"rolloff": None, "sample_rate": RATE} | changes)


def powers(pilots):
    return np.mean(np.abs(pilots) ** 2, axis=-1)


def stream(form, steps, gain=lambda step: 1, lost=(), noise=0.01):
    """What a receiver hears of steps on the grid. Step n starts at (n + 1/2) STEP."""
    size = round(STEP * RATE)
    samples = np.random.default_rng(1).normal(0, noise, ((steps + 2) * size, 2)) @ [1, 1j]
    for step in set(range(steps)) - set(lost):
        earlier = [step - other for other in lost if other < step]
        header = Header(step, len(earlier), sum(2 ** (age - 1) for age in earlier if age <= 18))
        samples[step * size + size // 2 :][: form.length] += gain(step) * form.samples(header)[0]
    return samples.astype(np.complex64)[None]
