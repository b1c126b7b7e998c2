"""The learned prior: in torch and in the kernel, in separate blocks, and its training."""

import shlex

import numpy as np
import pytest
import reference
import torch
from clusters import LINK, LINKS, clustered, measure
from flowgraphs import Graph, tags, vectors
from gnuradio import blocks, hybridce
from gnuradio.hybridce.estimators.power_maps import MapFilter, map_shape
from gnuradio.hybridce.files.weights import load_weights, save_weights
from gnuradio.hybridce.learning.fields import ExampleMaker
from gnuradio.hybridce.learning.prior import PriorNetwork
from gnuradio.hybridce.learning.unrolled import UnrolledField
from gnuradio.hybridce.model.channel.scene import Scene
from gnuradio.hybridce.model.sensing import Sensing

# On grids of fewer than 2,048 cells the kernel adds steps, which training leaves out.
SHAPES = LINKS | {
    "one chain": hybridce.Link(tx_array=16, rx_array=32, tx_chains=1, rx_chains=1, frames=200),
    "odd sizes": hybridce.Link(tx_array=7, rx_array=(5, 9), rx_chains=3, frames=50),
    "one sender": hybridce.Link(tx_array=1, tx_chains=1, rx_array=(16, 32), frames=50),
}


def shipped():
    network = PriorNetwork()
    network.load_state_dict({k: torch.tensor(v) for k, v in load_weights("prior")[0].items()})
    return network


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("faint", [False, True])
def test_the_kernel_computes_what_torch_was_trained_on(name, faint, rng):
    link = SHAPES[name]
    noise_var = link.pilot_size / (150 if faint else 100_000)
    maker, estimator = ExampleMaker(link), hybridce.Estimator(link)
    for _ in range(20):
        pilots, _ = measure(link, clustered(rng, sight=0.7 * faint), rng, noise_var)
        found = estimator.estimate(pilots)
        # With the estimate for a truth, the example's label is the kernel's own field.
        example = maker.example(Sensing(link).whiten(pilots), found.channel)
        if example and found.remainder > 0 and example.faint == faint:
            break
    with torch.no_grad():
        *_, (field, _) = UnrolledField(example).steps(shipped())
    assert example.faint == faint
    assert np.linalg.norm(field.numpy() - example.truth) < 0.02 * np.linalg.norm(example.truth)


def errors(link, source, snr_db, sweeps, rng, **variants):
    scene = Scene(link, source, seed=11)
    truths = [reference.channel(link, scene.next_sweep()) for _ in range(sweeps)]
    pilots = [reference.pilots(link, each, 10 ** (-snr_db / 10), rng) for each in truths]
    found = (hybridce.estimate(hybridce.Measurement(link, pilots), **o) for o in variants.values())
    return [reference.nmse_db(each.channel, truths) for each in found]


@pytest.mark.parametrize("snr_db", [-10, 5])
def test_it_beats_smoothing_on_a_family_that_it_never_saw(snr_db, rng):
    source, plain = hybridce.load_rays("cdl-b"), {"prior": "smoothing"}
    learned, smoothed = errors(hybridce.Link(), source, snr_db, 6, rng, learned={}, plain=plain)
    assert learned < smoothed - 0.5


def test_it_keeps_up_with_smoothing_in_rich_scattering_between_small_arrays(rng):
    link = hybridce.Link(tx_array=4, rx_array=8, tx_chains=1, rx_chains=1, frames=48)
    plain = {"prior": "smoothing"}
    learned, smoothed = errors(link, 200, 15, 6, rng, learned={}, plain=plain)
    assert learned < smoothed + 0.4


def test_it_does_no_harm_to_a_few_weak_paths(rng):
    learned, alone = errors(hybridce.Link(), 6, -15, 30, rng, learned={}, no={"remainder": False})
    assert learned < alone + 0.1


def test_separate_blocks_hand_on_the_power_map(rng):
    pilots, truth = measure(LINK, clustered(rng), rng)
    sparse, _ = measure(LINK, hybridce.Paths(0.2, 0.3, 4), rng)
    sweeps = np.array([pilots, sparse], np.complex64)
    graph = Graph()
    source = blocks.vector_source_c(sweeps.ravel(), vlen=LINK.pilot_size)
    correlator, network = hybridce.whiten_correlate(LINK), hybridce.dncnn(LINK, prior="learned")
    fit = hybridce.reconstruct(LINK, "gridless")
    graph.connect(source, correlator, fit)
    graph.connect(correlator, network, (fit, 1))
    for port in (1, 2):
        size = correlator.output_signature().sizeof_stream_item(port)
        graph.connect((correlator, port), blocks.null_sink(size))
    graph.connect(network, maps := blocks.vector_sink_f(int(np.prod(map_shape(LINK)))))
    channels = graph.sink(fit, 0, LINK.channel_size)
    graph.run()
    whole = hybridce.estimate(hybridce.Measurement(LINK, sweeps))
    found = vectors(channels, LINK.channel_shape)
    expected = reference.nmse_db(whole.channel[0], truth)
    assert reference.nmse_db(found[0], truth) == pytest.approx(expected, abs=0.5)
    np.testing.assert_array_equal(found[1], whole.channel[1])
    assert [value > 0 for _, value in tags(channels, "remainder")] == [True, False]
    powers = np.reshape(maps.data(), (2, *map_shape(LINK)))
    assert not powers[1].any()
    # The cells around both clusters are a fifteenth of all.
    near = powers[0, 3:8, 33:58, 6:17].sum() + powers[0, 9:14, 4:29, 19:30].sum()
    assert near > 0.8 * powers[0].sum()


def test_a_map_must_hold_powers(rng):
    white = Sensing(LINK).whiten(measure(LINK, clustered(rng), rng)[0])
    with pytest.raises(ValueError, match="negative"):
        MapFilter(LINK).estimate(white, -np.ones(map_shape(LINK)), None)


def test_training_makes_a_prior_that_says_how_it_was_made(command, rng):
    hybridce.save_link("link.npz", link := hybridce.Link(tx_array=(2, 2), rx_array=16, frames=12))
    arguments = "train --architecture prior --link link.npz --images 12 --epochs 2 --output own"
    lines = [line for line in command(*arguments.split()).splitlines() if line.startswith("epoch")]
    first, second = (float(line.split()[3].rstrip(",")) for line in lines)
    assert second < first
    assert "--rays train diffuse" in shlex.join(load_weights("own")[1]["command"].split())
    pilots, _ = measure(link, clustered(rng, sight=1), rng, noise_var=8)
    own, usual = (hybridce.Estimator(link, prior=p).estimate(pilots) for p in ("own", "learned"))
    assert not np.array_equal(own.channel, usual.channel)


def test_the_wrong_kind_of_weights_is_named(tmp_path):
    with pytest.raises(ValueError, match="no prior"):
        hybridce.Estimator(LINK, prior="fast")
    with pytest.raises(ValueError, match="ranks no grid"):
        hybridce.Estimator(LINK, "refined", model="prior")
    tensors, metadata = load_weights("prior")
    save_weights(tmp_path / "cut", tensors | {"exit": tensors["exit"][:2]}, metadata)
    with pytest.raises(ValueError, match=r"cut.*do not fit"):
        hybridce.Estimator(LINK, prior=tmp_path / "cut")
