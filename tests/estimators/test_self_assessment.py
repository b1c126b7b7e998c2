"""What an estimate says of itself: the predicted error, `poor_fit` and its cause."""

import re

import numpy as np
import pytest
import reference
from benches import BAND, Room
from gnuradio import hybridce
from gnuradio.hybridce.estimators.fault_trials import FaultTrials
from gnuradio.hybridce.methods.registry import METHODS

PATHS = hybridce.Paths([0.31, -0.52, 0.7], [-0.2, 0.44, -0.8], [2.3, 6, 9.6], [1, 0.7j, -0.5])
LINKS = {
    "tiny": hybridce.Link(tx_array=4, rx_array=8, rx_chains=2, frames=24),
    "small": hybridce.Link(tx_array=8, rx_array=16, rx_chains=2, frames=40),
}
STEERED = hybridce.Link(tx_array=8, rx_array=8, rx_beams="dft")


def measure(link, rng, paths=PATHS, noise_var=0.1, **real_beams):
    """`real_beams` are the parts of the codebook that the hardware has otherwise."""
    book = {name: getattr(link.codebook, name) for name in ("precoders", "combiners", "symbols")}
    real = link.replace(codebook=hybridce.Codebook(**book | real_beams))
    return reference.pilots(real, reference.channel(link, paths), noise_var, rng)


def drifting(pilots):
    return pilots * np.exp(0.2j * np.arange(len(pilots)))[:, None, None]


FAULTS = {
    "receive chains 0 and 1 are swapped": lambda link, rng: measure(link, rng)[:, ::-1],
    "transmit chains 0 and 1 are swapped": lambda link, rng: measure(
        link, rng, symbols=link.codebook.symbols[:, ::-1]
    ),
    "combiners are conjugated": lambda link, rng: measure(
        link, rng, combiners=link.codebook.combiners.conj()
    ),
    "precoders are conjugated": lambda link, rng: measure(
        link, rng, precoders=link.codebook.precoders.conj()
    ),
    "one frame late": lambda link, rng: np.roll(measure(link, rng), 1, axis=0),
    "one frame early": lambda link, rng: np.roll(measure(link, rng), -1, axis=0),
    "beams are not as described": lambda link, rng: measure(
        link.replace(codebook=None, seed=5), rng
    ),
    "not coherent": lambda link, rng: reference.incoherent(link, measure(link, rng), rng),
    "drifts": lambda link, rng: drifting(measure(link, rng)),
}


@pytest.mark.parametrize("method", ["gridless", "sw-omp"])
@pytest.mark.parametrize("size", LINKS)
@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_of_the_bench_is_flagged_and_named(cause, size, method, rng):
    link = LINKS[size]
    found = hybridce.Estimator(link, method).estimate(FAULTS[cause](link, rng))
    assert found.poor_fit
    assert cause in found.cause


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("link", [*LINKS.values(), STEERED], ids=repr)
def test_a_sound_sweep_is_not_flagged_and_knows_its_error(link, method, rng):
    found = hybridce.Estimator(link, method).estimate(measure(link, rng))
    assert (found.poor_fit, found.cause) == (False, "")
    error = reference.nmse_db(found.channel, reference.channel(link, PATHS))
    assert found.predicted_nmse_db == pytest.approx(error, abs=4)


@pytest.mark.parametrize(
    ("link", "cause", "option"),
    [
        (LINKS["small"], "not coherent", {"coherence": "none"}),
        (LINKS["small"], "drifts", {"track_phase": True}),
        (STEERED, "not coherent", {"coherence": "none"}),
        (STEERED, "drifts", {"track_phase": True}),
    ],
    ids=str,
)
def test_the_option_that_a_cause_names_helps(link, cause, option, rng):
    pilots = FAULTS[cause](link, rng)
    if link is STEERED and cause == "drifts":
        # On steered beams, a steady drift looks like another angle, so let it wander.
        wander = np.cumsum(rng.normal(0, 0.3, link.frames))
        pilots = pilots * np.exp(1j * wander)[:, None, None]
    assert next(iter(option)) in hybridce.Estimator(link).estimate(pilots).cause
    found = hybridce.Estimator(link, **option).estimate(pilots)
    assert not found.poor_fit
    assert found.paths[0].u_rx == pytest.approx(0.31, abs=0.01)


