"""Paths and their deviations behind arrays whose elements are not as described."""

import re
from pathlib import Path

import numpy as np
import pytest
import reference
from benches import BAND, Room
from gnuradio import hybridce


def digital(array, **more):
    size = hybridce.Link(rx_array=array, rx_chains=1).rx_array.size
    book = hybridce.Codebook(np.ones((1, 1, 1)), np.eye(size)[None], np.ones((1, 1)))
    return hybridce.Link(tx_array=1, rx_array=array, codebook=book, **BAND | more)


STEERED = hybridce.Link(tx_array=8, tx_beams="-60:60:13", rx_array=12, rx_beams="-60:60:19", **BAND)
CASES = {
    "digital": (digital((4, 5)), {}),
    "one tone": (hybridce.Link(tx_array=1, rx_array=16, rx_beams="-60:60:48", fft_size=1), {}),
    "one chain": (
        hybridce.Link(tx_array=16, rx_array=16, tx_chains=1, rx_chains=1, frames=64, **BAND),
        {},
    ),
    "four chains": (hybridce.Link(rx_array=32, frames=40, **BAND), {}),
    "drift": (hybridce.Link(rx_array=32, frames=40, **BAND), {"track_phase": True}),
    "doppler": (hybridce.Link(rx_array=32, frames=40, **BAND), {"doppler": True}),
    "steered": (STEERED, {}),
    "powers": (STEERED, {"coherence": "power"}),
}


def fits(name, rng, degrees, others=(), count=30):
    """Each on arrays of its own."""
    link, options = CASES[name]
    estimator = hybridce.Estimator(link, **options)
    rooms = [Room(link, rng, degrees, others) for _ in range(count)]
    return [(estimator.estimate(room.pilots(snr_db=20)), room) for room in rooms]


@pytest.mark.parametrize("name", CASES)
def test_one_path_is_one_path_and_its_deviation_covers_the_errors(name, rng):
    results = fits(name, rng, 15)
    assert np.mean([len(found.paths) for found, _ in results]) < 1.4
    errors = [(f.paths[0].u_rx - room.paths.u_rx[0]) / f.paths[0].u_rx_std for f, room in results]
    assert 0.4 < np.sqrt(np.mean(np.square(errors))) < 1.4
    variance = np.deg2rad(15) ** 2 * (1 + 0.4**2)
    assert np.median([found.array_error for found, _ in results]) == pytest.approx(
        variance, rel=0.5
    )


@pytest.mark.parametrize("name", CASES)
def test_exact_arrays_show_no_errors_and_keep_their_paths(name, rng):
    results = fits(name, rng, 0, (0.5, 0.3))
    assert np.quantile([found.array_error for found, _ in results], 0.8) < 0.002
    assert np.mean([len(found.paths) >= 3 for found, _ in results]) > 0.85


@pytest.mark.parametrize("name", ["digital", "four chains", "steered"])
def test_a_real_second_path_survives_and_the_channel_keeps_what_the_errors_explain(name, rng):
    results = fits(name, rng, 10, (0.5,), 20)
    second = [np.abs(f.paths.u_rx[1:2] - room.paths.u_rx[1]).min(initial=1) for f, room in results]
    assert np.mean(np.less(second, 0.05)) >= 0.85
    predicted = [hybridce.predict(room.link, found).pilots for found, room in results]
    assert reference.nmse_db(predicted, [room.pilots() for _, room in results]) < -20
    assert min(found.remainder for found, _ in results) > 0.005


@pytest.mark.parametrize("coherence", ["full", "power"])
@pytest.mark.parametrize("degrees", [0, 15])
def test_a_path_at_the_same_delay_that_shares_no_end_is_no_error(coherence, degrees, rng):
    room, estimator = Room(STEERED, rng, degrees), hybridce.Estimator(STEERED, coherence=coherence)
    room.paths = hybridce.Paths([0.3, -0.55], [-0.4, 0.15], 2, [1, 0.4])
    pilots = room.pilots(snr_db=20) * 10 ** rng.normal(0, 0.005, (STEERED.frames, 1, 1))
    np.testing.assert_allclose(estimator.estimate(pilots).paths.u_rx[:2], [0.3, -0.55], atol=0.03)


