"""`BeamSearch`, with a function that measures one frame."""

import numpy as np
import pytest
import reference
from benches import BAND, Room, unknown_beams
from gnuradio import hybridce

SECTOR = hybridce.Link(tx_array=1, rx_array=24, rx_beams="-50:50:48", **BAND)
PAIRS = hybridce.Link(tx_array=12, tx_beams="-50:50:12", rx_array=16, rx_beams="-50:50:16", **BAND)
CHAINS = SECTOR.replace(codebook=None, rx_beams="-50:50:48", rx_chains=2)


def mean_loss(search, room, frames, table=None, read=Room.powers, count=25):
    losses = []
    for _ in range(count):
        room.move()
        sweep, asked = read(room), []
        found = search.run(lambda m, sweep=sweep, asked=asked: asked.append(m) or sweep[m], frames)
        assert len(set(asked)) == len(asked) == frames
        losses.append(room.loss_db(found.prediction.best, table))
    return np.mean(losses)


@pytest.mark.parametrize(("link", "frames"), [(SECTOR, 14), (CHAINS, 8), (PAIRS, 30)], ids=repr)
@pytest.mark.parametrize("coherence", ["power", "none", "full"])
def test_it_finds_the_beam_in_a_third_of_the_frames(link, frames, coherence, rng):
    def read(room):
        pilots = room.pilots(snr_db=15)
        return reference.incoherent(link, pilots, rng) if coherence == "none" else pilots

    assert mean_loss(hybridce.BeamSearch(link, coherence), Room(link, rng), frames, read=read) < 1.2


def test_random_beams_find_the_best_of_a_steered_table(rng):
    link = hybridce.Link(tx_array=1, rx_array=24, rx_chains=1, frames=60, **BAND)
    search = hybridce.BeamSearch(link, predict=SECTOR.codebook)
    assert mean_loss(search, Room(link, rng), 16, SECTOR.codebook) < 2


@pytest.mark.parametrize(("link", "frames"), [(SECTOR, 7), (CHAINS, 4), (PAIRS, 14)], ids=repr)
def test_probes_shorten_the_search(link, frames, rng):
    probing = hybridce.BeamSearch.with_probes(link)
    search = hybridce.BeamSearch(probing, predict=link.codebook)
    # The noise hides the sidelobes, which would guide a search of the table alone.
    options = {"table": link.codebook, "read": lambda room: room.powers(snr_db=0), "count": 40}
    plain = mean_loss(hybridce.BeamSearch(link), Room(link, rng), frames, **options)
    assert mean_loss(search, Room(probing, rng), frames, **options) < plain - 1


def test_probes_follow_the_table_and_suit_its_phase_shifters():
    link = hybridce.Link(tx_array=1, rx_array=32, rx_beams="-50:50:48", phase_bits=3, **BAND)
    beams = hybridce.BeamSearch.with_probes(link, 4).codebook.combiners[..., 0]
    np.testing.assert_array_equal(beams[:48], link.codebook.combiners[..., 0])
    np.testing.assert_allclose((beams[48:] * np.sqrt(32)) ** 8, 1, atol=1e-8)
    gains = np.abs(
        beams[48:].conj() @ reference.ula(32, np.sin(np.deg2rad(np.linspace(-50, 50, 48))))
    )
    by_quarter = np.mean(gains.reshape(4, 4, 12) ** 2, axis=2)
    assert (np.diag(by_quarter) > 0.7 * by_quarter.sum(axis=1)).all()
    with pytest.raises(ValueError, match="forms several beams"):
        hybridce.BeamSearch.with_probes(unknown_beams(8))


def test_it_stops_at_the_wanted_confidence(rng):
    room, search, rows = Room(SECTOR, rng), hybridce.BeamSearch(SECTOR), []
    for _ in range(40):
        room.move()
        sweep, asked = room.powers(), []
        found = search.run(
            lambda m, s=sweep, a=asked: a.append(m) or s[m], confidence=0.9
        ).prediction
        assert found.confidence >= 0.9
        rows.append((len(asked), room.loss_db(found.best) < 3))
    frames, right = np.mean(rows, axis=0)
    assert frames < 14
    assert right > 0.8


