"""Learning the hardware from ordinary sweeps. The hardware is plain arithmetic of the tests."""

import numpy as np
import pytest
import reference
from gnuradio import hybridce
from gnuradio.hybridce.calibration import self_calibration
from hypothesis import given
from hypothesis import strategies as st

BAND = {"fft_size": 32, "subcarriers": 26, "delay_taps": 10, "rolloff": None}
SIZES = {"tx_array": 8, "rx_array": 8, **BAND}
ONE_CHAIN = hybridce.Link(**SIZES, tx_chains=1, rx_chains=1, frames=60)
CHAINS = hybridce.Link(**SIZES, tx_chains=2, rx_chains=2, frames=40)
DFT = hybridce.Link(**SIZES, rx_beams="dft")
TABLE = hybridce.Link(**SIZES, tx_beams="-50:50:11", rx_beams="-50:50:11")
LINKS = {"one chain": ONE_CHAIN, "chains": CHAINS, "dft": DFT}


class Hardware:
    """Element errors and coupling at both ends, chain gains, and a filter on each chain."""

    def __init__(self, rng, roughness=1.0):
        neighbours = np.eye(8) + 0.15 * roughness * np.exp(2j) * (np.eye(8, k=1) + np.eye(8, k=-1))
        self.gains = np.exp(
            roughness * (0.1 * rng.normal(size=(2, 8)) + 0.4j * rng.normal(size=(2, 8)))
        )
        self.rx, self.tx = self.gains[:, :, None] * neighbours
        self.chains = np.exp(roughness * 1j * rng.uniform(-1.5, 1.5, (2, 2)))
        self.bends = roughness * np.array([[9], [6]])
        self.ripple = 0.2 * roughness

    def pilots(self, link, paths, noise_var, rng):
        book, rates = link.codebook, link.subcarriers / link.fft_size
        symbols = book.symbols * self.chains[1, : link.tx_chains]
        real = link.replace(codebook=hybridce.Codebook(book.precoders, book.combiners, symbols))
        clean = reference.pilots(real, self.rx @ reference.channel(link, paths) @ self.tx.T)
        filters = (1 + self.ripple * np.cos(15 * rates)) * np.exp(1j * self.bends * rates**2)
        clean *= (self.chains[0, :, None] * filters)[: link.rx_chains]
        return clean + reference.pilots(link, np.zeros(link.channel_shape), noise_var, rng)


def draw(rng):
    gains = np.exp(2j * np.pi * rng.random(3)) * [1, 0.5, 0.25]
    return hybridce.Paths(*rng.uniform(-0.8, 0.8, (2, 3)), rng.uniform(2, 7, 3), gains)


def sweeps(link, hardware, rng, count=16):
    return np.array([hardware.pilots(link, draw(rng), 0.03, rng) for _ in range(count)])


def prediction_error(link, hardware, calibration, **options):
    """On other channels and other beams, in dB. Without coherence, of the magnitudes."""
    rng, errors = np.random.default_rng(5), []
    other = TABLE if link is DFT else link.replace(codebook=None, seed=9)
    estimator = hybridce.Estimator(
        link.replace(calibration=calibration), predict=other.codebook, **options
    )
    for _ in range(12):
        paths = draw(rng)
        found = estimator.estimate(hardware.pilots(link, paths, 0.03, rng)).prediction
        got, wanted = found.pilots, hardware.pilots(other, paths, 0, rng)
        if options:
            got, wanted = np.sqrt(found.powers), np.sqrt(reference.mean_powers(wanted))
        errors.append(np.sum(np.abs(got - wanted) ** 2) / np.sum(np.abs(wanted) ** 2))
    return 10 * np.log10(np.median(errors))