def test_without_a_remainder_the_channel_is_the_sum_of_the_paths(rng):
    link = CASES["one chain"][0]
    found = hybridce.Estimator(link, remainder=False).estimate(Room(link, rng).pilots(snr_db=20))
    paths = hybridce.Paths(*(found.paths[name] for name in ("u_rx", "u_tx", "delay", "gain")))
    assert reference.nmse_db(found.channel, reference.channel(link, paths, False)) < -60


def test_a_tracked_path_keeps_its_id_on_rough_arrays(rng):
    link = CASES["four chains"][0]
    room, estimator = Room(link, rng, 10, (0.5,)), hybridce.Estimator(link, track=True)
    results = [estimator.estimate(room.pilots(snr_db=5)) for _ in range(12)][3:]
    assert len({tuple(found.paths.id[:2]) for found in results}) == 1
    assert np.mean([len(found.paths) for found in results]) < 3.5
    np.testing.assert_allclose(results[-1].paths.u_rx[:2], room.paths.u_rx, atol=0.01)


@pytest.mark.parametrize("method", ["gridless", "sw-omp"])
@pytest.mark.parametrize("array", [(4, 4), hybridce.AntennaArray(8, 0.3)], ids=str)
def test_no_path_lies_outside_the_visible_region(array, method, rng):
    link = digital(array)
    estimator = hybridce.Estimator(link, method, remainder=False)
    for _ in range(10):
        paths = estimator.estimate(Room(link, rng, 30).pilots(snr_db=25)).paths
        assert len(paths)
        assert (paths.u_rx**2 + np.nan_to_num(paths.v_rx) ** 2 <= 1 + 1e-9).all()


def circle_link(places):
    """Elements at these (x, y), in wavelengths, with patterns all round."""
    azimuths = np.arange(0, 360, 3.0)

    def wave(degrees):
        angles = np.deg2rad(degrees)
        return np.exp(2j * np.pi * places @ [np.sin(angles), np.cos(angles)])

    patterns = hybridce.Patterns(wave(azimuths), azimuths)
    return hybridce.Link(tx_array=1, rx_patterns=patterns, rx_beams="0:345:24", fft_size=1), wave


@pytest.mark.parametrize("azimuth", [150, -120, 30, 178])
def test_a_ring_tells_front_from_back(azimuth, command, rng):
    turns = np.arange(6) * np.pi / 3
    link, wave = circle_link(0.4 * np.c_[np.sin(turns), np.cos(turns)])
    pilots = link.codebook.combiners[..., 0].conj() @ wave([azimuth]) + 0.01 * reference.noise(
        rng, 24, 1
    )
    hybridce.save_measurement("in.npz", hybridce.Measurement(link, pilots[..., None]))
    text = command("estimate", "in.npz", "--output", "out.npz", "--picture", "paths.svg")
    assert float(text.splitlines()[2].split()[2]) == pytest.approx(azimuth, abs=0.5)
    beam = float(re.search(r"rx at (\S+) deg", text)[1])
    assert abs((beam - azimuth + 180) % 360 - 180) < 8
    assert np.load("out.npz")["path_behind_rx"][0, 0] == (abs(azimuth) > 90)
    assert "<!-- 180 -->" in Path("paths.svg").read_text()


def test_a_row_of_elements_cannot_and_reports_the_front(rng):
    link, wave = circle_link(np.c_[0.45 * np.arange(6), np.zeros(6)])
    for azimuth in (150, 30, -130):
        pilots = link.codebook.combiners[..., 0].conj() @ wave([azimuth]) + 0.01 * reference.noise(
            rng, 24, 1
        )
        path = hybridce.Estimator(link).estimate(pilots[..., None]).paths[0]
        assert (path.behind_rx, path.ambiguous) == (0, 1)
        assert path.u_rx == pytest.approx(np.sin(np.deg2rad(azimuth)), abs=0.01)
