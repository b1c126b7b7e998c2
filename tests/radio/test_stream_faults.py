"""A stream can do anything. The receiver goes on, corrects what it can, and names the cause."""

from fractions import Fraction

import numpy as np
import pmt
import pytest
import reference
from flowgraphs import Graph
from gnuradio import blocks, hybridce
from gnuradio.hybridce.cli import main
from gnuradio.hybridce.radio.reception.receiver import Receiver
from gnuradio.hybridce.radio.samples.stream import Piece, Tag
from hypothesis import given
from hypothesis import strategies as st
from radios import PATHS, radio_link, samples
from scipy import signal

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

LINK = radio_link(sweep_period=8e-4)
PERIOD, DELAY = LINK.period_length, 700
STREAM = samples(LINK, 5, PATHS, 0.1, start_delay=DELAY, carrier_offset=31e3)


def receive(stream, link=LINK, tags=()):
    """The pilots, the starts and the faults of the sweeps."""
    found = list(Receiver(link).sweeps([Piece(np.ascontiguousarray(stream, np.complex64), tags)]))
    starts = [float(tags["rx_time"]) * link.sample_rate for _, tags in found]
    return [y for y, _ in found], np.array(starts), [tags["faults"] for _, tags in found]


def cause(stream):
    receiver = Receiver(LINK)
    assert not list(receiver.sweeps([Piece(np.ascontiguousarray(stream, np.complex64))]))
    return receiver.explain()


def error_db(pilots, link=LINK):
    """Of the worst sweep, up to a gain and a delay. The noise alone gives -12 dB."""
    truth = reference.pilots(link, reference.channel(link, PATHS))
    delay_phasors = np.exp(
        2j * np.pi * np.outer(link.subcarriers, np.arange(-8, 8, 0.02)) / link.fft_size
    )
    pilots = np.array(pilots, complex)
    overlaps = np.abs(np.sum(pilots * truth.conj(), axis=(1, 2)) @ delay_phasors).max(axis=1) ** 2
    energies = np.sum(np.abs(pilots) ** 2, axis=(1, 2, 3)) * np.sum(np.abs(truth) ** 2)
    return 10 * np.log10(np.max(1 - overlaps / energies))


def at_rate(stream, ratio):
    return signal.resample(stream, round(stream.shape[1] * ratio), axis=1)


@pytest.mark.parametrize("noise", [0, 1e-4, 3])
@pytest.mark.parametrize(
    "changes", [{}, {"frames": None, "tx_beams": "dft", "preamble_beams": "wide"}, {"frames": 1}]
)
@pytest.mark.parametrize("bits", [0, 10])
def test_a_good_stream_has_no_fault(noise, changes, bits):
    link = radio_link(**changes)
    stream = samples(link, 3, PATHS, noise, adc_bits=bits, dc_offset=0.1, clock_offset_ppm=5)
    assert set(receive(stream, link)[2]) == {""}


@pytest.mark.parametrize("moved", [-1536, -768, -256, -37, 256, 768, 3072])
def test_sweeps_after_a_slip_are_found_at_their_true_start(moved):
    cut = DELAY + 3 * PERIOD - 2000
    _, starts, _ = receive(np.hstack([STREAM[:, :cut], STREAM[:, cut - moved :]]))
    wanted = DELAY + PERIOD * np.arange(5) + moved * (np.arange(5) > 2)
    np.testing.assert_allclose(starts, wanted, atol=5)


@pytest.mark.parametrize("heard", range(4))
@pytest.mark.parametrize("beams", ["first", "wide"])
def test_one_beam_of_the_preamble_places_a_sweep(heard, beams, rng):
    link = radio_link(rx_chains=1, preamble_beams=beams, sweep_period=8e-4)
    stream, (switches, entries) = samples(link, 1, start_delay=3000), link.layout.switches()
    for start, stop, entry in zip(np.r_[0, switches[1:8]], switches[1:9], entries, strict=False):
        stream[:, 3000 + start : 3000 + stop] *= entry == entries[heard]
    _, starts, _ = receive(stream + 0.05 * reference.noise(rng, *stream.shape), link)
    np.testing.assert_allclose(starts, [3000], atol=5)