@pytest.mark.parametrize("name", LINKS)
def test_it_wins_back_what_rough_hardware_costs(name, rng):
    link, rough = LINKS[name], Hardware(rng)
    found = hybridce.calibrate(hybridce.Measurement(link, sweeps(link, rough, rng)))
    ideal = prediction_error(link, Hardware(rng, 0), None)
    assert prediction_error(link, rough, None) > ideal + 15
    assert prediction_error(link, rough, found) < ideal + 3.5
    assert {"rx elements", "tx coupling", "filters"} <= {*found.report.learned}
    assert found.report.gain_db > 3
    assert found.report.warnings == ()


def test_what_it_learned_holds_for_another_codebook_and_survives_a_file(rng, tmp_path):
    rough, other = Hardware(rng), CHAINS.replace(codebook=None, seed=3)
    own, foreign = (
        hybridce.calibrate(hybridce.Measurement(link, sweeps(link, rough, rng)))
        for link in (other, CHAINS)
    )
    hybridce.save_calibration(tmp_path / "cal.npz", foreign)
    loaded = hybridce.load_calibration(tmp_path / "cal.npz")
    assert prediction_error(other, rough, loaded) < prediction_error(other, rough, own) + 1
    path = hybridce.Paths(0.2, -0.3, 4.3)
    pilots = rough.pilots(other, path, 0.03, rng)
    found = hybridce.Estimator(other.replace(calibration=loaded), predict=DFT.codebook).estimate(
        pilots
    )
    assert found.paths.power[0] > 0.998 * found.paths.power.sum()
    assert reference.nmse_db(found.prediction.pilots, rough.pilots(DFT, path, 0, rng)) < -30


@pytest.mark.parametrize(
    ("link", "coherence"), [(ONE_CHAIN, "power"), (CHAINS, "none"), (DFT, "none")], ids=str
)
def test_it_learns_without_coherence(link, coherence, rng):
    rough = Hardware(rng)
    pilots = [reference.incoherent(link, each, rng) for each in sweeps(link, rough, rng, 30)]
    values = (
        {"powers": reference.mean_powers(np.array(pilots))}
        if coherence == "power"
        else {"pilots": pilots}
    )
    found = hybridce.calibrate(hybridce.Measurement(link, **values), coherence=coherence)
    before, after = (
        prediction_error(link, rough, each, coherence=coherence) for each in (None, found)
    )
    assert after < before - 3


@pytest.mark.parametrize("turns", [(-1, 1), (1, -1), (-1, -1), (-1j, -1)], ids=str)
def test_chains_may_cancel_each_other(turns, rng):
    rough = Hardware(rng, 0.5)
    rough.chains = np.c_[[1, 1], turns]
    found = hybridce.calibrate(hybridce.Measurement(CHAINS, sweeps(CHAINS, rough, rng, 8)))
    assert prediction_error(CHAINS, rough, found) < -30


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scale", [1e-25, 1e30])
def test_the_scale_of_the_sweeps_does_not_matter(scale, rng):
    rough = Hardware(rng)
    found = hybridce.calibrate(hybridce.Measurement(CHAINS, scale * sweeps(CHAINS, rough, rng, 8)))
    assert prediction_error(CHAINS, rough, found) < -30


def test_one_sweep_neither_vetoes_a_gain_nor_makes_one():
    before, outlier = np.ones(30), np.arange(30) == 0
    assert self_calibration._is_better(0.5 + 10 * outlier, before, 30)
    assert not self_calibration._is_better(1.05 * before, before + 10 * outlier, 30)


def test_good_hardware_is_left_alone(rng):
    ideal = Hardware(rng, 0)
    result = hybridce.estimate(
        hybridce.Measurement(CHAINS, sweeps(CHAINS, ideal, rng)), self_calibrate=True
    )
    found = result.link.calibration
    assert prediction_error(CHAINS, ideal, found) < prediction_error(CHAINS, ideal, None) + 0.1


