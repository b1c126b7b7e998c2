"""A deadline that falls at a chosen point of the work, by a clock that ticks when it is read."""

import itertools

import numpy as np
import pytest
from gnuradio import hybridce
from gnuradio.hybridce import kernel
from gnuradio.hybridce.methods.options import Options
from gnuradio.hybridce.methods.registry import METHODS, method_class
from gnuradio.hybridce.model.sensing import Sensing

LINK = hybridce.Link(tx_array=8, rx_array=16, rx_chains=2, frames=40)
CASES = {
    "paths": ("gridless", 6, {}),
    "clusters": ("gridless", "cdl-c", {}),
    "drift": ("gridless", 6, {"track_phase": True}),
    "doppler": ("gridless", 3, {"doppler": True}),
    "tracking": ("gridless", 6, {"track": True}),
    "no coherence": ("gridless", 6, {"coherence": "none"}),
    "sw-omp": ("sw-omp", 6, {}),
    "refined": ("refined", 6, {"model": "raw"}),
}


def test_it_cuts_only_work_that_would_end_too_late():
    now = [100.0]
    deadline = kernel.native().Deadline(lambda: now[0])
    assert not deadline.cuts(1e9)
    deadline.start(5)
    now[0] += 3
    assert deadline.seconds_left() == 2
    assert not deadline.cuts(2)
    now[0] += 3
    assert deadline.seconds_left() == -1
    assert not deadline.has_cut()
    assert deadline.cuts()
    deadline.postpone(4)
    assert not deadline.cuts()
    assert deadline.has_cut()
    deadline.end()
    assert not deadline.has_cut()
    assert deadline.seconds_left() == np.inf


class Run:
    """One sweep through a new method, which gets so many ticks."""

    def __init__(self, name, ticks):
        method, source, options = CASES[name]
        measurement, truth = hybridce.simulate(LINK, source, 15, seed=3)
        clock, sensing = itertools.count(), Sensing(LINK)
        deadline = kernel.native().Deadline(lambda: next(clock))
        settings = Options(**{"coherence": "full"} | options, deadline=deadline)
        fitter = method_class(method, LINK, settings)(sensing, settings)
        white = sensing.whiten(measurement.pilots[0])
        deadline.start(ticks)
        self.estimate = fitter.estimate(white, None)
        self.ticks, self.cut = next(clock), deadline.has_cut()
        self.error_db = truth.nmse_db([self.estimate], "phase")
        deadline.end()
        self.next = fitter.estimate(white, None)


@pytest.mark.parametrize("name", CASES)
def test_a_deadline_in_mid_fit_gives_the_best_so_far(name):
    whole = Run(name, 1e9)
    assert not whole.cut
    runs = [Run(name, ticks) for ticks in np.linspace(0, 0.8 * whole.ticks, 16)]
    assert all(run.cut for run in runs)
    errors = np.array([run.error_db for run in runs])
    assert errors.max() < 3
    assert errors[0] > whole.error_db + 1
    assert len({run.estimate.residual for run in runs}) >= 3
    for run in runs if name != "tracking" else ():
        # Unfinished work leaves nothing behind for the next sweep.
        np.testing.assert_allclose(run.next.channel, whole.next.channel, atol=1e-3)


def test_a_stopped_fit_knows_its_error():
    whole = Run("paths", 1e9)
    for ticks in np.linspace(0, whole.ticks, 12):
        run = Run("paths", ticks)
        assert run.estimate.predicted_nmse_db > run.error_db - 4


def test_estimators_do_not_share_a_deadline():
    sensing, (late, free) = Sensing(LINK), (Options(), Options())
    late.deadline.start(-1)
    white = sensing.whiten(hybridce.simulate(LINK, 6, 15)[0].pilots[0])
    counts = [
        len(METHODS["gridless"][0](sensing, o).estimate(white, None).paths) for o in (late, free)
    ]
    assert counts[0] == 1
    assert counts[1] >= 5
