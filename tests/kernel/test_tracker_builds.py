"""The tracker on each instruction set."""

import numpy as np
import pytest
import reference
from gnuradio import hybridce

# No width is a multiple of a vector's lanes.
LINK = hybridce.Link(tx_array=6, rx_array=11, rx_chains=3, frames=37)


@pytest.mark.usefixtures("each_build")
def test_it_follows_moving_paths_and_finds_one_that_no_single_sweep_shows(rng):
    tracking, separate = hybridce.Estimator(LINK, track=True), hybridce.Estimator(LINK)
    truths, tracked, alone = [], [], []
    for sweep in range(60):
        u_rx = np.array([0.31, -0.52, 0.77]) + 0.001 * sweep
        gains = np.array([1, 0.6j, 0.05]) * np.exp(0.1j * sweep * np.array([1, -2, 0.5]))
        truth = reference.channel(
            LINK, hybridce.Paths(u_rx, [-0.2, 0.44, 0.8], [2.3, 6, 11], gains)
        )
        pilots = reference.pilots(LINK, truth, 0.7, rng)
        truths.append(truth)
        tracked.append(tracking.estimate(pilots))
        alone.append(separate.estimate(pilots))

    def error_db(found):
        return reference.nmse_db([each.channel for each in found[30:]], truths[30:])

    def sees_weak_path(found):
        return np.mean([np.any(np.abs(each.paths.delay - 11) < 0.5) for each in found[30:]])

    assert error_db(tracked) < error_db(alone) - 4
    assert sees_weak_path(tracked) > 0.9
    assert sees_weak_path(alone) < 0.4
    assert len({each.paths.id[0] for each in tracked}) == 1
