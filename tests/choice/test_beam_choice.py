"""`best_beam` and its confidence, from few frames and on rough arrays."""

import numpy as np
import pytest
import reference
from benches import BAND, Room, only, unknown_beams
from flowgraphs import Graph, messages
from gnuradio import blocks, hybridce
from hypothesis import given
from hypothesis import strategies as st

SECTOR = hybridce.Link(tx_array=1, rx_array=16, rx_beams="-50:50:41", **BAND)
PAIRS = hybridce.Link(tx_array=8, tx_beams="-50:50:9", rx_array=12, rx_beams="-50:50:13", **BAND)


def random_link(frames, chains=1):
    return hybridce.Link(tx_array=1, rx_array=16, rx_chains=chains, frames=frames, **BAND)


def sweep_of(room, coherence, rng):
    if coherence == "power":
        return room.powers()
    pilots = room.pilots(snr_db=10)
    return pilots if coherence == "full" else reference.incoherent(room.link, pilots, rng)


def choices(link, table, coherence, rng, frames=slice(None), count=60, **room_options):
    """Our losses and confidences, and the losses of the best measured frame."""
    room, rows = Room(link, rng, **room_options), []
    estimator = hybridce.Estimator(link, coherence=coherence, predict=table)
    for _ in range(count):
        room.move()
        sweep = only(sweep_of(room, coherence, rng), frames)
        found = estimator.estimate(sweep).prediction
        loudest = np.nanargmax(np.abs(sweep).reshape(len(sweep), -1).sum(axis=1))
        rows.append((room.loss_db(found.best, table), found.confidence, room.loss_db(loudest)))
    return np.array(rows).T


@pytest.mark.parametrize("coherence", ["power", "none", "full"])
@pytest.mark.parametrize("link", [random_link(12), random_link(6, 2)], ids=repr)
def test_a_dozen_random_readings_find_the_beam_and_know_how_surely(link, coherence, rng):
    losses, confidence, _ = choices(link, SECTOR.codebook, coherence, rng)
    assert np.mean(losses < 3) > 0.7
    assert confidence.mean() == pytest.approx(np.mean(losses < 3), abs=0.15)


def test_each_build_chooses_alike(each_build, rng):
    assert np.mean(choices(random_link(16), SECTOR.codebook, "power", rng)[0] < 3) > 0.85


@pytest.mark.parametrize("coherence", ["power", "none", "full"])
@pytest.mark.parametrize(
    ("link", "frames", "degrees"),
    [
        (SECTOR, slice(2, None, 4), 15),
        (SECTOR, slice(None), 45),
        (PAIRS, slice(None, None, 2), 15),
        (PAIRS, slice(None), 30),
    ],
    ids=["gaps", "very rough", "half the pairs", "all pairs"],
)
def test_it_is_no_worse_than_the_best_measured_beam(link, frames, degrees, coherence, rng):
    ours, _, plain = choices(link, link.codebook, coherence, rng, frames, 40, degrees=degrees)
    assert ours.mean() < plain.mean() + 0.1


def test_beams_that_are_nothing_like_their_description_leave_the_best_measured_one(rng):
    room, estimator = Room(SECTOR, rng), hybridce.Estimator(SECTOR, coherence="power")
    for _ in range(10):
        room.move()
        order = rng.permutation(SECTOR.frames)
        found = estimator.estimate(room.powers(jitter_db=0.1)[order])
        assert room.loss_db(order[hybridce.predict(SECTOR, found).best]) < 1.5


@pytest.mark.parametrize("method", ["gridless", "sw-omp"])
def test_noise_gives_a_choice_without_confidence(method, rng):
    estimator = hybridce.Estimator(PAIRS, method, predict=PAIRS.codebook)
    found = estimator.estimate(reference.noise(rng, *PAIRS.pilot_shape))
    assert not len(found.paths)
    assert 0 <= found.prediction.best < PAIRS.frames
    assert found.prediction.confidence < 0.4


@given(
    st.lists(st.sampled_from([np.nan, 0, 1e-9, 0.5, 1, 1, 2e3, 1e20]), min_size=9, max_size=9),
    st.sampled_from([1e-12, 1, 1e9]),
)
def test_any_readings_give_a_choice(readings, scale):
    link = hybridce.Link(tx_array=1, rx_array=8, rx_beams="-40:40:9", fft_size=1)
    powers = scale * np.r_[readings[:-1], np.nan_to_num(readings[-1])]
    found = hybridce.Estimator(link, coherence="power", predict=link.codebook).estimate(powers)
    assert 0 <= found.prediction.best < 9
    assert 0 <= found.prediction.confidence <= 1
    assert np.isfinite(found.prediction.powers).all()