@pytest.mark.parametrize("link", [*LINKS.values(), STEERED], ids=repr)
def test_a_delay_window_that_is_too_short_is_named(link, rng):
    found = hybridce.Estimator(link.replace(delay_taps=5)).estimate(measure(link, rng))
    assert found.poor_fit
    assert "delay_taps" in found.cause


def test_a_signal_from_outside_the_sector_is_named(rng):
    link = hybridce.Link(tx_array=1, rx_array=32, rx_beams="-20:20:21")
    for _ in range(5):
        pilots = measure(link, rng, hybridce.Paths(0.8, 0, 3), 1e-4)
        found = hybridce.Estimator(link).estimate(pilots)
        assert found.poor_fit
        assert "no beam looks" in found.cause


def test_half_a_table_of_wrong_beams_is_right_about_the_other_half(rng):
    table = hybridce.Link(tx_array=8, rx_array=8, tx_beams="-60:60:11", rx_beams="-60:60:11")
    book, estimator = table.codebook, hybridce.Estimator(table, coherence="power")
    rows, columns = np.divmod(np.arange(121), 11)
    for _ in range(40):
        rx, tx = 1 + 0.4 * reference.noise(rng, 2, 11, 8, 1)
        real = {"combiners": book.combiners * rx[rows], "precoders": book.precoders * tx[columns]}
        path = hybridce.Paths(*rng.uniform(-0.5, 0.5, 2), 3)
        powers = reference.mean_powers(measure(table, rng, path, 1e-3, **real))
        gaps = (rng.permutation(11)[rows] + rng.permutation(11)[columns]) % 11 >= 6
        found = estimator.estimate(np.where(gaps[:, None], np.nan, powers))
        misses = np.sqrt(hybridce.predict(table, found).powers) - np.sqrt(powers)
        assert np.sum(misses[gaps] ** 2) < 0.3 * max(powers[gaps].sum(), powers.sum() / 10)


def test_powers_of_other_beams_are_flagged(rng):
    link = hybridce.Link(tx_array=8, rx_array=8, tx_chains=1, rx_chains=1, frames=96)
    estimator = hybridce.Estimator(link, coherence="power")
    powers = reference.mean_powers(measure(link, rng))
    assert not estimator.estimate(powers).poor_fit
    assert estimator.estimate(rng.permutation(powers)).poor_fit
    causes = [estimator.estimate(np.roll(powers, 1, axis=0)).cause for _ in range(3)]
    assert "one frame late" in causes[-1]


@pytest.mark.parametrize("method", METHODS)
def test_reaching_max_paths_is_poor_only_if_much_is_left(method, rng):
    link = LINKS["small"]

    def estimate(gains):
        paths = hybridce.Paths([0.375, -0.5, 0.75], [-0.25, 0.5, -0.75], [2.3, 6, 9.6], gains)
        pilots = measure(link, rng, paths, 1e-3)
        found = hybridce.Estimator(link, method, max_paths=2, remainder=False).estimate(pilots)
        assert len(found.paths) == 2
        return found

    assert not estimate([1, 0.7, 0.05]).poor_fit
    assert "max_paths" in estimate([1, 1, 1]).cause


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_stated_noise_variance_may_be_3_db_off(method, factor, rng):
    link = LINKS["small"]
    estimator, truth = hybridce.Estimator(link, method), reference.channel(link, PATHS)
    sweeps = [measure(link, rng, noise_var=1) for _ in range(5)]
    right, wrong = ([estimator.estimate(y, stated) for y in sweeps] for stated in (1, factor))
    errors = [reference.nmse_db([each.channel for each in run], truth) for run in (right, wrong)]
    assert errors[1] < errors[0] + 1
    assert np.mean([each.noise_var for each in wrong]) == pytest.approx(1, rel=0.25)


