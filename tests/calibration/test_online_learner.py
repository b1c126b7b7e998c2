"""When the learner starts a round, and which sweeps it keeps."""

import numpy as np
from gnuradio import hybridce
from gnuradio.hybridce.calibration import online
from gnuradio.hybridce.calibration.sample import VariedSample
from rough import LINK, sweeps

STILL = [(0.3, -0.2, 2)]


def feed(learner, pilots):
    """Lets each round end before the next sweep. Returns after which sweeps one ran."""
    rounds = [learner.rounds]
    for sweep in pilots:
        learner.offer(sweep)
        learner.wait()
        rounds.append(learner.rounds)
    return (np.flatnonzero(np.diff(rounds)) + 1).tolist()


def test_failure_is_one_warning_and_rounds_grow_rare_until_the_scene_moves():
    link, adopted, warnings = LINK.replace(codebook=None, frames=9, rx_chains=8), [], []
    learner = online.OnlineLearner(link, {}, adopted.append, warnings.append)
    assert feed(learner, sweeps(400, link=link, paths=STILL).pilots) == [16, 80, 336]
    assert feed(learner, sweeps(25, link=link).pilots)
    assert not adopted
    assert len(warnings) == 1
    assert "needs 10 frames" in warnings[0]


def test_a_second_round_builds_on_the_first(monkeypatch):
    monkeypatch.setattr(online, "KEPT_SWEEPS", 8)
    monkeypatch.setattr(online, "FIRST_SWEEPS", 8)
    adopted = []
    learner = online.OnlineLearner(LINK, {}, adopted.append, print)
    feed(learner, sweeps(8).pilots)
    # The hardware changes.
    feed(learner, sweeps(8, 1, faults=hybridce.Impairments(chain_phase_deg=40)).pilots)
    first, second = (each.report for each in adopted)
    assert second.gain_db > first.gain_db
    assert set(second.learned) >= set(first.learned)


def test_a_static_channel_does_not_push_out_the_others():
    sample, varied = VariedSample(10), sweeps(6).pilots
    still = sweeps(50, paths=STILL).pilots
    for sweep in (*varied, *still):
        sample.add(sweep)
    assert np.array_equal(sample.sweeps(), [*varied, *still[-4:]])
    assert sample.channels() == 7