@pytest.mark.parametrize(("level", "count"), [(0.08, 5), (0, 4)])
def test_a_sweep_in_a_deep_fade_is_found_where_it_is_due(level, count, rng):
    stream = samples(LINK, 5, start_delay=DELAY, carrier_offset=31e3)
    stream /= np.std(stream[:, DELAY : DELAY + LINK.layout.preamble])
    stream[:, DELAY + 2 * PERIOD : DELAY + 3 * PERIOD] *= level
    _, starts, _ = receive(stream + reference.noise(rng, *stream.shape))
    assert len(starts) == count
    np.testing.assert_allclose(starts % PERIOD, DELAY, atol=8)


@given(
    st.integers(0, 2 * PERIOD),
    st.floats(1e3, 3e38),
    st.sampled_from([1, -1j, 1 + 1j]),
    st.integers(1, 3),
)
def test_a_huge_sample_costs_no_sweep(at, size, turn, count):
    stream = STREAM[:, : 3 * PERIOD].copy()
    stream[0, at : at + count] = size * turn
    pilots, starts, _ = receive(stream)
    np.testing.assert_allclose(starts % PERIOD, [DELAY] * 3, atol=5)
    assert error_db(pilots) < -10


@pytest.mark.parametrize("size", [1e-42, 1e-20, 1e6, 1e12, 1e25, 3e38])
def test_a_burst_of_any_size_costs_only_its_sweep(size, rng):
    stream, at = STREAM.copy(), DELAY + PERIOD + 2000
    stream[:, at : at + 3000] = size * np.exp(2j * np.pi * rng.random(3000))
    numbers = set(np.round(receive(stream)[1] / PERIOD))
    assert numbers >= {0, 2, 3, 4}


@pytest.mark.parametrize("scale", [1e-9, 3e4, 1e12])
def test_the_scale_changes_nothing(scale):
    plain, scaled = (next(Receiver(LINK).sweeps([Piece(STREAM * s)])) for s in (1, scale))
    np.testing.assert_allclose(scaled[0] / scale, plain[0], atol=1e-3)
    assert scaled[1]["noise_var"] == pytest.approx(plain[1]["noise_var"] * scale**2, rel=1e-3)


@pytest.mark.parametrize("preamble", [True, False])
@pytest.mark.parametrize("rounded", [lambda t: Fraction(float(t)), lambda t: round(t, 6)])
def test_rounded_time_tags_are_no_gap(rounded, preamble):
    link, date = LINK.replace(preamble=preamble), 1_800_000_000 + Fraction(1, 7)
    stream = samples(link, 3, PATHS, 0.1)
    offsets = range(0, stream.shape[1], 1013)
    tags = [Tag(at, "rx_time", rounded(date + Fraction(at, 20_000_000))) for at in offsets]
    receiver = Receiver(link)
    assert len(list(receiver.sweeps([Piece(stream, tags)]))) == 3
    assert receiver.cut_short == 0


@pytest.mark.parametrize("level", [0.5, 1.5, 2.5])
@pytest.mark.parametrize("kind", ["parts", "envelope", "8 bits"])
def test_clipping_is_named(kind, level):
    stream = STREAM / STREAM.real.std() / level
    if kind == "envelope":
        stream = stream / np.maximum(np.abs(stream), 1)
    else:
        stream = stream.real.clip(-1, 1) + 1j * stream.imag.clip(-1, 1)
    said = receive(np.round(stream * 127) if kind == "8 bits" else stream)[2]
    assert [text.split(":")[0] for text in said] == ["clipping"] * 5


@pytest.mark.parametrize(
    ("invert", "text"),
    [
        (np.conj, "negated, which"),
        (lambda x: x.imag + 1j * x.real, "negated, which"),
        (lambda x: np.array([x[0], x[1].conj()]), "on chain 1, which"),
    ],
)
def test_an_inverted_spectrum_is_corrected(invert, text):
    pilots, starts, said = receive(invert(STREAM))
    np.testing.assert_allclose(starts, DELAY + PERIOD * np.arange(5), atol=5)
    assert error_db(pilots) < -10
    assert all(each.startswith("inverted spectrum") and text in each for each in said)