def test_step_by_step_is_the_same_as_a_run_and_each_run_starts_afresh(rng):
    room, search = Room(SECTOR, rng), hybridce.BeamSearch(SECTOR)
    other = room.powers()
    room.move()
    sweep = room.powers()
    search.run(other.__getitem__, 10)
    whole = search.run(sweep.__getitem__, 10).prediction
    stepped = hybridce.BeamSearch(SECTOR)
    for _ in range(10):
        frame = stepped.next_frame()
        stepped.tell(frame, sweep[frame, 0])
    assert (stepped.result().prediction.best, stepped.confidence) == (whole.best, whole.confidence)


def test_it_ends_when_every_frame_has_been_tried():
    search, asked = hybridce.BeamSearch(unknown_beams(4)), []
    assert search.run(lambda m: asked.append(m) or [1, 2, 9, 3][m], 99).prediction.best == 2
    assert (sorted(asked), search.next_frame()) == ([0, 1, 2, 3], None)


def test_tracking_follows_a_path_in_few_frames_and_recovers_from_a_jump(rng):
    room, places = Room(SECTOR, rng, others=(0.2,)), np.r_[np.linspace(-0.6, 0, 30), [0.55] * 10]
    losses = {}
    for track in (False, True):
        search, losses[track] = hybridce.BeamSearch(SECTOR, track=track), []
        for step, u in enumerate(places):
            room.move(u)
            found = search.run(room.powers().__getitem__, 5 if step else 16)
            losses[track].append(room.loss_db(found.prediction.best))
    assert np.mean(losses[True][:30]) < 1 < 3 < np.mean(losses[False][:30])
    assert np.mean(losses[True][-4:]) < 1


def test_a_history_guides_a_search_of_unknown_beams(rng):
    room, link = Room(SECTOR, rng), unknown_beams(48)
    earlier = [room.move(rng.uniform(0, 0.5)) or room.powers() for _ in range(100)]
    search, losses = (
        hybridce.BeamSearch(link, history=hybridce.Measurement(link, powers=earlier)),
        [],
    )
    for _ in range(25):
        room.move(rng.uniform(0, 0.5))
        losses.append(room.loss_db(search.run(room.powers().__getitem__, 6).prediction.best))
    assert np.mean(losses) < 1.5


def test_a_call_that_fails_costs_only_its_frame(rng):
    room, search, asked = Room(SECTOR, rng), hybridce.BeamSearch(SECTOR), []
    sweep = room.powers()

    def measure(frame):
        asked.append(frame)
        if len(asked) == 2:
            raise TimeoutError("no answer")
        return {1: np.nan, 4: None, 5: np.inf}.get(len(asked), sweep[frame])

    assert room.loss_db(search.run(measure, 20).prediction.best) < 1
    assert list(search.failures) == [asked[n] for n in (0, 1, 3, 4)]
    assert search.failures[asked[1]] == "TimeoutError: no answer"
    assert len(set(asked)) == 20


@pytest.mark.parametrize(
    ("measure", "options", "cause"),
    [
        (lambda frame: 1 / 0, {}, "no frame was measured: .*ZeroDivisionError"),
        (lambda frame: -60.0, {}, "not in decibels"),
        (lambda frame: [1, 2], {}, r"powers, \(Lr,\)"),
        (lambda frame: "loud", {}, "must hold real numbers"),
        (lambda frame: 1, {"frames": 0}, "frames must be at least 1"),
        (lambda frame: 1, {"confidence": 90}, "confidence must lie in 0 to 1"),
        ([1, 2], {}, "must be a function"),
    ],
)
def test_a_mistake_is_named(measure, options, cause):
    with pytest.raises(ValueError, match=cause):
        hybridce.BeamSearch(SECTOR).run(measure, **{"frames": 3} | options)


def test_an_interrupt_ends_the_search():
    def measure(frame):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        hybridce.BeamSearch(SECTOR).run(measure, 3)