def test_tracking_at_max_paths_trades_a_weak_path_for_a_new_strong_one(rng):
    link = LINKS["small"]
    estimator = hybridce.Estimator(link, track=True, max_paths=2)
    for gains, strongest in (([1, 0.3, 0], [0.31, -0.52]), ([1, 0.3, 0.8], [0.31, 0.7])):
        paths = hybridce.Paths(PATHS.u_rx, PATHS.u_tx, PATHS.delay, gains)
        for _ in range(2):
            found = estimator.estimate(measure(link, rng, paths))
        np.testing.assert_allclose(found.paths.u_rx, strongest, atol=0.01)


@pytest.mark.parametrize(
    "beams", [{"rx_beams": "-45:45:24"}, {"frames": 14, "rx_chains": 1}], ids=["steered", "random"]
)
def test_the_powers_of_a_sound_rough_bench_blame_no_fault_and_no_weak_signal(beams, rng):
    link = hybridce.Link(tx_array=1, rx_array=20, **beams, **BAND)
    room = Room(link, rng, 35, (0.5, 0.4))
    powers = [room.move() or room.powers(25, 1.5) for _ in range(100)]
    causes = [each.cause for each in hybridce.estimate(hybridce.Measurement(link, powers=powers))]
    assert sum(map(bool, causes)) > 10
    assert [cause for cause in causes if re.search("frame (late|early)|conjug|weak", cause)] == []


def test_rough_arrays_on_steered_beams_are_not_taken_for_lost_coherence(rng):
    link = hybridce.Link(tx_array=8, rx_array=12, rx_beams="dft", **BAND)
    room, estimator = Room(link, rng, 10, ()), hybridce.Estimator(link)
    assert not any(
        estimator.estimate(room.move() or room.pilots(snr_db=20)).poor_fit for _ in range(12)
    )


def test_a_fault_is_tried_on_few_sweeps_and_is_followed_as_it_comes_and_goes(monkeypatch, rng):
    link, tried, gains_db = LINKS["small"], [], FaultTrials.gains_db
    monkeypatch.setattr(FaultTrials, "gains_db", lambda *given: tried.append(1) or gains_db(*given))
    estimator = hybridce.Estimator(link)

    def causes(count, order):
        return [estimator.estimate(measure(link, rng)[:, ::order]).cause for _ in range(count)]

    assert causes(10, 1) == [""] * 10
    assert all("are swapped" in cause for cause in causes(70, -1)[3:])
    assert len(tried) <= 7
    assert causes(3, 1) == [""] * 3


def test_more_jobs_give_the_same_verdicts(rng):
    sweeps = [reference.incoherent(STEERED, measure(STEERED, rng), rng) for _ in range(12)]
    one, two = (hybridce.estimate(hybridce.Measurement(STEERED, sweeps), jobs=n) for n in (1, 3))
    verdicts = [[(each.cause, each.predicted_nmse_db) for each in run] for run in (one, two)]
    assert verdicts[0] == verdicts[1]
    assert "not coherent" in verdicts[0][-1][0]


@pytest.mark.parametrize(("paths", "snr_db"), [("cdl-a", 0), ("cdl-a", -5), (16, -14)])
def test_a_large_error_that_is_as_predicted_is_said_but_not_flagged(paths, snr_db):
    measurement, truth = hybridce.simulate(hybridce.Link(), paths, snr_db, 6)
    found = hybridce.estimate(measurement)
    assert [each.poor_fit for each in found] == [False] * 6
    assert sum(each.cause.startswith("the error is large") for each in found) >= 4
    predicted = np.mean([each.predicted_nmse_db for each in found])
    assert predicted == pytest.approx(truth.nmse_db(found), abs=2.5)
