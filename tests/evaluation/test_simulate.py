"""`simulate` against the equations, and against the emulator that works on samples."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import reference
from gnuradio import hybridce
from gnuradio.hybridce.evaluation.bounds import Genie
from radios import emulated, radio_link, simulated

LINK = radio_link(preamble=False, rolloff=0.8)
PATHS = hybridce.Paths([0.31, -0.52], [-0.2, 0.44], [4.3, 8.6], [1, 0.6j])


def turns(run, link, sweeps, **faults):
    """What the faults multiply each frame and subcarrier by, (S, M, K)."""
    clean = reference.pilots(link, reference.channel(link, PATHS))
    pilots, _ = run(link, PATHS, sweeps, hybridce.Impairments(**faults))
    return np.sum(pilots * clean.conj(), axis=2) / np.sum(np.abs(clean) ** 2, axis=1)


def test_the_pilots_follow_the_equation_with_noise_of_the_stated_variance(link, paths):
    measurement, truth = hybridce.simulate(link, paths, snr_db=10, sweeps=30)
    channel = reference.channel(link, paths)
    np.testing.assert_allclose(truth.channel, [channel] * 30, atol=1e-5)
    np.testing.assert_array_equal(truth.paths[29].delay, paths.delay)
    noise = measurement.pilots - reference.pilots(link, channel)
    assert noise.var() == pytest.approx(0.1, rel=0.03)
    np.testing.assert_allclose(measurement.noise_var, 0.1)


@pytest.mark.parametrize("paths", [3, "test", replace(PATHS, doppler=[300, -500])])
def test_a_seed_gives_what_the_flowgraph_gives(paths):
    link = LINK.replace(sweep_period=2e-4)
    faults = hybridce.Impairments(
        carrier_offset=700, element_gain_db=2, chain_phase_deg=90, frame_phase_deg=100, array_seed=3
    )
    ours, theirs = (run(link, paths, 3, faults, seed=5) for run in (simulated, emulated))
    np.testing.assert_allclose(ours[1], theirs[1], atol=1e-5)
    assert reference.nmse_db(ours[0], theirs[0]) < -45


@pytest.mark.parametrize("link", [LINK, LINK.replace(fft_size=16, subcarriers=None)])
@pytest.mark.parametrize("run", [simulated, emulated])
def test_each_frame_has_a_phase_and_a_pure_delay_of_its_own(run, link):
    found = turns(run, link, 8, frame_phase_deg=60, frame_delay=2)
    delays = np.linspace(-1, 3, 801)
    delay_phasors = np.exp(-2j * np.pi * np.outer(link.subcarriers, delays) / link.fft_size)
    fits = found @ delay_phasors.conj() / len(delay_phasors)
    best = np.abs(fits).argmax(axis=-1)
    phasors = np.take_along_axis(fits, best[..., None], -1)[..., 0]
    np.testing.assert_allclose(np.abs(phasors), 1, atol=0.01)
    for values, low, high in ((np.angle(phasors, deg=True), -60, 60), (delays[best], 0, 2)):
        shares = (values - low) / (high - low)
        np.testing.assert_allclose(np.percentile(shares, [0, 50, 100]), [0, 0.5, 1], atol=0.08)
        for axis in (0, 1):
            assert np.diff(shares, axis=axis).var() == pytest.approx(1 / 6, rel=0.3)


def test_a_fast_clock_delays_the_later_frames():
    found = turns(simulated, LINK, 1, clock_offset_ppm=200)[0]
    delays = 200e-6 * (80 * np.arange(30) + 47.5)
    wanted = np.exp(-2j * np.pi * np.outer(delays, LINK.subcarriers) / 64)
    np.testing.assert_allclose(found, wanted, atol=1e-3)
    assert np.median(np.abs(turns(emulated, LINK, 2, clock_offset_ppm=200)[0] - wanted)) < 0.05


def test_phase_noise_walks_from_frame_to_frame():
    phases = np.unwrap(np.angle(turns(simulated, LINK, 30, phase_noise=0.1)[..., 0].ravel()))
    assert np.diff(phases).std() == pytest.approx(0.1, rel=0.1)


def test_powers_with_missing_frames(link, paths):
    measurement, _ = hybridce.simulate(link, paths, None, 2, powers=True, missing=0.25)
    wanted = np.mean(np.abs(reference.pilots(link, reference.channel(link, paths))) ** 2, axis=-1)
    lost = np.isnan(measurement.powers).all(axis=-1)
    assert lost.sum(axis=1).tolist() == [10, 10]
    assert (lost[0] != lost[1]).any()
    for powers, gone in zip(measurement.powers, lost, strict=True):
        np.testing.assert_allclose(powers[~gone], wanted[~gone], rtol=1e-4)


def sector_link():
    """Eight elements with a gain that falls with the angle, measured within 50 degrees."""
    azimuths = np.arange(-50, 51, 2.0)
    patterns = hybridce.Patterns(tapered(np.sin(np.deg2rad(azimuths))), azimuths)
    return hybridce.Link(rx_patterns=patterns, rx_beams="-45:45:12", tx_array=1)


def tapered(u):
    return reference.ula(8, u) * (1 - np.square(u)) * np.exp(1j * np.arange(8) ** 2)[:, None]


@pytest.mark.parametrize("run", [simulated, emulated])
def test_measured_patterns_shape_the_channel(run):
    link = sector_link()
    pilots, channels = run(link, PATHS, 1)
    wanted = (reference.band(link, PATHS.delay) * PATHS.gain @ tapered(PATHS.u_rx).T)[..., None]
    wanted /= np.sqrt(np.mean(np.abs(wanted) ** 2))
    assert reference.nmse_db(channels, wanted) < -40
    assert reference.nmse_db(pilots, reference.pilots(link, wanted)) < -40


def test_paths_stay_within_the_angles_of_the_patterns():
    (drawn,) = hybridce.simulate(sector_link(), 200)[1].paths
    assert 48 < np.rad2deg(np.arcsin(np.abs(drawn.u_rx).max())) <= 50.01
    with pytest.raises(ValueError, match="path 1 lies outside the angles of rx_patterns"):
        hybridce.simulate(sector_link(), [(0, 0, 1), (0.9, 0, 1)])


def test_the_bound_of_one_path_counts_the_angles_that_the_link_has():
    # With orthonormal beams, each real unknown takes in half a noise variance.
    link = sector_link().replace(codebook=None, rx_beams=np.eye(8), tx_beams="dft")
    (path,) = hybridce.simulate(link, [(0.3, 0, 4.3)])[1].paths
    bound = Genie(link, path).five_parameter_bound(0.1)
    assert bound == pytest.approx(4 * 0.1 / 2 / link.channel_size, rel=1e-3)


def test_the_truth_scores_estimates(link, paths):
    measurement, truth = hybridce.simulate(link, paths, 0, 3)
    found = hybridce.estimate(measurement)
    wanted = reference.nmse_db(found.channel, reference.channel(link, paths))
    assert truth.nmse_db(found) == pytest.approx(wanted, abs=0.01)
    turned = [replace(each, channel=2j * each.channel) for each in found]
    assert truth.nmse_db(turned, "gain") == pytest.approx(truth.nmse_db(found, "gain"), abs=0.01)
    assert wanted - 2 < truth.nmse_db(found, "gain") <= wanted
    first = [[each.paths.u_rx[0], each.paths.u_tx[0]] for each in found]
    errors = np.rad2deg(np.abs(np.arcsin(first) - np.arcsin([0.31, -0.2])))
    np.testing.assert_allclose(truth.angle_errors(found), errors, atol=1e-6)
    with pytest.raises(ValueError, match="1 estimates for 3 sweeps"):
        truth.nmse_db(found[0])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"impairments": hybridce.Impairments(adc_bits=8)}, "adc_bits acts on samples"),
        ({"impairments": hybridce.Impairments(settling_time=1e-6)}, "settling_time"),
        ({"impairments": {"phase_noise": 1}}, "hybridce.Impairments"),
        ({"missing": 0.999}, "leaves none"),
        ({"sweeps": 0}, "sweeps"),
        ({"sweeps": 10**9}, "limit"),
        ({"paths": [(0, 0, 99)]}, "delay"),
    ],
)
def test_bad_arguments(link, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        hybridce.simulate(link, **arguments)


def test_a_frame_delay_must_fit_the_cyclic_prefix(link):
    with pytest.raises(ValueError, match="frame_delay is 17 samples"):
        hybridce.hybrid_channel(link, impairments=hybridce.Impairments(frame_delay=17))


def test_it_loads_no_gnu_radio():
    script = (
        "import sys; from gnuradio import hybridce; hybridce.simulate(hybridce.Link(), 'test');"
        "sys.exit('gnuradio.gr' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