def test_neither_the_scale_nor_the_weights_norms_change_the_choice(rng):
    link, room = random_link(12), Room(random_link(12), rng)
    book, norms = link.codebook, rng.uniform(0.2, 5, (12, 1, 1))
    scaled = link.replace(
        codebook=hybridce.Codebook(book.precoders, book.combiners * norms, book.symbols)
    )
    powers, options = room.powers(), {"coherence": "power", "predict": SECTOR.codebook}
    plain = hybridce.Estimator(link, **options).estimate(powers).prediction
    other = hybridce.Estimator(scaled, **options).estimate(1e-11 * powers * norms[..., 0] ** 2)
    assert other.prediction.best == plain.best
    assert other.prediction.confidence == pytest.approx(plain.confidence, abs=0.02)


def test_a_prediction_needs_no_array_of_the_caller_and_can_be_made_by_hand(rng):
    room = Room(random_link(12), rng)
    pilots = room.pilots(snr_db=20).astype(np.complex64)
    found = hybridce.Estimator(room.link).estimate(pilots)
    pilots[:] = 0
    assert (
        room.loss_db(hybridce.predict(room.link, found, SECTOR.codebook).best, SECTOR.codebook) < 1
    )
    assert hybridce.Prediction(None, np.array([[1.0], [3], [2]])).best == 1


def test_the_command_and_the_block_give_each_ends_beam_and_angle(command, rng):
    paths = hybridce.Paths(*np.sin(np.deg2rad([[25], [-37.5]])), 3)
    powers = reference.mean_powers(
        reference.pilots(PAIRS, reference.channel(PAIRS, paths), 0.1, rng)
    )
    wanted = {"best_beam": 82, "best_tx_beam": 1, "best_rx_beam": 9}
    wanted |= {"best_tx_azimuth_deg": -37.5, "best_rx_azimuth_deg": 25}
    hybridce.save_measurement("in.npz", hybridce.Measurement(PAIRS, powers=powers))
    text = command("estimate", "in.npz", "--predict", "in.npz", "--output", "out.npz")
    assert "(tx_beam 1, rx_beam 9)\n  tx at -37.5 deg, rx at 25.0 deg, confidence 100%" in text
    graph, block = Graph(), hybridce.power_estimator(PAIRS, predict=PAIRS.codebook)
    graph.connect(blocks.vector_source_f(powers.ravel(), vlen=PAIRS.frames), block)
    graph.sink(block, 0, PAIRS.channel_size)
    stores = [graph.store(block, port) for port in ("prediction", "metrics")]
    graph.run()
    saved = {key: value[0] for key, value in np.load("out.npz").items() if key.startswith("best")}
    for found in (saved, *(messages(store)[0] for store in stores)):
        assert {key: found[key] for key in wanted} == pytest.approx(wanted, abs=0.02)
        assert found["best_beam_confidence"] > 0.95


def test_a_planar_beam_has_an_elevation_and_a_random_one_no_angle(rng):
    link = hybridce.Link(tx_array=1, rx_array=(4, 6), rx_beams=[(-20, 10), (35, -15)], **BAND)
    found = hybridce.Estimator(link, coherence="power", predict=link.codebook).estimate([0.1, 1])
    assert found.prediction.rx == pytest.approx((1, 35, -15), abs=0.02)
    link = hybridce.Link(tx_array=1, rx_chains=1, frames=4, **BAND)
    found = hybridce.Estimator(link, coherence="power", predict=link.codebook).estimate(
        [1, 9, 1, 2]
    )
    assert (found.prediction.best, np.isnan(found.prediction.rx.azimuth)) == (1, True)