@pytest.mark.parametrize("ppm", [-15000, -8000, -500, 400, 2000, 8065, 15000])
def test_a_rate_that_is_a_little_wrong_is_corrected(ppm):
    pilots, starts, said = receive(at_rate(STREAM, 1 + ppm * 1e-6))
    np.testing.assert_allclose(starts / (1 + ppm * 1e-6), DELAY + PERIOD * np.arange(5), atol=8)
    assert error_db(pilots) < -9
    assert all(each.startswith("wrong sample rate") for each in said)
    assert ("faster" if ppm > 0 else "slower") in said[-1]


@pytest.mark.parametrize("ratio", [0.9, 1.024, 1.25, 2, 3.072])
def test_any_other_rate_is_named(ratio):
    receiver = Receiver(LINK)
    found = list(receiver.sweeps([Piece(at_rate(STREAM, ratio).astype(np.complex64))]))
    text = found[-1][1]["faults"] if found else receiver.explain()
    assert text.startswith("wrong sample rate")
    assert float(text.split("as at ")[1].split()[0]) == pytest.approx(20 * ratio, rel=1e-3)


@pytest.mark.parametrize(
    ("stored", "read", "text"),
    [
        ("<i2", "cf32_le", "read as ci16_le"),
        ("i1", "cf32_le", "read as ci8"),
        ("<f8", "cf32_le", "read as cf64_le"),
        (">f4", "cf32_le", "read as cf32_be"),
        ("<f4", "ci16_le", "read as cf32_le"),
        (">i2", "ci16_le", "read as ci16_be"),
        ("<i2", "ci8", "read as ci16_le"),
        ("i1", "cu8", "signed, unsigned"),
    ],
)
def test_a_wrong_format_is_named(stored, read, text, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    parts = np.ascontiguousarray(STREAM.T).view(np.float32) / np.abs(STREAM).max()
    (parts * {"i1": 100, "i2": 9000}.get(stored[-2:], 1)).astype(stored).tofile("raw.dat")
    hybridce.save_link("link.npz", LINK)
    main(["replay", "raw.dat", "--link", "link.npz", "--datatype", read, "--output", "out.npz"])
    said = capfd.readouterr().err
    assert "wrong sample format" in said
    assert text in said


def test_streams_without_a_sweep_have_their_causes(rng):
    assert cause(reference.noise(rng, 2, 10**5)) == ""
    assert cause(np.zeros((2, 10**5))).startswith("dead chain")
    assert "real" in cause(reference.noise(rng, 2, 10**5).real)


@pytest.mark.parametrize("left", [0, 0.01, 1])
def test_a_dead_chain_is_named(left, rng):
    stream = STREAM.copy()
    stream[1] = left * STREAM[1, :DELAY].std() * reference.noise(rng, stream.shape[1])
    said = receive(stream)[2]
    assert len(said) == 5
    assert all(text.startswith("dead chain: no signal on receive chain 1,") for text in said)


def test_the_command_tells_and_stores_the_faults(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    STREAM.conj().T.tofile("raw.dat")
    hybridce.save_link("link.npz", LINK)
    assert main(["replay", "raw.dat", "--link", "link.npz", "--output", "out.npz"]) == 0
    assert "In 5 of 5 sweeps, inverted spectrum" in capfd.readouterr().err
    assert np.load("out.npz")["faults"][4].startswith("inverted spectrum")


@pytest.mark.parametrize(
    ("stream", "fault", "sweeps"),
    [
        (STREAM.conj(), "inverted spectrum", 5),
        (at_rate(STREAM, 2), "wrong sample rate", 0),
        (np.where(np.arange(STREAM.shape[1]) == 9000, 3e38, STREAM), "invalid samples", 5),
    ],
)
def test_the_blocks_tell_the_faults(stream, fault, sweeps):
    graph, sync, estimator = Graph(), hybridce.sweep_sync(LINK), hybridce.channel_estimator(LINK)
    for port, chain in enumerate(stream):
        graph.connect(blocks.vector_source_c(chain.tolist()), (sync, port))
    graph.sink(graph.chain(sync, estimator, 2), 0, LINK.channel_size)
    graph.msg_connect(estimator, "metrics", metrics := blocks.message_debug(), "store")
    graph.run()
    assert metrics.num_messages() == sweeps
    said = pmt.to_python(metrics.get_message(0))["faults"] if sweeps else sync.faults()
    assert said.startswith(fault)