def test_beams_of_any_phase_are_learned_from_half_a_table_in_a_static_room(rng):
    rows, columns = np.divmod(np.arange(121), 11)
    rx, tx = np.exp(0.2 * rng.normal(size=(2, 11)) + 2j * np.pi * rng.random((2, 11)))
    truth = reference.channel(TABLE, hybridce.Paths([0.1, -0.4], [0.2, 0.5], [3, 6], [1, 0.1]))
    wanted = reference.pilots(TABLE, truth) * (rx[rows] * tx[columns])[:, None, None]
    pilots = wanted + 0.03 * reference.noise(rng, 3, *wanted.shape)
    pilots[:, gaps := (3 * rows + columns) % 11 >= 6] = np.nan
    result = hybridce.estimate(hybridce.Measurement(TABLE, pilots), self_calibrate=True)
    assert (
        reference.nmse_db(hybridce.predict(result.link, result[0]).pilots[gaps], wanted[gaps]) < -15
    )
    assert "static" in "".join(result.link.calibration.report.warnings)


def test_known_angles_fix_the_direction_even_of_powers(rng):
    rough, sight = Hardware(rng, 0.3), np.sin(np.deg2rad([20, -10]))
    rough.rx *= np.exp(0.3j * np.arange(8))[:, None]
    pilots = [rough.pilots(ONE_CHAIN, hybridce.Paths(*sight, 3), 0.03, rng) for _ in range(6)]
    measurement = hybridce.Measurement(ONE_CHAIN, powers=reference.mean_powers(np.array(pilots)))
    assert abs(hybridce.estimate(measurement)[0].paths[0].u_rx - sight[0]) > 0.05
    found = hybridce.calibrate(measurement, 20, -10)
    first = hybridce.estimate(measurement.replace(calibration=found))[0].paths[0]
    np.testing.assert_allclose([first.u_rx, first.u_tx], sight, atol=0.005)


def test_it_refuses_noise_short_sweeps_and_half_the_angles(rng):
    noise = hybridce.Measurement(CHAINS, reference.noise(rng, 30, *CHAINS.pilot_shape))
    with pytest.raises(ValueError, match="they are noise"):
        hybridce.calibrate(noise)
    with pytest.raises(ValueError, match="both rx_angle and tx_angle"):
        hybridce.calibrate(noise, 20)
    short = hybridce.Link(frames=8)
    with pytest.raises(ValueError, match="needs 10 frames"):
        hybridce.calibrate(hybridce.Measurement(short, np.ones(short.pilot_shape)))


def test_filters_of_another_band_are_refused():
    ones = [np.ones(size) for size in (8, 8, 1, 1)]
    narrow = hybridce.Calibration(*ones, filters=[[1, 1]], frequencies=[-0.1, 0.1])
    with pytest.raises(ValueError, match=r"cover -0\.100 to 0\.100"):
        ONE_CHAIN.replace(calibration=narrow)
    slow = hybridce.Calibration(*ones, filters=[[1, 1]], frequencies=[-0.5, 0.5], sample_rate=1e6)
    with pytest.raises(ValueError, match="sample rate of 1e"):
        ONE_CHAIN.replace(calibration=slow)


@given(seed=st.integers(0, 1000))
def test_the_true_calibration_makes_rough_hardware_fit(seed):
    rng = np.random.default_rng(seed)
    rough, rates = Hardware(rng), np.sort(CHAINS.subcarriers) / 32
    rx, tx = rough.rx / rough.gains[0, :, None], rough.tx / rough.gains[1, :, None]
    truth = hybridce.Calibration(
        *rough.gains[::-1],
        *rough.chains[::-1],
        rx_coupling=rx - np.eye(8),
        tx_coupling=tx.T - np.eye(8),
        filters=(1 + rough.ripple * np.cos(15 * rates)) * np.exp(1j * rough.bends * rates**2),
        frequencies=rates,
    )
    paths = draw(rng)
    found = hybridce.Estimator(CHAINS.replace(calibration=truth)).estimate(
        rough.pilots(CHAINS, paths, 1e-3, rng)
    )
    assert reference.nmse_db(found.channel, reference.channel(CHAINS, paths)) < -40
