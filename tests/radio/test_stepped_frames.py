"""The frames of stepped sweeps: how they are found, read and sorted into a sweep."""

from fractions import Fraction

import numpy as np
import pytest
from gnuradio.hybridce.radio.samples.stream import Piece, Tag
from gnuradio.hybridce.radio.stepped.finder import Finder
from gnuradio.hybridce.radio.stepped.frame import FrameFormat, Header
from gnuradio.hybridce.radio.stepped.receiver import Receiver
from gnuradio.hybridce.radio.stepped.stepper import Array
from gnuradio.hybridce.radio.stepped.table import Dwell, Table
from hypothesis import given
from hypothesis import strategies as st
from stepped_link import RATE, STEP, powers, small_link, stream


def sorted_frames(form, *pieces):
    """One letter for each transmit beam: found, weak or missing."""
    finder = Finder(form)
    for piece in pieces:
        finder.push(piece)
    pilots, _ = Table(form, finder.heard).sweep([Dwell(0, form.beams * STEP)])
    return "".join("m" if np.isnan(p) else "fw"[int(p < 0.1)] for p in powers(pilots)[:, 0])


@given(
    header=st.builds(Header, *(st.integers(0, 2**bits - 1) for bits in (24, 12, 18))),
    grid=st.sampled_from([(64, 52), (16, None), (256, 60), (128, tuple(range(5, 60)))]),
    offset=st.floats(-0.12, 0.12),
    start=st.integers(0, 3000),
    echo=st.tuples(st.integers(1, 14), st.floats(0, 1.5)),
    scale=st.sampled_from([1e-6, 1, 3e4]),
    chunk=st.integers(500, 30000),
)
def test_a_frame_is_read_alone(header, grid, offset, start, echo, scale, chunk):
    link = small_link(fft_size=grid[0], subcarriers=grid[1])
    form, taps = FrameFormat(link, 1), np.zeros(16, complex)
    taps[[0, echo[0]]] = 1, 1j * echo[1]
    sent = form.samples(header)[0]
    assert np.abs(sent).max() < 0.801
    samples = np.convolve(np.r_[np.zeros(start), sent, np.zeros(12 * form.period)], taps)
    offset *= len(link.subcarriers) / link.fft_size
    samples *= np.exp(2j * np.pi * offset * np.arange(samples.size))
    samples += 0.3 + np.random.default_rng(start).normal(0, 0.003, (samples.size, 2)) @ [1, 1j]
    finder = Finder(form)
    for first in range(0, samples.size, chunk):
        finder.push(Piece((scale * samples[None, first : first + chunk]).astype(np.complex64)))
    (frame,) = finder.heard.frames
    assert frame.header == header
    assert -1.5 < frame.time * RATE - start < echo[0] + 1.5
    assert frame.carrier_offset / RATE == pytest.approx(offset, abs=1e-4)
    wanted = np.abs(np.fft.fft(taps, link.fft_size))[link.subcarriers]
    assert np.abs(frame.pilots[0]) / scale == pytest.approx(wanted, abs=0.08)


def test_frames_are_found_below_the_noise_and_never_in_it():
    form = FrameFormat(small_link(), STEP)
    for gain, steps in ((10 ** (-6 / 20), range(20)), (0, [])):
        finder = Finder(form)
        noise = form.waveform.level * np.sqrt(0.5)
        finder.push(Piece(stream(form, 20, lambda step, gain=gain: gain, noise=noise)))
        assert [frame.header.step for frame in finder.heard.frames] == list(steps)


@pytest.mark.parametrize(
    ("heard", "lost", "wanted"),
    [
        ({1, 24}, (), "wf" + "w" * 22),
        ({1, 24}, (0, 9, 23), "mf" + "w" * 7 + "m" + "w" * 13 + "m"),
        # The header tells that an older step was lost, but not which.
        ({1, 24}, (3,), "wfmmmm" + "w" * 18),
    ],
)
def test_headers_tell_weak_frames_from_those_that_were_not_sent(heard, lost, wanted):
    form = FrameFormat(small_link(tx_array=24, rx_array=1), STEP)
    assert sorted_frames(form, Piece(stream(form, 25, heard.__contains__, lost))) == wanted


def test_steps_before_the_transmitter_started_are_missing():
    form = FrameFormat(small_link(rx_array=1), STEP)
    samples = np.roll(stream(form, 3), round(2 * STEP * RATE))
    samples[:, : round(2 * STEP * RATE)] = 0
    assert sorted_frames(form, Piece(samples)) == "ffmm"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("fault", ["nan", "huge", "overflow", "jammed header"])
def test_a_strong_frame_that_was_hit_is_missing_and_not_weak(fault):
    form = FrameFormat(small_link(rx_array=1), STEP)
    samples, start = stream(form, 5), round(2.5 * STEP * RATE)
    pieces = [Piece(samples)]
    if fault == "overflow":
        tag = Tag(0, "rx_time", Fraction(start + 3000, RATE))
        pieces = [Piece(samples[:, : start - 50]), Piece(samples[:, start + 3000 :], [tag])]
    elif fault == "jammed header":
        samples[0, start + 2000 : start + 3000] = 30
    else:
        samples[0, start + 700] = np.nan if fault == "nan" else 3e38
    assert sorted_frames(form, *pieces) == "ffmf"


@pytest.mark.parametrize("jump", [-500, 10**9])
def test_a_receiver_with_one_beam_follows_a_clock_that_is_set(jump):
    form = FrameFormat(small_link(rx_array=1), STEP)
    receiver, samples = Receiver(form, Array(None, 0, 1), None, print), stream(form, 6)
    pieces = [Piece(samples, [Tag(0, "rx_time", Fraction(at))]) for at in (600, 600 + jump)]
    sweeps = [tags for piece in pieces for _, tags in receiver.push(piece)]
    assert len(sweeps) <= 3
    assert (sweeps[-1]["rx_time"], sweeps[-1]["frames_found"]) == (600 + jump, 4)


def test_times_follow_the_rate_that_the_radio_reports():
    form = FrameFormat(small_link(), STEP)
    finder, samples, start = Finder(form), stream(form, 3), Tag(0, "rx_time", Fraction(0))
    finder.push(Piece(samples, [start, Tag(0, "rx_rate", RATE + 15.0)]))
    assert finder.heard.frames[2].time == pytest.approx(2.5 * STEP * RATE / (RATE + 15), abs=1e-7)
    with pytest.raises(ValueError, match="the radio runs at 201000 samples"):
        Finder(form).push(Piece(samples, [start, Tag(0, "rx_rate", 201e3)]))
