"""Coupling, filters, errors of beams and spurs, on samples and on pilots."""

import numpy as np
import pytest
import reference
from gnuradio import hybridce
from gnuradio.hybridce.emulation.stepped import ReceiveRadio
from gnuradio.hybridce.model.channel.scene import Scene
from gnuradio.hybridce.radio.modulation.payload import Payload
from gnuradio.hybridce.radio.modulation.waveform import Waveform
from gnuradio.hybridce.radio.samples.stream import Piece, Tag
from radios import PATHS, emulated, emulator, radio_link, samples, simulated

LINK = radio_link(preamble=False, rolloff=0.8, cyclic_prefix=32, delay_taps=16)
ROUGH = {
    "element_gain_db": 2,
    "element_phase_deg": 20,
    "chain_gain_db": 1,
    "chain_phase_deg": 90,
    "coupling": 0.2,
    "beam_gain_db": 1,
    "beam_phase_deg": 30,
    "filter_ripple_db": 2,
    "filter_delay": 2,
}


def gains_of(errors, end, beams):
    table = zip(getattr(errors, f"{end}_beams"), getattr(errors, f"{end}_beam_gains"), strict=True)
    known = {(beam + 0j).tobytes(): gain for beam, gain in table}
    return np.array([known.get((beam + 0j).tobytes(), 1) for beam in beams.T])


def between_chains(link, errors, channel, precoder, combiner):
    """(K, Lr, Lt), stage by stage."""
    sent = (
        precoder * errors.tx_chains * gains_of(errors, "tx", precoder) * np.c_[errors.tx_elements]
    )
    arrived = channel @ (sent + errors.tx_coupling @ sent)
    heard = combiner.conj().T @ (
        np.c_[errors.rx_elements] * (arrived + errors.rx_coupling @ arrived)
    )
    columns = np.searchsorted(errors.frequencies, link.subcarriers / link.fft_size)
    filters = errors.filters[:, columns].T * errors.rx_chains * gains_of(errors, "rx", combiner)
    return filters[..., None] * heard


@pytest.mark.parametrize("run", [simulated, emulated])
@pytest.mark.parametrize("link", [LINK, LINK.replace(rx_array=(4, 4))], ids=["linear", "planar"])
def test_the_pilots_have_the_stated_errors_and_the_truth_has_none(link, run):
    faults, book = hybridce.Impairments(**ROUGH), link.codebook
    errors, channel = faults.errors(link), reference.channel(link, PATHS)
    frames = zip(book.precoders, book.combiners, book.symbols, strict=True)
    wanted = np.array([(between_chains(link, errors, channel, f, w) @ q).T for f, w, q in frames])
    pilots, truth = run(link, PATHS, 2, faults)
    assert reference.nmse_db(pilots, [wanted] * 2) < -90
    np.testing.assert_allclose(truth, [channel] * 2, atol=1e-5)


@pytest.mark.parametrize("run", [simulated, emulated])
def test_only_the_gains_of_elements_and_chains_change_the_noise(run):
    faults = hybridce.Impairments(coupling=0.5, beam_gain_db=6, filter_ripple_db=6)
    noise = run(LINK, PATHS, 4, faults, snr_db=0)[0] - run(LINK, PATHS, 4, faults)[0]
    assert noise.var() == pytest.approx(1, rel=0.04)


def test_the_same_holds_for_the_noise_of_stepped_sweeps():
    def noise(faults):
        radio = ReceiveRadio(LINK, Scene(LINK, PATHS, 0), faults, (0, 0), 0, lambda _: None)
        radio.noise_var = 1
        return next(radio.receive(np.zeros((50, LINK.tx_array.size), np.complex64))).ports

    rough = hybridce.Impairments(coupling=0.5, beam_gain_db=6)
    np.testing.assert_allclose(noise(rough), noise(hybridce.Impairments()), atol=1e-6)


def test_only_neighbours_couple():
    link = hybridce.Link(tx_array=3, rx_array=(2, 3))
    errors = hybridce.Impairments(coupling=0.1).errors(link)
    for matrix, pairs in (
        (errors.tx_coupling, [[0, 1], [1, 2]]),
        (errors.rx_coupling, [[0, 1], [0, 3], [1, 2], [1, 4], [2, 5], [3, 4], [4, 5]]),
    ):
        assert np.argwhere(np.triu(matrix)).tolist() == pairs
        np.testing.assert_array_equal(matrix, matrix.T)
        np.testing.assert_allclose(np.abs(matrix[matrix != 0]), 0.09, atol=0.01)


