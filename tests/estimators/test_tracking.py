"""Tracking: evidence adds up, paths keep their ids, and a change is followed at once."""

from dataclasses import replace

import numpy as np
import pytest
import reference
from flowgraphs import Graph, messages
from gnuradio import blocks, hybridce
from hypothesis import given
from hypothesis import strategies as st

SIZES = {"tx_array": 8, "rx_array": 16, "fft_size": 16, "delay_taps": 8}
RANDOM = hybridce.Link(**SIZES, tx_chains=2, rx_chains=2, frames=60)
ONE_CHAIN = hybridce.Link(**SIZES, tx_chains=1, rx_chains=1, frames=100)
DFT = hybridce.Link(**SIZES, tx_beams="dft", rx_beams="dft")
PATHS = hybridce.Paths([0.3, -0.45, 0.7], [-0.2, 0.5, 0.1], [1.3, 2.8, 4.1], [9, 5j, -3])


def moved(sweep, paths=PATHS):
    """Each path turns and drifts at a rate of its own."""
    rates = np.array([1, -0.7, 0.4])[: len(paths)] * sweep
    return replace(
        paths,
        u_rx=paths.u_rx + 0.002 * rates,
        u_tx=paths.u_tx - 0.002 * rates,
        delay=paths.delay + 0.01 * rates,
        gain=paths.gain * np.exp(1.1j * rates),
    )


def with_random_phases(sweep):
    turns = np.random.default_rng(sweep).random(3)
    return replace(moved(sweep), gain=PATHS.gain * np.exp(2j * np.pi * turns))


def with_a_new_reference(sweep):
    turn, delay = np.random.default_rng(sweep).random(2)
    paths = moved(sweep)
    return replace(
        paths, gain=paths.gain * np.exp(2j * np.pi * turn), delay=paths.delay + 2 * delay
    )


def sweeps(link, scene, count, noise_var, rng):
    truths = np.array([reference.channel(link, scene(sweep)) for sweep in range(count)])
    return truths, [reference.pilots(link, truth, noise_var, rng) for truth in truths]


def estimates(link, pilots, **options):
    estimator = hybridce.Estimator(link, **options)
    return [estimator.estimate(each) for each in pilots]


def error_db(found, truths):
    return reference.nmse_db(np.array([each.channel for each in found]), truths)


@pytest.mark.parametrize(
    ("link", "scene", "options", "least_db"),
    [
        (RANDOM, lambda _: PATHS, {}, 6),
        (RANDOM, moved, {}, 4),
        (ONE_CHAIN, moved, {}, 4),
        (DFT, moved, {}, 4),
        (RANDOM, with_random_phases, {}, 3),
        (RANDOM, with_a_new_reference, {}, 3),
        (RANDOM, with_a_new_reference, {"track_phase": True}, 3),
    ],
)
def test_evidence_adds_up_and_ids_hold(link, scene, options, least_db, rng):
    truths, pilots = sweeps(link, scene, 50, 5, rng)
    separate, tracked = (estimates(link, pilots, track=t, **options)[15:] for t in (False, True))
    error = error_db(tracked, truths[15:])
    assert error < error_db(separate, truths[15:]) - least_db
    assert np.mean([each.predicted_nmse_db for each in tracked]) == pytest.approx(error, abs=3)
    assert len({tuple(each.paths.id[:3]) for each in tracked}) == 1
    assert np.isnan(separate[0].paths.id).all()
    misses = [
        (each.paths.u_rx[:3] - scene(sweep).u_rx) / each.paths.u_rx_std[:3]
        for sweep, each in enumerate(tracked, 15)
    ]
    assert 0.4 < np.std(misses) < 2


@pytest.mark.parametrize(("gains", "noise_var"), [([9, 0.6], 2), ([0, 1], 400)])
def test_a_path_that_no_sweep_shows_emerges(gains, noise_var, rng):
    paths = hybridce.Paths([0.3, -0.45], [-0.2, 0.5], [1.3, 5], gains)
    _, pilots = sweeps(RANDOM, lambda sweep: moved(sweep / 4, paths), 70, noise_var, rng)

    def share(track):
        found = estimates(RANDOM, pilots, track=track)[40:]
        return np.mean(
            [any(np.hypot(e.paths.u_rx + 0.47, e.paths.u_tx - 0.52) < 0.07) for e in found]
        )

    assert share(False) < 0.2
    assert share(True) > 0.9


