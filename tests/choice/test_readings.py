"""Readings that were too weak to hear, that hit a ceiling, or that are absurd."""

from pathlib import Path

import numpy as np
import pytest
import reference
from benches import BAND, Room, only, unknown_beams
from gnuradio import hybridce
from gnuradio.hybridce.choice.history import history_patterns
from gnuradio.hybridce.choice.readings import Limits

LINK = hybridce.Link(tx_array=1, rx_array=16, rx_beams="-45:45:31", fft_size=1)
DFT = hybridce.Link(tx_array=1, rx_array=16, rx_beams="dft", fft_size=1)


def levels_db(link, degrees):
    heard = link.codebook.combiners[..., 0].conj() @ reference.ula(
        16, [np.sin(np.deg2rad(degrees))]
    )
    return 10 * np.log10(np.abs(heard[:, 0]) ** 2 + 0.002) - 50


def estimate(link, levels, **options):
    estimator = hybridce.Estimator(link, coherence="power", predict=link.codebook, **options)
    return estimator.estimate(10 ** (levels / 10))


def arrival(found):
    return np.rad2deg(np.arcsin(found.paths[0].u_rx))


def write_log(levels):
    rows = [f"{beam},{level:.0f}" for beam, level in enumerate(levels) if not np.isnan(level)]
    Path("log.csv").write_text("\n".join(["beam,rssi_dbm", *rows]))
    hybridce.save_link("link.npz", LINK)
    return "estimate", "log.csv", "--link", "link.npz", "--output", "out.npz"


def test_a_frame_that_was_not_heard_is_evidence(rng):
    link = hybridce.Link(tx_array=1, rx_array=16, rx_beams="-45:45:31", **BAND)
    room, losses = Room(link, rng), {0: [], np.nan: []}
    estimator = hybridce.Estimator(link, coherence="power", predict=link.codebook)
    for _ in range(60):
        room.move()
        powers = only(room.powers(), slice(1, None, 3))
        weak = powers < np.nanmax(powers) / 4
        for filler, found in losses.items():
            best = estimator.estimate(np.where(weak, filler, powers)).prediction.best
            found.append(room.loss_db(best))
    assert np.mean(losses[0]) < np.mean(losses[np.nan]) - 0.5


def test_a_floor_is_a_bound_and_not_a_value():
    levels = levels_db(LINK, 20)
    stated = estimate(LINK, np.maximum(levels, -60), floor_db=-60)
    unheard = estimate(LINK, np.where(levels > -60, levels, -np.inf))
    for found in (stated, unheard):
        assert (len(found.paths), found.poor_fit) == (1, False)
        assert arrival(found) == pytest.approx(20, abs=0.1)


@pytest.mark.parametrize("options", [{"ceiling_db": -57}, {}], ids=["stated", "seen from its ties"])
def test_a_ceiling_is_a_bound_and_not_a_value(options):
    levels = levels_db(LINK, 20)
    found = estimate(LINK, np.minimum(levels, -57), **options)
    assert found.prediction.best == levels.argmax()
    assert arrival(found) == pytest.approx(20, abs=0.1)
    assert 10 * np.log10(found.prediction.powers.max()) == pytest.approx(levels.max(), abs=1)


@pytest.mark.parametrize("link", [LINK, DFT], ids=["overlapping", "orthogonal"])
@pytest.mark.parametrize("placeholder", [127, 0, 255, -128, 999])
@pytest.mark.parametrize("frames", [(5,), (2, 5)])
def test_a_placeholder_costs_only_its_frame_and_is_named(link, placeholder, frames):
    levels = levels_db(link, 20).round()
    spoiled, left_out = levels.copy(), levels.copy()
    spoiled[list(frames)], left_out[list(frames)] = placeholder, np.nan
    found, wanted = estimate(link, spoiled), estimate(link, left_out)
    assert (found.outliers, wanted.outliers) == (frames, ())
    assert found.prediction.best == wanted.prediction.best == levels.argmax()
    np.testing.assert_array_equal(found.channel, wanted.channel)


