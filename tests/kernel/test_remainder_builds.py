"""The remainder in every build that runs here, against torch and against the other builds."""

import numpy as np
import pytest
import reference
import torch
from clusters import BAND, LINKS, clustered, measure
from gnuradio import hybridce
from gnuradio.hybridce import kernel
from gnuradio.hybridce.files.weights import load_weights
from gnuradio.hybridce.learning.fields import ExampleMaker
from gnuradio.hybridce.learning.prior import PriorNetwork
from gnuradio.hybridce.learning.unrolled import UnrolledField
from gnuradio.hybridce.model.sensing import Sensing

# Lines of beams that are shorter than a vector, longer, and no whole number of them. All have at
# least 2,048 cells, or the kernel would add steps that torch does not take.
SHAPES = {
    "linear": {"tx_array": 16, "rx_array": 32, "frames": 50},
    "short lines": {"tx_array": 4, "rx_array": 128, "frames": 70},
    "primes": {"tx_array": 17, "rx_array": 37, "rx_chains": 3, "frames": 67},
    "planar": {"tx_array": (2, 4), "rx_array": (5, 9), "frames": 30},
    "undersampled": {"rx_array": 96, "frames": 44},
    "one sender": {"tx_array": 1, "tx_chains": 1, "rx_array": (23, 23), "frames": 50},
    "one receiver": {"tx_array": (24, 24), "rx_array": 1, "rx_chains": 1, "frames": 200},
}


@pytest.mark.parametrize("shape", SHAPES)
def test_it_computes_what_torch_does(each_build, shape, rng):
    link = hybridce.Link(**SHAPES[shape])
    pilots, _ = measure(link, clustered(rng), rng)
    found = hybridce.Estimator(link).estimate(pilots)
    # With the estimate for a truth, the example's label is the kernel's own field.
    example = ExampleMaker(link).example(Sensing(link).whiten(pilots), found.channel)
    network = PriorNetwork()
    network.load_state_dict({k: torch.tensor(v) for k, v in load_weights("prior")[0].items()})
    with torch.no_grad():
        *_, (field, _) = UnrolledField(example).steps(network)
    assert not example.faint
    assert reference.nmse_db(field.numpy(), example.truth) < -40


@pytest.fixture
def in_build(monkeypatch):
    def estimate(build, link, pilots, **options):
        monkeypatch.setenv("HYBRIDCE_KERNEL", build)
        kernel.native.cache_clear()
        return hybridce.Estimator(link, **options).estimate(pilots)

    yield estimate
    kernel.native.cache_clear()


@pytest.mark.parametrize("prior", ["learned", "smoothing"])
@pytest.mark.parametrize("name", LINKS)
def test_the_builds_agree(in_build, name, prior, rng):
    pilots, _ = measure(LINKS[name], clustered(rng), rng)
    pilots[::9] *= 1 if name == "steered" else np.nan
    # With few paths, rounding does not lead the search for them elsewhere.
    *others, generic = (
        in_build(build, LINKS[name], pilots, prior=prior, max_paths=2)
        for build in kernel.supported_builds()
    )
    assert len(generic.clusters) > 0
    for each in others:
        assert reference.nmse_db(each.channel, generic.channel) < -40
        assert each.predicted_nmse_db == pytest.approx(generic.predicted_nmse_db, abs=0.05)
        for field in ("u_rx", "u_tx", "delay", "u_rx_spread"):
            np.testing.assert_allclose(each.clusters[field], generic.clusters[field], atol=0.02)


@pytest.mark.parametrize("prior", ["learned", "smoothing"])
def test_an_earlier_sweep_leaves_no_trace(each_build, prior, rng):
    link = hybridce.Link(tx_array=7, rx_array=(3, 5), frames=25, **BAND)
    earlier, pilots = (measure(link, clustered(rng), rng, noise)[0] for noise in (1e-4, 0.1))
    used, fresh = (hybridce.Estimator(link, prior=prior, max_paths=4) for _ in range(2))
    assert used.estimate(earlier).remainder > 0
    expected = fresh.estimate(pilots)
    assert len(expected.clusters) > 0
    np.testing.assert_array_equal(used.estimate(pilots).channel, expected.channel)


def test_it_converges_with_few_measurements_on_a_large_array(each_build, rng):
    link = hybridce.Link(rx_array=512)
    for _ in range(2):
        pilots, truth = measure(link, clustered(rng), rng, 0.3)
        found, paths = (
            hybridce.Estimator(link, remainder=each).estimate(pilots) for each in (True, False)
        )
        assert reference.nmse_db(found.channel, truth) < reference.nmse_db(paths.channel, truth) - 1
