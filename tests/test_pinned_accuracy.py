"""Seeded scenarios whose error may not grow. Lower a pin when a change earns it."""

import numpy as np
import pytest
import reference
from gnuradio import hybridce

TOLERANCE_DB = 0.2
PAPER = hybridce.Link()
BAND = {"fft_size": 64, "subcarriers": 52, "rolloff": None}
SMALL = hybridce.Link(tx_array=16, rx_array=16, tx_chains=1, rx_chains=1, frames=64, **BAND)
STEERED = hybridce.Link(tx_array=16, rx_array=16, rx_beams="dft", **BAND)
DRIFT = hybridce.Impairments(carrier_offset=3e4, phase_noise=0.05)
ROUGH = hybridce.Impairments(element_phase_deg=30, element_gain_db=2, coupling=0.1)
INCOHERENT = hybridce.Impairments(frame_phase_deg=180, frame_delay=2)


def channel_error(link, paths, snr_db, sweeps, faults=None, align="none", **options):
    measurement, truth = hybridce.simulate(link, paths, snr_db, sweeps, 5, impairments=faults)
    return truth.nmse_db(hybridce.estimate(measurement, **options), align)


def magnitude_error(link, faults=None, **options):
    """Of what the steered beams would measure."""
    measurement, truth = hybridce.simulate(link, "test", 0, 100, 5, impairments=faults)
    found = hybridce.estimate(measurement, predict=STEERED.codebook, **options)
    predicted = np.sqrt([each.prediction.powers for each in found])
    wanted = np.sqrt([reference.mean_powers(reference.pilots(STEERED, h)) for h in truth.channel])
    return reference.nmse_db(predicted[:, None], wanted[:, None])


def drawn_paths(rng, count, **more):
    gains = reference.noise(rng, count) * 0.75 ** np.arange(count)
    return hybridce.Paths(
        *rng.uniform(-0.9, 0.9, (2, count)), rng.uniform(2, 12, count), gains, **more
    )


def mean_error(draw, snr_db, sweeps, first=0, **options):
    """Over drawn channels, from the sweep `first` of each."""
    rng, errors = np.random.default_rng(5), []
    for seed in range(20):
        measurement, truth = hybridce.simulate(PAPER, draw(rng), snr_db, sweeps, seed)
        found = hybridce.estimate(measurement, **options).channel
        errors.append(10 ** (reference.nmse_db(found[first:], truth.channel[first:]) / 10))
    return 10 * np.log10(np.mean(errors))


def doppler_error():
    cycle = PAPER.sample_rate / PAPER.sweep_length
    return mean_error(
        lambda rng: drawn_paths(rng, 6, doppler=cycle * rng.uniform(-1, 1, 6)), 0, 3, doppler=True
    )


SCENARIOS = {
    "rays": (lambda: channel_error(PAPER, "test", -5, 100), -21.06),
    "rays at a low SNR": (lambda: channel_error(PAPER, "test", -15, 100), -12.42),
    "rays, refined": (lambda: channel_error(PAPER, "test", -5, 60, method="refined"), -14.51),
    "rays, sw-omp": (lambda: channel_error(PAPER, "test", -5, 60, method="sw-omp"), -10.37),
    "one chain": (lambda: channel_error(SMALL, "test", 5, 100), -25.86),
    "steered": (lambda: channel_error(STEERED, "test", 5, 100), -30.92),
    "cdl-a": (lambda: channel_error(PAPER, "cdl-a", 5, 12), -11.63),
    "cdl-d": (lambda: channel_error(PAPER, "cdl-d", 0, 20), -13.34),
    "rough arrays": (lambda: channel_error(PAPER, "test", 5, 20, ROUGH), -7.19),
    "drift": (
        lambda: channel_error(PAPER, "test", 0, 60, DRIFT, "phase", track_phase=True),
        -25.41,
    ),
    "doppler": (doppler_error, -25.28),
    "tracking": (
        lambda: mean_error(lambda rng: drawn_paths(rng, 10), -10, 20, 10, track=True),
        -20.34,
    ),
    "no coherence": (lambda: magnitude_error(SMALL, INCOHERENT, coherence="none"), -18.82),
    "powers, steered": (lambda: magnitude_error(STEERED, coherence="power"), -27.34),
    "powers, random": (lambda: magnitude_error(SMALL, coherence="power"), -13.31),
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_error_has_not_grown(name):
    measure, pinned_db = SCENARIOS[name]
    assert measure() < pinned_db + TOLERANCE_DB