def test_a_placeholder_among_unknown_beams_is_not_chosen():
    found = estimate(unknown_beams(5), np.array([-70, -55, 127, -64, -71.0]))
    assert (found.outliers, found.prediction.best) == ((2,), 1)


def test_a_path_along_one_orthogonal_beam_is_not_absurd():
    powers = 3 * np.abs(DFT.codebook.combiners[..., 0].conj() @ reference.ula(16, [0.25])) ** 2
    found = hybridce.Estimator(DFT, coherence="power").estimate(powers + 1e-9)
    assert (found.outliers, found.paths[0].u_rx) == ((), pytest.approx(0.25, abs=0.01))


def test_a_burst_in_one_frame_of_pilots_costs_only_that_frame(link, paths, rng):
    truth = reference.channel(link, paths)
    pilots = reference.pilots(link, truth, 0.1, rng)
    pilots[7] = 3e3 * reference.noise(rng, *pilots.shape[1:])
    found = hybridce.Estimator(link).estimate(pilots)
    assert (found.outliers, found.poor_fit) == ((7,), False)
    assert reference.nmse_db(found.channel, truth) < -25


def test_the_command_names_a_placeholder_of_any_size(command):
    levels = levels_db(LINK, 20)
    levels[5] = 32767
    assert "Left out frame 5" in command(*write_log(levels))
    saved = np.load("out.npz")
    assert saved["outliers"][0] == "5"
    assert saved["path_u_rx"][0, 0] == pytest.approx(np.sin(np.deg2rad(20)), abs=0.01)


def test_the_commands_three_ways_to_say_too_weak_agree(command):
    levels, arrivals = levels_db(LINK, 20).round(), []
    for filler, flags in (
        (-np.inf, ()),
        (np.nan, ["--absent-is-weak"]),
        (-200, ["--floor-db", -63]),
    ):
        command(*write_log(np.where(levels >= -62, levels, filler)), *flags)
        arrivals.append(np.load("out.npz")["path_u_rx"][0, 0])
    assert arrivals[0] == arrivals[1]
    np.testing.assert_allclose(arrivals, np.sin(np.deg2rad(20)), atol=0.005)


def test_limits_that_cannot_hold_are_refused():
    with pytest.raises(ValueError, match="are for powers"):
        hybridce.Estimator(LINK, floor_db=-60)
    with pytest.raises(ValueError, match="must lie below ceiling_db"):
        hybridce.Estimator(LINK, coherence="power", floor_db=-20, ceiling_db=-60)


@pytest.mark.parametrize("largest", [2e74, 1e77, 1e80, 1e300])
def test_powers_beyond_single_precision_name_their_cause(largest):
    link = hybridce.Link(tx_array=8, rx_array=8, tx_beams="dft")
    powers = hybridce.simulate(link, 2, 10, powers=True)[0].powers[0]
    powers, estimator = powers / powers.max(), hybridce.Estimator(link, coherence="power")
    with pytest.raises(ValueError, match="overflow single precision: scale the powers down"):
        estimator.estimate(powers * largest)
    found = estimator.estimate(powers * 1e73)
    assert np.isfinite(found.channel).all()
    assert found.paths.u_rx[0] == pytest.approx(estimator.estimate(powers).paths.u_rx[0], abs=1e-3)


def test_a_history_takes_a_reading_that_rounding_lifted_off_the_floor_as_unheard():
    link, limits = hybridce.Link(tx_array=1, rx_array=4, rx_beams="dft"), Limits(floor=0.01)
    rounded, unheard = (
        history_patterns(hybridce.Measurement(link, powers=[1, 0.5, 0.2, weak]), limits)
        for weak in (0.01 * (1 + 1e-7), 0)
    )
    np.testing.assert_array_equal(rounded, unheard)
