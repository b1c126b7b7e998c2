import numpy as np
import pytest
import reference
from flowgraphs import Graph
from gnuradio import hybridce
from gnuradio.hybridce.evaluation.metrics import aligned
from gnuradio.hybridce.radio.reception.receiver import Receiver
from radios import radio_link, receive

ERRORS = {"element_phase_deg": 30, "element_gain_db": 1, "chain_phase_deg": 180, "chain_gain_db": 1}
DRIFT = {"phase_noise": 0.1, "carrier_offset": 3e4, "start_delay": 500}
SIGHT = hybridce.Paths(np.sin(np.deg2rad(20)), np.sin(np.deg2rad(-10)), 3)
PATHS = hybridce.Paths(
    [0.3, -0.5, 0.8, 0], [0.1, 0.6, -0.7, -0.3], [2, 3, 5, 9], [1, 0.7j, 0.5, 0.3]
)
ANGLES = ["--rx-angle", 20, "--tx-angle", -10]


def measure(link, sweeps, paths, noise_var, **faults):
    pieces = receive(link, sweeps, paths, noise_var, **DRIFT, **faults)
    return hybridce.Measurement(link, [pilots for pilots, _ in Receiver(link).sweeps(pieces)])


def score(link, sweeps=12, **faults):
    truth, estimates = (
        reference.channel(link, PATHS),
        hybridce.estimate(measure(link, sweeps, PATHS, 10**0.5, **faults)),
    )
    return reference.nmse_db(
        [aligned(link, each, truth, gain=True) for each in estimates.channel], truth
    )


@pytest.mark.parametrize("wiring", ["full", "subarrays"])
def test_calibration_restores_an_ideal_array(command, wiring):
    link = radio_link(tx_array=16, rx_array=64, rx_chains=4, frames=100, wiring=wiring)
    graph, faults = Graph(), hybridce.Impairments(**ERRORS, **DRIFT)
    channel = hybridce.hybrid_channel(link, SIGHT, 5, impairments=faults)
    graph.chain(hybridce.training_sequencer(link, 10), channel, 2)
    graph.chain(channel, hybridce.recorder(link, "sight"), 4)
    graph.run()
    assert "10 sweeps" in command("calibrate", "sight", *ANGLES, "--output", "cal.npz")
    ideal, calibrated = score(link), link.replace(calibration=hybridce.load_calibration("cal.npz"))
    assert score(link, 2, **ERRORS) > ideal + 10
    assert score(calibrated, **ERRORS) < ideal + 2

    restarted = ERRORS | {"chain_seed": 1}
    assert score(calibrated, 2, **restarted) > ideal + 10
    hybridce.save_measurement("again.npz", measure(link, 1, SIGHT, 0.3, **restarted))
    command("calibrate", "again.npz", *ANGLES, "--chains-only", "cal.npz", "--output", "cal.npz")
    assert (
        score(link.replace(calibration=hybridce.load_calibration("cal.npz")), **restarted)
        < ideal + 2
    )


@pytest.mark.parametrize("degrees", [30, 60])
def test_it_finds_the_errors_of_one_chain_and_a_planar_array(degrees):
    errors = ERRORS | {"element_phase_deg": degrees}
    link = radio_link(rx_array=(4, 4), tx_chains=1, rx_chains=1, frames=120)
    sight = hybridce.Paths(np.sin(0.3) * np.cos(0.2), 0, 3, v_rx=np.sin(0.2))
    found = hybridce.calibrate(measure(link, 20, sight, 0.1, **errors), np.rad2deg([0.3, 0.2]), 0)
    ratio = found.rx_elements / hybridce.Impairments(**errors).errors(link).rx_elements
    assert np.abs(ratio / ratio.mean() - 1).max() < 0.08


def test_it_refuses_what_it_cannot_calibrate():
    link = radio_link(frames=100)
    echoes = hybridce.Paths([0.3, -0.5, 0.8], [0.1, 0.6, -0.7], 3)
    with pytest.raises(ValueError, match="explains only"):
        hybridce.calibrate(measure(link, 3, echoes, 0.1), 17, 6)
    with pytest.raises(ValueError, match="M Lr of at least"):
        hybridce.calibrate(measure(radio_link(frames=8), 1, SIGHT, 0.1), 20, -10)
    with pytest.raises(ValueError, match="the calibration is for"):
        link.replace(calibration=hybridce.Impairments().errors(hybridce.Link()))


@pytest.mark.parametrize("seed", [3, 5])
def test_element_phases_may_be_anything(seed):
    link = radio_link(tx_array=16, rx_array=64, rx_chains=4, frames=100)
    errors = ERRORS | {"element_phase_deg": 180, "array_seed": seed}
    found = hybridce.calibrate(measure(link, 10, SIGHT, 0.3, **errors), 20, -10)
    for name, truth in vars(hybridce.Impairments(**errors).errors(link)).items():
        ratio = getattr(found, name) / truth
        assert np.abs(ratio / ratio.mean() - 1).max() < 0.08, name


@pytest.mark.parametrize(
    "known",
    [{"beam_phase_deg": 120}, {"coupling": 0.5}, {"filter_ripple_db": 6, "filter_delay": 8}],
)
def test_measuring_the_chains_again_allows_for_all_that_is_known(known):
    link = radio_link(tx_array=4, rx_array=4, preamble=False, rolloff=0.8)
    earlier, today = (hybridce.Impairments(**ERRORS, **known, chain_seed=seed) for seed in (0, 1))
    measurement = hybridce.simulate(link, SIGHT, 40, impairments=today)[0]
    found = hybridce.calibrate(measurement.replace(calibration=earlier.errors(link)), 20, -10, True)
    for name in ("tx_chains", "rx_chains"):
        first, second = getattr(found, name) / getattr(today.errors(link), name)
        assert abs(second / first - 1) < 0.01, name