def test_noise_seldom_gives_a_path(rng):
    pilots = [reference.pilots(RANDOM, np.zeros(RANDOM.channel_shape), 1, rng) for _ in range(300)]
    assert np.mean([len(e.paths) > 0 for e in estimates(RANDOM, pilots, track=True)]) < 0.1


@pytest.mark.parametrize("link", [RANDOM, DFT])
@pytest.mark.parametrize(
    "change",
    [
        {"gain": PATHS.gain * [0, 1, 1]},
        {"gain": PATHS.gain * [0.3, 1, 3]},
        {"u_rx": [0.34, -0.45, 0.7]},
        {"delay": [1.3, 6.3, 4.1]},
    ],
)
def test_a_blockage_or_a_jump_is_followed_within_the_sweep(link, change, rng):
    changed = replace(PATHS, **change)
    truths, pilots = sweeps(link, lambda s: changed if s // 15 % 2 else PATHS, 61, 1, rng)
    separate, tracked = (estimates(link, pilots, track=track) for track in (False, True))
    assert (
        error_db(tracked[15::15], truths[15::15]) < error_db(separate[15::15], truths[15::15]) + 1
    )
    if "delay" not in change:
        assert list(tracked[14].paths.id[:3]) == list(tracked[44].paths.id[:3])


def test_it_loses_next_to_nothing_on_channels_that_are_always_new(rng):
    def scene(_):
        places = rng.uniform([-1, -1, 0], [1, 1, 7], (3, 3))
        return hybridce.Paths(*places.T, PATHS.gain)

    truths, pilots = sweeps(RANDOM, scene, 60, 5, rng)
    separate, tracked = (estimates(RANDOM, pilots, track=track) for track in (False, True))
    assert error_db(tracked, truths) < error_db(separate, truths) + 0.3


@pytest.mark.parametrize("coherence", ["power", "none"])
def test_without_coherence_the_powers_add_up(coherence, rng):
    def scene(sweep):
        return replace(PATHS, gain=PATHS.gain * [sweep < 25, 1, 1])

    truths, pilots = sweeps(DFT, scene, 26, 6, rng)
    pilots = [reference.incoherent(DFT, y, rng) for y in pilots]
    true = [reference.mean_powers(reference.pilots(DFT, truth)) for truth in truths]

    def run(track):
        found = estimates(DFT, pilots, track=track, coherence=coherence, predict=DFT.codebook)
        return found, np.sqrt([each.prediction.powers for each in found]) - np.sqrt(true)

    (_, separate), (found, tracked) = run(False), run(True)
    assert np.sum(tracked[10:25] ** 2) < np.sum(separate[10:25] ** 2) / 2
    assert len({tuple(each.paths.id[:2]) for each in found[10:25]}) == 1
    assert found[25].paths.id[0] == found[24].paths.id[1]
    assert found[25].paths.u_rx[0] == pytest.approx(-0.45, abs=0.06)


def partial(pilots, frames):
    part = np.full_like(pilots, np.nan)
    part[frames] = pilots[frames]
    return part


@pytest.mark.parametrize("link", [RANDOM, DFT])
def test_a_fifth_of_the_frames_does_as_well_as_separate_full_sweeps(link, rng):
    truths, pilots = sweeps(link, moved, 50, 5, rng)

    def run(choose):
        estimator = hybridce.Estimator(link, track=True)
        estimator.estimate(pilots[0])
        found = [estimator.estimate(partial(y, choose(estimator))) for y in pilots[1:]]
        return error_db(found[14:], truths[15:])

    count = link.frames // 5
    chosen = run(lambda estimator: estimator.next_frames(count))
    assert chosen < error_db(estimates(link, pilots[15:]), truths[15:])
    assert chosen < run(lambda _: rng.choice(link.frames, count, replace=False)) - 1


def test_the_offered_frames_come_round_to_a_new_path(rng):
    def scene(sweep):
        return replace(PATHS, gain=PATHS.gain * [sweep > 2, 1, 0])

    estimator = hybridce.Estimator(DFT, track=True)
    for sweep, pilots in enumerate(sweeps(DFT, scene, 25, 1, rng)[1]):
        found = estimator.estimate(partial(pilots, estimator.next_frames(25 if sweep else 128)))
    np.testing.assert_allclose(found.paths.u_rx[:2], [0.3, -0.45], atol=0.01)


def test_next_frames_names_what_is_wrong():
    with pytest.raises(ValueError, match="needs the option track"):
        hybridce.Estimator(RANDOM).next_frames(3)
    with pytest.raises(ValueError, match="needs the option track"):
        hybridce.pilot_estimator(RANDOM, next_frames=3)
    for count in (0, 61, 2.5):
        with pytest.raises(ValueError, match="the number of frames"):
            hybridce.Estimator(RANDOM, track=True).next_frames(count)


ODD_LINKS = [
    RANDOM,
    DFT,
    RANDOM.replace(rolloff=None),
    hybridce.Link(tx_array=8, rx_array=8, tx_chains=1, rx_chains=2, frames=40, fft_size=1),
    hybridce.Link(tx_array=1, rx_array=1, tx_chains=1, rx_chains=1, frames=2),
    hybridce.Link(tx_array=(2, 2), rx_array=(2, 4), tx_chains=1, rx_chains=2, frames=20),
]
OPTIONS = [{}, {"max_paths": 1}, {"track_phase": True}, {"doppler": True}]
OPTIONS += [{"coherence": "none"}, {"coherence": "power"}]
EVENTS = ["same", "same", "silent", "noiseless", "loud", "faint", "few", "noise", "broken"]


@given(
    st.sampled_from(range(len(ODD_LINKS))),
    st.sampled_from(OPTIONS),
    st.lists(st.sampled_from(EVENTS), min_size=4, max_size=8),
)
def test_no_run_of_sweeps_leaves_it_worse_than_a_fresh_start(index, options, events):
    link, rng = ODD_LINKS[index], np.random.default_rng(0)
    truth = reference.channel(link, replace(PATHS, delay=PATHS.delay * (link.delay_taps > 1)))
    estimator = hybridce.Estimator(link, track=True, **options)
    for event in [*events, "same", "same"]:
        noise_var = 0 if event == "noiseless" else 0.1
        pilots = reference.pilots(link, truth * (event != "noise"), noise_var, rng)
        pilots = pilots * {"silent": 0, "loud": 1e12, "faint": 1e-12}.get(event, 1)
        if event == "broken":
            pilots.flat[0] = np.inf
            with pytest.raises(ValueError, match="NaN or infinity"):
                estimator.estimate(pilots)
            continue
        found = estimator.estimate(
            partial(pilots, estimator.next_frames(2)) if event == "few" else pilots
        )
        assert np.isfinite(found.channel).all()
        assert np.isfinite(found.predicted_nmse_db)
        assert len(set(found.paths.id)) == len(found.paths)
        assert (found.paths.id >= 0).all()
    fresh = hybridce.Estimator(link, **options).estimate(pilots)
    assert found.residual < 2 * fresh.residual + 0.1


def test_the_block_gives_ids_and_offers_frames(rng):
    _, pilots = sweeps(DFT, moved, 4, 1, rng)
    graph, block = Graph(), hybridce.pilot_estimator(DFT, track=True, next_frames=20)
    graph.connect(blocks.vector_source_c(np.ravel(pilots), vlen=DFT.pilot_size), block)
    graph.sink(block, length=DFT.channel_size)
    stores = [graph.store(block, port) for port in ("paths", "frames")]
    graph.run()
    paths, frames = map(messages, stores)
    assert [list(each["id"][:3]) for each in paths] == 4 * [list(paths[0]["id"][:3])]
    assert [(each["sweep"], len(set(each["frames"]))) for each in frames] == [
        (n, 20) for n in range(4)
    ]
    assert np.sum(np.abs(pilots[3]) ** 2, axis=(1, 2)).argmax() in frames[3]["frames"]


def test_the_output_file_has_the_ids(tmp_path, rng):
    measurement = hybridce.Measurement(RANDOM, np.array(sweeps(RANDOM, moved, 4, 1, rng)[1]))
    hybridce.estimate(measurement, track=True).save(tmp_path / "out.npz")
    ids = np.load(tmp_path / "out.npz")["path_id"][:, :3]
    assert len(set(ids[0])) == 3
    assert (ids == ids[0]).all()
