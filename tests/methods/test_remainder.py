"""Clustered channels, which no few paths describe."""

from functools import cache

import numpy as np
import pytest
import reference
from clusters import CLUSTERS, LINK, LINKS, clustered, measure
from gnuradio import hybridce
from hypothesis import given
from hypothesis import strategies as st


@pytest.mark.parametrize("name", LINKS)
def test_the_remainder_beats_paths_alone_and_knows_its_error(name, rng):
    link = LINKS[name]
    sweeps, truths = zip(*(measure(link, clustered(rng), rng) for _ in range(3)), strict=True)
    found, plain = (
        hybridce.estimate(hybridce.Measurement(link, sweeps), remainder=each, max_paths=32)
        for each in (True, False)
    )
    error = reference.nmse_db(found.channel, truths)
    assert error < reference.nmse_db(plain.channel, truths) - 2
    assert np.mean([each.predicted_nmse_db for each in found]) == pytest.approx(error, abs=4)
    assert all(each.remainder > 0 for each in found)
    assert all(each.remainder == 0 for each in plain)


def test_a_line_of_sight_stays_a_path_and_the_clusters_are_reported(rng, tmp_path):
    pilots, _ = measure(LINK, clustered(rng, sight=1), rng)
    result = hybridce.estimate(hybridce.Measurement(LINK, [pilots, 0 * pilots]))
    found = result[0]
    first = found.paths[0]
    np.testing.assert_allclose([first.u_rx, first.u_tx, first.delay], [-0.1, 0.1, 1.2], atol=0.01)
    assert 0.05 < found.remainder < 0.55
    assert 0.6 * found.remainder < found.clusters.power.sum() < 1.1 * found.remainder
    places = np.c_[found.clusters.u_rx, found.clusters.u_tx, found.clusters.delay]
    distances = np.abs(places[:, None] - CLUSTERS[:, :3]) / [0.35, 0.35, 0.7]
    assert (distances.max(axis=2).min(axis=1) < 1).all()
    assert 0.03 < found.clusters.u_rx_spread[0] < 0.2
    result.save(tmp_path / "out.npz")
    with np.load(tmp_path / "out.npz") as file:
        np.testing.assert_array_equal(file["cluster_delay"][0], found.clusters.delay)
        assert np.isnan(file["cluster_delay"][1]).all()
        assert list(file["remainder"]) == [found.remainder, 0]


def test_a_table_that_lacks_pairs_gets_none(rng):
    link = LINKS["steered"]
    pilots, _ = measure(link, clustered(rng), rng)
    kept, book = rng.random(link.frames) < 0.6, link.codebook
    half = hybridce.Codebook(book.precoders[kept], book.combiners[kept], book.symbols[kept])
    estimator = hybridce.Estimator(link, max_paths=16)
    assert estimator.estimate(pilots).clusters.size > 0
    assert estimator.estimate(np.where(kept[:, None, None], pilots, np.nan)).clusters.size == 0
    shorter = hybridce.Estimator(link.replace(codebook=half, frames=None), max_paths=16)
    assert shorter.estimate(pilots[kept]).clusters.size == 0


def test_a_sparse_channel_gets_none(rng):
    paths = hybridce.Paths(*rng.uniform(-0.9, 0.9, (2, 8)), rng.uniform(1, 8, 8))
    for noise_var in (3, 0.003):
        assert (
            hybridce.Estimator(LINK).estimate(measure(LINK, paths, rng, noise_var)[0]).remainder
            == 0
        )


def test_delays_may_wrap_around_the_fft(rng):
    link = LINK.replace(cyclic_prefix=32, delay_taps=32)
    early = np.exp(2j * np.pi * 3 * link.subcarriers / 32)
    estimator, losses = hybridce.Estimator(link), []
    for _ in range(10):
        pilots, truth = measure(link, clustered(rng), rng)
        plain = reference.nmse_db(estimator.estimate(pilots).channel, truth)
        wrapped = estimator.estimate(pilots * early)
        losses.append(reference.nmse_db(wrapped.channel, truth * early[:, None, None]) - plain)
    assert wrapped.remainder > 0
    assert np.mean(losses) < 0.5
    assert max(losses) < 4


def test_it_serves_measured_patterns_and_missing_frames(rng):
    azimuths, gains = np.arange(-80, 81.0), np.exp(2j * np.pi * rng.random((32, 1)))
    link = LINK.replace(
        rx_patterns=hybridce.Patterns(
            gains * reference.ula(32, np.sin(np.deg2rad(azimuths))), azimuths
        )
    )
    truth = gains * reference.channel(LINK, clustered(rng))
    pilots = reference.pilots(link, truth, 0.03, rng)
    pilots[::7] = np.nan
    found, plain = (
        hybridce.Estimator(link, remainder=each, max_paths=32).estimate(pilots)
        for each in (True, False)
    )
    assert reference.nmse_db(found.channel, truth) < reference.nmse_db(plain.channel, truth) - 2


@cache
def error_at_scale(scale):
    rng, link = np.random.default_rng(0), LINKS["one chain"]
    pilots, truth = measure(link, clustered(rng), rng)
    found = hybridce.Estimator(link, max_paths=20).estimate(pilots * scale)
    return reference.nmse_db(found.channel, truth * scale)


@given(decades=st.floats(-7, 7))
def test_the_scale_of_a_sweep_does_not_matter(decades):
    assert error_at_scale(10**decades) == pytest.approx(error_at_scale(1), abs=0.5)
