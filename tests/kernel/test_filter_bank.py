"""The tracker's bank of Kalman filters, against textbook filters."""

import numpy as np
import pytest
from gnuradio.hybridce import kernel

NOISE = 0.02
STEPS = np.arange(150)


def bank_of(kind, value, variance):
    parts = kernel.native().parts
    return parts.FilterBank(getattr(parts.Kind, kind), value, variance)


def filtered(kind, measured):
    bank, means = bank_of(kind, measured[0], 1.0), []
    for value in measured:
        means.append(bank.weigh(value, NOISE**-2)[0])
        bank.advance(value, NOISE**-2)
    return np.array(means)


def test_weights_and_mean_are_those_of_textbook_filters():
    parts = kernel.native().parts
    # So noisy that no filter falls far enough behind to start again.
    measured, variance, motion = [0.1, 0.15, 0.05, 0.2], 0.04, np.array([[1, 1], [0, 1]])
    bank = bank_of("parameter", 0, 0.09)
    filters = [
        (np.zeros(2), np.diag([0.09, rate**2]))
        for *_, rate in parts.motion_models(parts.Kind.parameter)
    ]
    weights = np.full(len(filters), 1 / len(filters))
    for value in measured:
        means = []
        for k, (step, acceleration, _) in enumerate(parts.motion_models(parts.Kind.parameter)):
            state, covariance = filters[k]
            spread, innovation = covariance[0, 0] + variance, value - state[0]
            weights[k] *= np.exp(-(innovation**2) / (2 * spread)) / np.sqrt(spread)
            gain = covariance[0] / spread
            state, covariance = (
                state + gain * innovation,
                covariance - np.outer(gain, gain) * spread,
            )
            means.append(state[0])
            process = acceleration**2 * np.array([[1 / 3, 1 / 2], [1 / 2, 1]]) + np.diag(
                [step**2, 0]
            )
            filters[k] = motion @ state, motion @ covariance @ motion.T + process
        weights /= weights.sum()
        mean, found = bank.weigh(value, 1 / variance)
        np.testing.assert_allclose(found, weights, rtol=1e-5)
        assert mean == pytest.approx(weights @ means, abs=1e-6)
        bank.advance(value, 1 / variance)
    assert weights.max() > 1.3 * weights.min()


@pytest.mark.parametrize(
    ("kind", "truth", "gain_db"),
    [
        ("parameter", 0 * STEPS + 0.3, 10),
        ("parameter", 0.01 * STEPS, 7),
        ("parameter", np.sin(STEPS / 20), 1),
        ("magnitude", 1 - 0.003 * STEPS, 7),
        ("phase", 0.9 * STEPS, 7),
    ],
    ids=["static", "even motion", "swinging", "fading", "Doppler"],
)
def test_it_beats_the_single_measurements(kind, truth, gain_db, rng):
    errors = []
    for _ in range(10):
        measured = truth + rng.normal(0, NOISE, len(truth))
        if kind == "phase":
            measured = np.angle(np.exp(1j * measured))
        errors.append(np.angle(np.exp(1j * (filtered(kind, measured) - truth)))[30:])
    assert 10 * np.log10(np.mean(np.square(errors)) / NOISE**2) < -gain_db


@pytest.mark.parametrize("kind", ["parameter", "magnitude", "phase"])
def test_it_follows_a_jump_at_once_and_then_settles(kind, rng):
    truth = np.where(STEPS < 60, 0.5, 2.5)
    errors = filtered(kind, truth + rng.normal(0, NOISE, len(truth))) - truth
    assert np.abs(errors).max() < 4 * NOISE
    assert np.sqrt(np.mean(errors[100:] ** 2)) < NOISE / 2


def test_random_phases_cost_next_to_nothing(rng):
    truth = rng.uniform(-np.pi, np.pi, 600)
    errors = np.angle(np.exp(1j * (filtered("phase", truth + rng.normal(0, NOISE, 600)) - truth)))
    assert np.sqrt(np.mean(errors**2)) < 1.15 * NOISE


def test_without_a_measurement_it_goes_on_at_its_rate():
    bank = bank_of("parameter", 0, 1.0)
    for step in range(40):
        bank.advance(0.01 * step, 1e6 if step < 30 else 0)
    assert bank.weigh(0, 0)[0] == pytest.approx(0.4, abs=0.01)