class Street:
    """32 beams that the link does not know, and a user who moves along a short stretch."""

    link = unknown_beams(32)

    def __init__(self, rng, stretch):
        beams = np.r_[
            random_link(8).codebook.combiners[..., 0],
            reference.ula(16, np.linspace(-0.7, 0.7, 24)).T,
        ]
        self.room = Room(hybridce.Link(tx_array=1, rx_array=16, rx_beams=beams, **BAND), rng, 30)
        self._rng, self.stretch = rng, stretch

    def sweep(self):
        self.room.move(self._rng.uniform(*self.stretch))
        return self.room.powers() * 10 ** self._rng.uniform(-2, 2)

    def history(self, count=200):
        return hybridce.Measurement(self.link, powers=[self.sweep() for _ in range(count)])

    def loss_db(self, history, frames, count=80):
        options = {"coherence": "power", "predict": self.link.codebook, "history": history}
        estimator = hybridce.Estimator(self.link, **options)
        beams = (
            estimator.estimate(only(self.sweep(), frames)).prediction.best for _ in range(count)
        )
        return np.mean([self.room.loss_db(beam) for beam in beams])


def test_a_history_needs_no_geometry(rng):
    street = Street(rng, (-0.7, 0.7))
    assert street.loss_db(street.history(), slice(8)) < 4 < 6 < street.loss_db(None, slice(8))


def test_a_history_with_gaps_and_placeholders_still_serves(rng):
    street = Street(rng, (-0.7, 0.7))
    powers = street.history(300).powers.copy()
    powers[rng.random(powers.shape) < 0.1] = np.nan
    powers[::10, 20], powers[5] = 10**12.7, np.nan
    assert street.loss_db(hybridce.Measurement(street.link, powers=powers), slice(8)) < 4.5


def test_a_history_of_another_place_does_little_harm(rng):
    street, frames = Street(rng, (-0.7, -0.2)), slice(8, None, 2)
    history, street.stretch = street.history(), (0, 0.7)
    assert street.loss_db(history, frames) < street.loss_db(None, frames) + 1


def test_the_command_and_the_block_take_a_history_file(command, rng):
    street = Street(rng, (0.2, 0.4))
    history, sweep = street.history(50), only(street.sweep(), slice(6))
    np.savetxt(
        "old.csv",
        history.powers[..., 0],
        header=",".join(f"power_{n}" for n in range(32)),
        delimiter=",",
        comments="",
    )
    hybridce.save_measurement("old.npz", history)
    hybridce.save_measurement("in.npz", hybridce.Measurement(street.link, powers=sweep))
    for name in ("old.npz", "old.csv"):
        command("estimate", "in.npz", "--history", name, "--output", "out.npz")
        assert street.room.loss_db(best := np.load("out.npz")["best_beam"][0]) < 3
    assert "only best_beam" in np.load("out.npz")["cause"][0]
    assert "overwrite" in command(
        "estimate", "in.npz", "--history", "old.npz", "--output", "old.npz", fails=True
    )
    graph, block = Graph(), hybridce.power_estimator(street.link, history="old.npz")
    graph.connect(blocks.vector_source_f(sweep.ravel(), vlen=32), block, blocks.null_sink(8 * 32))
    store = graph.store(block, "prediction")
    graph.run()
    assert messages(store)[0]["best_beam"] == best


def test_a_history_that_cannot_serve_is_refused():
    def refusal(link, sweeps, **options):
        with pytest.raises(ValueError, match="history") as error:
            history = hybridce.Measurement(link, powers=sweeps)
            hybridce.Estimator(SECTOR, coherence="power", history=history, **options)
        return str(error.value)

    other = SECTOR.replace(codebook=None, rx_beams="-45:45:41", tx_array=1)
    assert "another codebook: its frame 0" in refusal(other, np.ones((3, 41)))
    assert "another codebook: its (M" in refusal(PAIRS, np.ones((3, 117)))
    assert "no sweeps" in refusal(SECTOR, np.ones((0, 41, 1)))
    assert "no sweep in which" in refusal(SECTOR, np.zeros((3, 41)))
    assert "beam 1 of the table" in refusal(SECTOR, np.ones((3, 41)), predict=other.codebook)
    with pytest.raises(ValueError, match=r"history must be a hybridce\.Measurement"):
        hybridce.BeamSearch(SECTOR, history=np.ones((3, 41)))


def test_a_history_beyond_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr("gnuradio.hybridce.choice.history.MAX_HISTORY_VALUES", 100)
    with pytest.raises(ValueError, match="123, beyond the limit of 100"):
        hybridce.BeamSearch(SECTOR, history=hybridce.Measurement(SECTOR, powers=np.ones((3, 41))))