def test_the_filters_have_the_stated_ripple_and_delay():
    ripples = 20 * np.log10(np.abs(hybridce.Impairments(filter_ripple_db=2).errors(LINK).filters))
    np.testing.assert_allclose([ripples.max(axis=1), -ripples.min(axis=1)], 1.8, atol=0.2)
    assert 0.01 < np.abs(ripples[0] - ripples[1]).max() < 1.5
    errors = hybridce.Impairments(filter_delay=3).errors(LINK)
    delays = -np.diff(np.unwrap(np.angle(errors.filters))) / np.diff(2 * np.pi * errors.frequencies)
    rising = delays[:, delays.shape[1] // 2 :]
    assert (np.diff(rising) > 0).all()
    np.testing.assert_allclose(delays[:, [0, -1]] - rising[:, :1], 2.7, atol=0.3)


def test_a_beam_has_the_same_error_in_any_codebook():
    faults = hybridce.Impairments(beam_gain_db=2, beam_phase_deg=40)
    coarse, fine = (hybridce.Link(tx_beams=f"-60:60:{count}", rx_array=1) for count in (11, 101))
    few, many = (
        gains_of(faults.errors(link), "tx", link.codebook.precoders[..., 0].T)
        for link in (coarse, fine)
    )
    np.testing.assert_allclose(few, many[::10], atol=1e-6)
    for shares in (np.log10(np.abs(many)) * 10, np.angle(many, deg=True) / 40):
        assert np.abs(shares).max() <= 1
        assert np.diff(shares).var() == pytest.approx(2 / 3, rel=0.35)


def test_new_errors_leave_a_seeds_old_ones_as_they_were():
    gain, phase = np.random.default_rng([7, 4]).uniform(-1, 1, (2, 16))
    errors = hybridce.Impairments(array_seed=7, **ROUGH).errors(LINK)
    np.testing.assert_allclose(
        errors.rx_elements, 10 ** (gain / 10) * np.exp(1j * phase * np.pi / 9)
    )
    assert len(vars(hybridce.Impairments(element_gain_db=1).errors(LINK))) == 4


def test_a_spur_is_a_steady_tone_that_the_carrier_offset_does_not_move():
    clean, got = (samples(LINK, 2, carrier_offset=1e5, spurs=each) for each in ([], [(3e6, -6)]))
    amplitudes = (got - clean) * np.exp(-2j * np.pi * 0.15 * np.arange(got.shape[1]))
    assert np.abs(amplitudes - amplitudes[:, :1]).max() < 1e-5
    signal = np.mean(np.abs(Waveform(LINK).samples()) ** 2) * LINK.tx_chains
    np.testing.assert_allclose(np.abs(amplitudes[:, 0]) ** 2, signal * 10**-0.6, rtol=0.03)


def test_a_spur_leaks_on_pilots_as_on_samples():
    link, faults = LINK.replace(sweep_period=2e-4), hybridce.Impairments(spurs=(20e6 * 9.3 / 64, 0))
    leak = simulated(link, PATHS, 2, faults)[0] - simulated(link, PATHS, 2, None)[0]
    distances = np.pi * (link.subcarriers - 9.3)
    dirichlet = np.abs(np.sin(distances) / np.sin(distances / 64) / 64)
    np.testing.assert_allclose(
        np.abs(leak) / np.sqrt(52), np.broadcast_to(dirichlet, leak.shape), atol=1e-4
    )
    assert (
        reference.nmse_db(emulated(link, PATHS, 2, faults)[0], simulated(link, PATHS, 2, faults)[0])
        < -90
    )


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        ({"spurs": [1e6, 0, 2e6]}, "rows of"),
        ({"spurs": [(np.nan, 0)]}, "NaN"),
        ({"spurs": [(11e6, 0)]}, "half the sample rate"),
        ({"coupling": -20}, "coupling must lie in 0 to 0.5"),
        ({"filter_delay": -1}, "filter_delay"),
    ],
)
def test_bad_values_are_named(faults, cause):
    with pytest.raises(ValueError, match=cause):
        hybridce.simulate(LINK, impairments=hybridce.Impairments(**faults))


@pytest.mark.parametrize("in_table", [False, True])
def test_designed_beams_carry_data_through_rough_hardware(in_table, rng):
    faults, channel, link = hybridce.Impairments(**ROUGH), reference.channel(LINK, PATHS), LINK

    def design():
        return hybridce.design_beams(link.replace(calibration=faults.errors(link)), channel, 0.1)

    if in_table:
        first = design()
        link = link.replace(
            frames=1, codebook=hybridce.Codebook([first.precoder], [first.combiner], [[1, 1]])
        )
    beams, errors = design(), faults.errors(link)
    assert (gains_of(errors, "rx", beams.combiner) != 1).all() == in_table
    through = between_chains(link, errors, channel, beams.precoder, beams.combiner)
    streams = beams.digital_combiners.conj().swapaxes(1, 2) @ through @ beams.digital_precoders
    np.testing.assert_allclose(streams, [np.eye(2)] * 52, atol=1e-9)
    noisy = (
        beams.combiner * np.outer(errors.rx_elements, errors.rx_chains).conj()
    ) @ beams.digital_combiners
    np.testing.assert_allclose(beams.sinr, 1 / (0.1 * np.sum(np.abs(noisy) ** 2, axis=1)))

    payload, air = Payload(link, 3), emulator(link, **ROUGH)
    sent = rng.choice(hybridce.qam(16), 3 * 52 * 2)
    weights = Tag(0, "weights", {"precoder": beams.precoder, "combiner": beams.combiner})
    list(air.push(Piece(Waveform(link).samples(), [Tag(0, "sweep", 0)])))
    (heard,) = air.push(Piece(payload.modulate(sent, beams.digital_precoders), [weights]))
    got = payload.demodulate(np.array(heard.ports), beams.digital_combiners)
    np.testing.assert_allclose(got, sent, atol=1e-3)
