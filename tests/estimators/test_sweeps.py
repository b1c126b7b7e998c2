"""The estimators on a testbed's sweeps: steered beams, patterns, powers and missing frames."""

import numpy as np
import pytest
import reference
from gnuradio import hybridce
from gnuradio.hybridce.methods.registry import METHODS
from hypothesis import given
from hypothesis import strategies as st
from reference import incoherent, mean_powers

ON_GRIDS = [method for method in METHODS if method != "gridless"]
COHERENCES = ["full", "none", "power"]
ARRAYS = {"tx_array": 8, "rx_array": 8, "rolloff": None}
DFT = hybridce.Link(**ARRAYS, rx_beams="dft")
RANDOM = hybridce.Link(**ARRAYS, tx_chains=1, rx_chains=1, frames=96)
TABLE = hybridce.Link(**ARRAYS, tx_beams="-60:60:25", rx_beams="-60:60:25")
# On the grid of the paper's methods, so that all can be held to the noise.
ON_GRID = hybridce.Paths([0.375, -0.5], [-0.25, 0.625], [2.3, 7], [1, 0.5j])
THREE = hybridce.Paths([0.31, -0.52, 0.7], [-0.2, 0.44, -0.8], [2.3, 6, 9.6], [1, 0.7j, -0.5])
AZIMUTHS = np.arange(-70, 71.0, 2)


def measure(link, paths, noise_var, rng):
    truth = reference.channel(link, paths)
    return reference.pilots(link, truth, noise_var, rng), truth


