"""Paths that turn during a sweep, and noise that differs between subcarriers."""

import numpy as np
import pytest
import reference
from gnuradio import hybridce

SIZES = {"tx_array": 8, "rx_array": 16, "fft_size": 32, "subcarriers": 26, "delay_taps": 12}
LINKS = {
    "one chain": hybridce.Link(**SIZES, tx_chains=1, rx_chains=1, frames=80, sample_rate=1e6),
    "chains": hybridce.Link(**SIZES, rx_chains=4, frames=40, sample_rate=1e6, rolloff=None),
    "dft": hybridce.Link(**SIZES, rx_beams="dft", sample_rate=1e6),
}
PATHS = hybridce.Paths([0.31, -0.52, 0.7], [-0.2, 0.44, -0.64], [2.3, 6, 9.6], [1, 0.7j, -0.5])
TURNS = np.array([0.8, -1.1, 0.1])


def moving(link, turns, noise_var, rng):
    """The pilots, and the channel in the middle of the sweep."""
    times = (np.arange(link.frames) + 0.5) / link.frames - 0.5
    parts = [
        reference.channel(link, hybridce.Paths(*row), False) * 8
        for row in zip(PATHS.u_rx, PATHS.u_tx, PATHS.delay, PATHS.gain, strict=True)
    ]
    pilots = reference.pilots(link, 0 * parts[0], noise_var, rng)
    for part, cycles in zip(parts, turns, strict=True):
        pilots += reference.pilots(link, part) * np.exp(2j * np.pi * cycles * times)[:, None, None]
    return pilots, sum(parts)


@pytest.mark.parametrize("name", LINKS)
def test_each_path_gets_its_doppler_shift_in_hertz(name, rng):
    link = LINKS[name]
    pilots, truth = moving(link, TURNS, 0.01, rng)
    found = hybridce.Estimator(link, doppler=True).estimate(pilots)
    seconds = link.frames * (32 + 12) / 1e6
    first = found.paths[:3]
    assert (np.abs(first.doppler - TURNS / seconds) < 4 * first.doppler_std).all()
    np.testing.assert_allclose(first.turns, TURNS, atol=0.05)
    error = reference.nmse_db(found.channel, truth)
    assert error < -28
    assert not found.poor_fit
    assert found.predicted_nmse_db > error - 6


def test_the_deviations_of_the_shifts_match_their_scatter(rng):
    link = LINKS["chains"]
    estimator = hybridce.Estimator(link, doppler=True)
    firsts = [estimator.estimate(moving(link, TURNS, 1, rng)[0]).paths[0] for _ in range(60)]
    scatter = np.std([path.turns for path in firsts])
    assert np.mean([path.turns_std for path in firsts]) == pytest.approx(scatter, rel=0.3)


def test_fast_paths_are_found_too(rng):
    link, turns = LINKS["chains"], [11.3, -7.6, 12]
    found = hybridce.Estimator(link, doppler=True).estimate(moving(link, turns, 0.01, rng)[0])
    np.testing.assert_allclose(found.paths.turns[:3], turns, atol=0.01)


def test_with_phase_tracking_the_shifts_are_relative(rng):
    link = LINKS["chains"]
    drift = np.exp(1j * np.cumsum(0.1 + rng.normal(0, 0.02, link.frames)))[:, None, None]
    estimator = hybridce.Estimator(link, doppler=True, track_phase=True)
    turns = estimator.estimate(moving(link, TURNS, 0.01, rng)[0] * drift).paths.turns[:3]
    np.testing.assert_allclose(turns - turns[0], TURNS - TURNS[0], atol=0.02)


def test_motion_is_named_and_needs_a_clock_for_hertz(rng):
    link = LINKS["chains"].replace(sample_rate=None)
    pilots, _ = moving(link, TURNS, 0.01, rng)
    still = hybridce.Estimator(link).estimate(pilots)
    assert "use doppler" in still.cause
    assert np.isnan(still.paths.turns).all()
    first = hybridce.Estimator(link, doppler=True).estimate(pilots).paths[0]
    assert np.isnan(first.doppler)
    assert first.turns == pytest.approx(0.8, abs=0.01)
    with pytest.raises(ValueError, match="doppler needs the method gridless"):
        hybridce.Estimator(link, "sw-omp", doppler=True)


COLOURS = {
    "spur": lambda bins: np.where(bins == 5, 1000, 1),
    "two spurs": lambda bins: np.where(np.isin(bins, (-9, -8)), 100, 1),
    "interferer": lambda bins: np.where(bins > 4, 100, 1),
    "edges": lambda bins: 10 ** (2 * (bins / 13) ** 4),
}


@pytest.mark.parametrize("track_phase", [False, True])
@pytest.mark.parametrize("colour", COLOURS)
@pytest.mark.parametrize("name", LINKS)
def test_noisy_subcarriers_count_for_less(name, colour, track_phase, rng):
    link = LINKS[name]
    estimator, variances = (
        hybridce.Estimator(link, track_phase=track_phase),
        0.3 * COLOURS[colour](link.subcarriers),
    )
    truth = reference.channel(link, PATHS)
    clean = reference.pilots(link, truth)

    def error(variances):
        noises = [reference.pilots(link, 0 * truth, 1, rng) for _ in range(8)]
        channels = [estimator.estimate(clean + np.sqrt(variances) * n).channel for n in noises]
        return reference.nmse_db(channels, truth)

    # With the best weights, only the harmonic mean matters. A plain fit meets the mean.
    assert np.mean(variances) > 4 / np.mean(1 / variances)
    assert error(variances) < error(1 / np.mean(1 / variances)) + 3.5
