"""Each fault of the simulated radios, against its formula."""

from fractions import Fraction

import numpy as np
import pmt
import pytest
import reference
from flowgraphs import Graph, streams, tag, tags
from gnuradio import hybridce
from gnuradio.hybridce.emulation.front_end import SampleClockOffset
from gnuradio.hybridce.radio.reception.receiver import Receiver
from gnuradio.hybridce.radio.samples.stream import Piece
from radios import PATHS, radio_link, receive, samples

LINK = radio_link(preamble=False, rolloff=0.8)


@pytest.fixture(scope="module")
def clean():
    return samples(LINK, 3)


def test_start_offset_and_dc(clean):
    got = samples(LINK, 3, start_delay=77, carrier_offset=1e5, dc_offset=0.1j)
    turn = np.exp(2j * np.pi * 1e5 / 20e6 * np.arange(got.shape[1]))
    np.testing.assert_allclose(got, np.pad(clean, ((0, 0), (77, 0))) * turn + 0.1j, atol=1e-5)


def test_phase_noise_is_a_common_random_walk():
    clean, noisy = samples(LINK, 40), samples(LINK, 40, phase_noise=0.1)
    phases = np.angle(noisy * clean.conj())[:, 40::80]
    np.testing.assert_allclose(np.exp(1j * phases[0]), np.exp(1j * phases[1]), atol=1e-3)
    assert np.diff(np.unwrap(phases[0])).std() == pytest.approx(0.1, rel=0.1)


def test_iq_imbalance_and_adc(clean):
    quadrature = 10**0.05 * (clean.imag * np.cos(np.pi / 36) - clean.real * np.sin(np.pi / 36))
    got = samples(LINK, 3, iq_gain_db=1, iq_phase_deg=5)
    np.testing.assert_allclose(got, clean.real + 1j * quadrature, atol=1e-5)
    got = samples(LINK, 3, adc_bits=3, adc_full_scale=1)
    assert set(got.real.ravel()) == set(np.arange(-4, 4) / 4)
    assert np.abs(got.imag - clean.imag.clip(-1, 0.75)).max() <= 0.125


def test_a_fast_clock_stretches_a_tone(each_build):
    tone = np.exp(2j * np.pi * 0.4 * np.arange(6000))[None].astype(np.complex64)
    sampler = SampleClockOffset(1, 300)
    got = np.hstack([sampler.apply(Piece(part)).ports for part in np.array_split(tone, 9, 1)])[0]
    expected = np.exp(2j * np.pi * 0.4 / 1.0003 * np.arange(got.size))
    assert np.abs(got - expected)[20:].max() < 1e-3


def pilots(link, **faults):
    return next(Receiver(link).sweeps(receive(link, 1, **faults)))[0]


def test_element_and_chain_errors():
    faults = {"element_gain_db": 2, "element_phase_deg": 30, "chain_phase_deg": 180}
    errors, book = hybridce.Impairments(**faults).errors(LINK), LINK.codebook
    assert 20 < np.abs(np.angle(errors.rx_elements, deg=True)).max() <= 30
    seen = errors.rx_elements[:, None] * reference.channel(LINK, PATHS) * errors.tx_elements
    sent = hybridce.Codebook(book.precoders, book.combiners, book.symbols * errors.tx_chains)
    expected = reference.pilots(LINK.replace(codebook=sent), seen) * errors.rx_chains[:, None]
    assert reference.nmse_db(pilots(LINK, **faults), expected) < -110


def test_a_guard_time_covers_the_settling():
    expected = reference.pilots(LINK, reference.channel(LINK, PATHS))
    assert reference.nmse_db(pilots(LINK, settling_time=2e-6), expected) > -10
    assert (
        reference.nmse_db(pilots(LINK.replace(guard_time=3e-6), settling_time=2e-6), expected)
        < -110
    )


def test_overflows_drop_samples_and_tag_the_time(clean):
    pieces = list(receive(LINK, 3, overflow_rate=2e4, overflow_length=100))
    position, gaps = 0, 0
    for piece in pieces:
        if (time := piece.first_tags().get("rx_time")) is not None:
            assert time * 20_000_000 in (0, position + 100)
            position, gaps = int(time * 20_000_000), gaps + 1
        np.testing.assert_array_equal(piece.ports, clean[:, position : position + piece.length])
        position += piece.length
    assert gaps > 3


def test_faults_do_not_depend_on_the_schedulers_cuts():
    faults = hybridce.Impairments(
        start_delay=50,
        carrier_offset=3e4,
        clock_offset_ppm=80,
        phase_noise=0.1,
        overflow_rate=1e4,
        overflow_length=90,
    )

    def run(most):
        graph, channel = Graph(), hybridce.hybrid_channel(LINK, 3, impairments=faults)
        sinks = graph.sinks(graph.chain(hybridce.training_sequencer(LINK, 3), channel, 2), 2)
        graph.run(most)
        return streams(sinks), tags(sinks[0], "rx_time"), tags(sinks[0], "sweep")

    whole, cut = run(10**6), run(37)
    np.testing.assert_allclose(cut[0], whole[0], atol=1e-6)
    assert cut[1:] == whole[1:]


def test_bursts_are_timed_as_the_usrp_sink_wants():
    link, graph = radio_link(tx_chains=1, sweep_period=0.25, guard_time=5e-6), Graph()
    sink = graph.sink(hybridce.training_sequencer(link, 3, True, clock=lambda: 1.8e9 + 0.1))
    graph.run()
    length = link.sweep_length
    assert tags(sink, "tx_sob") == [(n * length, True) for n in range(3)]
    assert tags(sink, "tx_eob") == [(n * length - 1, True) for n in (1, 2, 3)]
    times = [t.value for t in sink.tags() if pmt.symbol_to_string(t.key) == "tx_time"]
    assert all(pmt.is_tuple(time) and pmt.is_uint64(pmt.tuple_ref(time, 0)) for time in times)
    seconds = [sum(map(Fraction, pmt.to_python(time))) - 1_800_000_000 for time in times]
    assert seconds == [0.75, 1, 1.25]
    assert np.abs(sink.data()).max() == pytest.approx(0.8)


def test_the_channel_sends_a_burst_at_its_time_and_drops_a_late_one():
    link, graph = hybridce.Link(tx_chains=1, rx_chains=1, sample_rate=1000, delay_taps=1), Graph()
    times = [
        tag(at, "tx_time", (0, seconds)) for at, seconds in ((0, 0.02), (5, 0.021), (10, 0.04))
    ]
    channel = hybridce.hybrid_channel(link, 1, None)
    sink = graph.sink(graph.feed(channel, np.ones((1, 15)), times))
    graph.run()
    assert list(np.flatnonzero(sink.data())) == [*range(20, 25), *range(40, 45)]
    assert channel.counts()["late_bursts"] == 1