def as_measured(pilots, coherence, link, rng):
    if coherence == "none":
        return incoherent(link, pilots, rng)
    return mean_powers(pilots) if coherence == "power" else pilots


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "sizes",
    [
        {"rx_beams": "dft"},
        {"rx_beams": "dft", "rx_chains": 2, "tx_chains": 2},
        {"rx_beams": "-50:50:11", "tx_beams": "-50:50:11"},
        {"rx_beams": "dft", "tx_array": 1, "rx_array": 16},
        {"tx_beams": "dft", "tx_array": 16, "rx_array": 1},
        {"frames": 48, "tx_chains": 1, "rx_chains": 1},
        {"frames": 24, "tx_chains": 2, "rx_chains": 4},
        {"frames": 24, "tx_array": 1, "rx_chains": 1},
        {"frames": 24, "rx_array": 1},
    ],
    ids=str,
)
def test_every_method_serves_every_kind_of_sweep(method, sizes, rng):
    link = hybridce.Link(**ARRAYS | sizes)
    pilots, truth = measure(link, ON_GRID, 0.01, rng)
    found = hybridce.Estimator(link, method).estimate(pilots)
    assert reference.nmse_db(found.channel, truth) < -20
    assert (found.poor_fit, found.cause) == (False, "")
    for name, array in (("u_rx", link.rx_array), ("u_tx", link.tx_array)):
        wanted = getattr(ON_GRID, name) if array.size > 1 else np.nan
        np.testing.assert_allclose(found.paths[name][:2], wanted, atol=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_no_path_is_put_where_no_beam_looks(method, rng):
    link = hybridce.Link(tx_array=4, rx_array=32, rx_beams="-20:20:21", rolloff=None)
    inside = hybridce.Paths([0.1, -0.2], [-0.25, 0.6], [2.3, 7], [1, 0.5j])
    truth = reference.channel(link, inside)
    # The real beams differ a little from the stated ones, which paths elsewhere could explain.
    errors = 1 + 0.05 * reference.noise(rng, link.frames, 1, 1)
    pilots = errors * reference.pilots(link, truth, 1e-4, rng)
    found = hybridce.Estimator(link, method).estimate(pilots)
    assert np.abs(found.paths.u_rx).max() < 0.5
    assert reference.nmse_db(found.channel, truth) < -8


@pytest.mark.parametrize(
    ("method", "coherence"),
    [*((method, "full") for method in METHODS), ("gridless", "none"), ("gridless", "power")],
)
def test_one_transmit_beam_tells_no_departure(method, coherence, rng):
    link = hybridce.Link(tx_array=8, rx_array=16, tx_beams=[-10], rolloff=None)
    pilots, _ = measure(link, hybridce.Paths(0.375, -0.2, 3), 0.01, rng)
    estimator = hybridce.Estimator(link, method, coherence=coherence)
    first = estimator.estimate(as_measured(pilots, coherence, link, rng)).paths[0]
    assert first.u_rx == pytest.approx(0.375, abs=0.01)
    assert np.isnan([first.u_tx, first.v_rx, first.v_tx]).all()


@pytest.mark.parametrize("method", METHODS)
def test_a_grating_lobe_is_ambiguous(method, rng):
    link = hybridce.Link(rx_array=hybridce.AntennaArray(8, 0.9), rx_beams="dft", tx_array=1)
    pilots, _ = measure(
        link, hybridce.Paths([0.5 / 0.9 * 0.875, 0], 0, [3, 7], [1, 0.5]), 0.01, rng
    )
    assert list(hybridce.Estimator(link, method).estimate(pilots).paths.ambiguous[:2]) == [1, 0]


def test_coverage_follows_the_measured_beams(rng):
    def coverage(rx_beams, measured=slice(None)):
        link = hybridce.Link(tx_array=1, rx_array=64, rx_beams=rx_beams)
        pilots = np.full(link.pilot_shape, np.nan, complex)
        pilots[measured] = measure(link, hybridce.Paths(0.1, 0, 3), 0.01, rng)[0][measured]
        return hybridce.Estimator(link).estimate(pilots).coverage

    assert coverage("dft") == pytest.approx(1)
    assert coverage("-30:30:41") == pytest.approx(np.sin(np.deg2rad(30)), abs=0.08)
    assert coverage("-30:30:41", slice(20, None)) == pytest.approx(0.25, abs=0.08)


def rough_elements(u):
    """Eight elements out of place, with gains of their own, that fade away from broadside."""
    rng = np.random.default_rng(1)
    places = 0.5 * np.arange(8) + rng.uniform(-0.15, 0.15, 8)
    gains = np.exp(0.2 * rng.normal(size=8) + 1j * rng.uniform(-1, 1, 8))
    return gains[:, None] * np.exp(2j * np.pi * np.outer(places, u)) * (1 - np.square(u)) ** 0.25


@pytest.mark.parametrize("end", ["rx", "tx"])
def test_complex_patterns_give_angles_and_gains_that_rebuild_the_channel(end, rng):
    table = rough_elements(np.sin(np.deg2rad(AZIMUTHS)))
    link = hybridce.Link(
        **ARRAYS, rx_beams="dft", **{f"{end}_patterns": hybridce.Patterns(37 * table, AZIMUTHS)}
    )
    # An ideal array's response has a norm of 1.
    scale = np.sqrt(np.mean(np.sum(np.abs(table) ** 2, axis=0)))

    def channel(paths):
        rx, tx = (
            rough_elements(u) / scale if name == end else reference.ula(8, u)
            for name, u in (("rx", paths.u_rx), ("tx", paths.u_tx))
        )
        band = reference.band(link, paths.delay) * paths.gain
        return np.einsum("kl,rl,tl->krt", band, rx, tx.conj())

    paths = hybridce.Paths([0.31, -0.52], [-0.2, 0.44], [2.3, 6], [8, 5j])
    truth = channel(paths)
    pilots = reference.pilots(link, truth, 0.001, rng)
    found = hybridce.Estimator(link).estimate(pilots)
    assert reference.nmse_db(found.channel, truth) < -30
    np.testing.assert_allclose(found.paths.u_rx[:2], paths.u_rx, atol=0.005)
    np.testing.assert_allclose(found.paths.u_tx[:2], paths.u_tx, atol=0.005)
    assert reference.nmse_db(channel(found.paths), truth) < -25
    assert found.paths.power.sum() == pytest.approx(np.mean(np.abs(truth) ** 2), rel=0.05)
    for method in ON_GRIDS:
        on_grid = hybridce.Estimator(link, method).estimate(pilots)
        assert reference.nmse_db(on_grid.channel, truth) < -12, method


@pytest.mark.parametrize("of_powers", [False, True])
def test_magnitudes_of_whole_beams_give_the_angle_between_two_beams(of_powers, rng):
    def lobes(azimuths):
        return 0.03 + np.exp(-((np.subtract.outer(np.arange(-55, 56, 10), azimuths) / 12) ** 2))

    patterns = hybridce.Patterns(lobes(AZIMUTHS), AZIMUTHS)
    link = hybridce.Link(tx_array=1, rx_patterns=patterns, rx_beams="each", rolloff=None)
    truth = reference.band(link, [3])[..., None] * lobes([18.7])
    pilots = incoherent(link, reference.pilots(link, truth, 1e-4, rng), rng)
    values = {"powers": mean_powers(pilots)} if of_powers else {"pilots": pilots}
    found = hybridce.estimate(hybridce.Measurement(link, **values))[0]
    assert np.rad2deg(np.arcsin(found.paths[0].u_rx)) == pytest.approx(18.7, abs=0.3)
    assert not found.poor_fit
    np.testing.assert_allclose(hybridce.predict(link, found).powers, lobes([18.7]) ** 2, atol=0.02)


@pytest.mark.parametrize(
    ("link", "coherence"), [(DFT, "full"), *((RANDOM, each) for each in COHERENCES)], ids=str
)
def test_several_paths_and_what_other_beams_would_measure(link, coherence, rng):
    pilots, truth = measure(link, THREE, 0.01, rng)
    estimator = hybridce.Estimator(link, coherence=coherence, predict=TABLE.codebook)
    found = estimator.estimate(as_measured(pilots, coherence, link, rng))
    assert not found.poor_fit
    np.testing.assert_allclose(found.paths.u_rx[:3], THREE.u_rx, atol=0.02)
    np.testing.assert_allclose(found.paths.u_tx[:3], THREE.u_tx, atol=0.02)
    shares = np.abs(THREE.gain) ** 2 / np.sum(np.abs(THREE.gain) ** 2)
    np.testing.assert_allclose(found.paths.power[:3], shares, rtol=0.15)

    wanted = reference.pilots(TABLE, truth)
    powers, prediction = mean_powers(wanted), found.prediction
    np.testing.assert_allclose(prediction.powers, powers, atol=0.08 * powers.max())
    assert powers[prediction.best] > 0.98 * powers.max()
    assert hybridce.predict(link, found, TABLE.codebook).best == prediction.best
    if coherence == "full":
        assert reference.nmse_db(prediction.pilots, wanted) < -35
    assert (prediction.pilots is None) == (coherence == "power")


@pytest.mark.parametrize("coherence", ["none", "power"])
def test_dft_beams_without_coherence_give_angles_within_their_deviations(coherence, rng):
    # These beams barely overlap, so a path near one's centre may be put on its other side.
    estimator, covered = hybridce.Estimator(DFT, coherence=coherence), []
    for _ in range(30):
        pilots, _ = measure(DFT, THREE, 0.01, rng)
        found = estimator.estimate(as_measured(pilots, coherence, DFT, rng)).paths[:3]
        found = found[[np.abs(found.u_rx - true).argmin() for true in THREE.u_rx]]
        for name in ("u_rx", "u_tx"):
            miss = np.abs(found[name] - getattr(THREE, name))
            covered.extend(miss < np.maximum(3 * found[f"{name}_std"], 0.02))
            assert miss[0] < 0.15
    assert np.mean(covered) > 0.9


def test_without_coherence_the_frames_delays_are_found(rng):
    delays = rng.uniform(-2, 2, RANDOM.frames)
    turned = measure(RANDOM, THREE, 0.001, rng)[0] * reference.band(RANDOM, delays).T[:, None]
    found = hybridce.Estimator(RANDOM, coherence="none").estimate(turned)
    assert np.std(found.frame_delays - delays) < 0.05
    relative = found.paths.delay[:3] - found.paths.delay[0]
    np.testing.assert_allclose(relative, [0, 3.7, 7.3], atol=0.05)


@pytest.mark.parametrize("link", [DFT, RANDOM], ids=["dft", "random"])
@pytest.mark.parametrize("sfo", [0, 0.8])
def test_phase_tracking_follows_a_delay_that_drifts(link, sfo, rng):
    pilots, truth = measure(link, THREE, 0.01, rng)
    delays = sfo * np.linspace(-0.5, 0.5, link.frames)
    phases = np.cumsum(rng.normal(0, 0.03, link.frames))
    turns = np.exp(1j * phases)[:, None] * reference.band(link, delays).T
    found = hybridce.Estimator(link, track_phase=True).estimate(pilots * turns[:, None])
    assert not found.poor_fit
    assert np.std(found.frame_delays - delays) < 0.03
    aligned = found.channel * np.exp(1j * np.angle(np.vdot(found.channel, truth)))
    assert reference.nmse_db(aligned, truth) < -22


def test_phase_tracking_does_not_harm_steady_dft_sweeps(rng):
    plain, tracking = (hybridce.Estimator(DFT, track_phase=each) for each in (False, True))
    losses = []
    for _ in range(100):
        paths = hybridce.Paths(*rng.uniform(-0.9, 0.9, (2, 3)), THREE.delay, THREE.gain)
        pilots, truth = measure(DFT, paths, 0.3, rng)
        errors = [reference.nmse_db(e.estimate(pilots).channel, truth) for e in (plain, tracking)]
        losses.append(errors[1] - errors[0])
    # Noise alone can look like a drift.
    assert np.sum(np.array(losses) > 3) <= 2
    assert np.mean(losses) < 0.2


@pytest.mark.parametrize(
    ("method", "coherence"),
    [*((method, "full") for method in METHODS), ("gridless", "none"), ("gridless", "power")],
)
def test_missing_frames_are_as_if_the_codebook_lacked_them(method, coherence, rng):
    pilots, _ = measure(RANDOM, ON_GRID, 0.01, rng)
    sweep, kept = as_measured(pilots, coherence, RANDOM, rng), rng.random(RANDOM.frames) > 0.3
    book = RANDOM.codebook
    book = hybridce.Codebook(book.precoders[kept], book.combiners[kept], book.symbols[kept])
    shorter = hybridce.Link(**ARRAYS, codebook=book)
    wanted = hybridce.Estimator(shorter, method, coherence=coherence).estimate(sweep[kept])
    sweep[~kept] = np.nan
    found = hybridce.Estimator(RANDOM, method, coherence=coherence).estimate(sweep)
    np.testing.assert_allclose(found.paths.u_rx[:2], ON_GRID.u_rx, atol=0.02)
    np.testing.assert_allclose(found.paths.power[:2], wanted.paths.power[:2], rtol=0.02)
    assert found.noise_var == pytest.approx(wanted.noise_var, rel=0.1)
    assert not found.poor_fit


@pytest.mark.parametrize("coherence", COHERENCES)
def test_a_sweep_without_frames_costs_no_other(coherence, rng):
    pilots = np.array([measure(DFT, ON_GRID, 0.01, rng)[0] for _ in range(3)])
    pilots[1] = np.nan
    before, lost, after = hybridce.estimate(hybridce.Measurement(DFT, pilots), coherence=coherence)
    assert (len(lost.paths), lost.coverage, lost.channel.any()) == (0, 0, False)
    assert (lost.poor_fit, lost.cause) == (True, "no frame was measured")
    np.testing.assert_allclose([before.paths[0].u_rx, after.paths[0].u_rx], 0.375, atol=0.01)
    with pytest.raises(ValueError, match="all are NaN"):
        hybridce.Estimator(DFT).estimate(pilots[1])


@pytest.mark.parametrize("method", ON_GRIDS)
def test_the_papers_methods_refuse_data_without_phases(method):
    beams = hybridce.Patterns(np.abs(rough_elements(np.sin(np.deg2rad(AZIMUTHS)))), AZIMUTHS)
    phaseless = hybridce.Link(tx_array=1, rx_patterns=beams, rx_beams="each")
    with pytest.raises(ValueError, match=f"{method} .* gridless for frames without coherence"):
        hybridce.Estimator(DFT, method, coherence="none")
    with pytest.raises(ValueError, match=r"gridless for .* patterns without phases"):
        hybridce.Estimator(phaseless, method)
    with pytest.raises(ValueError, match="gridless for powers"):
        hybridce.estimate(hybridce.Measurement(DFT, powers=np.ones(DFT.frames)), method)


def test_coherence_cannot_be_claimed_for_powers():
    with pytest.raises(ValueError, match="only powers"):
        hybridce.estimate(hybridce.Measurement(DFT, powers=np.ones(DFT.frames)), coherence="full")


# Without phases, rounding can decide on which side of a DFT beam a weak path lies.
PROPERTY_LINKS = {"full": DFT, "none": RANDOM, "power": RANDOM}


@given(coherence=st.sampled_from(COHERENCES), decades=st.floats(-7, 7))
def test_the_scale_of_a_sweep_changes_only_the_powers(coherence, decades):
    rng = np.random.default_rng(0)
    link = PROPERTY_LINKS[coherence]
    sweep = as_measured(measure(link, THREE, 0.1, rng)[0], coherence, link, rng)
    estimator = hybridce.Estimator(link, coherence=coherence)
    plain = estimator.estimate(sweep)
    scaled = estimator.estimate(sweep * 10 ** (decades * (2 if coherence == "power" else 1)))
    np.testing.assert_allclose(scaled.paths.u_rx[:3], plain.paths.u_rx[:3], atol=2e-3)
    np.testing.assert_allclose(
        scaled.paths.power[:3], plain.paths.power[:3] * 100**decades, rtol=0.02
    )
    assert scaled.predicted_nmse_db == pytest.approx(plain.predicted_nmse_db, abs=1)


@given(coherence=st.sampled_from(COHERENCES), seed=st.integers(0, 1000))
def test_the_order_of_the_frames_does_not_matter(coherence, seed):
    rng = np.random.default_rng(seed)
    link = PROPERTY_LINKS[coherence]
    sweep = as_measured(measure(link, THREE, 0.1, rng)[0], coherence, link, rng)
    order, book = rng.permutation(link.frames), link.codebook
    book = hybridce.Codebook(book.precoders[order], book.combiners[order], book.symbols[order])
    plain = hybridce.Estimator(link, coherence=coherence).estimate(sweep)
    shuffled = hybridce.Estimator(link.replace(codebook=book), coherence=coherence).estimate(
        sweep[order]
    )
    for name in ("u_rx", "u_tx", "power"):
        np.testing.assert_allclose(shuffled.paths[name][:3], plain.paths[name][:3], atol=0.01)
