"""Each end's own table of beams, and the words that select them."""

from fractions import Fraction

import numpy as np
import pytest
from flowgraphs import Graph, messages
from gnuradio import hybridce
from gnuradio.hybridce.radio.beams.beam_schedule import BeamSchedule, LearnedTiming, SharedTiming
from gnuradio.hybridce.radio.beams.gpio import PinCommand, PinDecoder
from hypothesis import given
from hypothesis import strategies as st
from radios import Testbed, radio_link, run_until_scored, steer

Gpio = hybridce.Gpio


def steered(**changes):
    sizes = {"tx_array": 4, "rx_array": 8, "rx_chains": 1, "frames": None, "tx_beams": "dft"}
    return radio_link(**sizes | {"sample_rate": 1e6, "guard_time": 2e-5} | changes)


def writes(link, gpios, timing=SharedTiming, plans=1):
    schedule, found = BeamSchedule(link, timing(link), gpios, 0, 1000), []
    for _ in range(plans):
        schedule.plan(Fraction(0))
        found += [e for e in schedule.release(Fraction(100)) if isinstance(e, PinCommand)]
    return found


def test_a_table_holds_each_beam_once_whatever_the_symbols():
    link = steered()
    book = link.codebook
    symbols = book.symbols * 1j ** np.arange(32)[:, None]
    link = link.replace(codebook=hybridce.Codebook(book.precoders, book.combiners, symbols))
    for end, count, weights in (("tx", 4, book.precoders), ("rx", 8, book.combiners)):
        table = hybridce.beam_table(link, end)
        assert len(table.weights) == count
        np.testing.assert_array_equal(table.weights[table.of_frame], weights)


def test_a_word_carries_its_code_the_fixed_fields_and_a_latch():
    gpio = Gpio([0, 1, 2], codes=[7, 5], fixed={4: 1, (6, 5): 2}, latch_pin=9)
    found = [(c.time, c.value) for c in gpio.select(1, Fraction(10), Fraction(2))]
    assert found == [(9, 0b0110101), (10, 0b1000110101), (12, 0b0110101)]
    assert gpio.mask == 0b1001110111
    assert gpio.set_up()[1].value == 0b0110000


@given(st.permutations(range(12)), st.permutations(range(8)), st.lists(st.integers(0, 7)))
def test_an_array_reads_any_wiring_and_moves_only_at_the_latch(pins, codes, beams):
    gpio = Gpio(pins[:3], codes=codes, fixed={tuple(pins[3:6]): 5}, latch_pin=pins[6])
    decoder, last = PinDecoder(gpio), 0
    for beam in beams:
        commands = gpio.select(beam, Fraction(1), Fraction(1))
        assert [decoder.write(command) for command in commands] == [last, beam, beam]
        last = beam


def test_two_arrays_on_one_radio_share_their_writes():
    link = steered()
    found = writes(link, [Gpio([0, 1], end="tx"), Gpio([2, 3, 4], end="rx")])
    timed, levels, words = [c for c in found if c.time], 0, []
    for command in timed:
        levels = levels & ~command.mask | command.value
        words.append(levels)
    tx, rx = (hybridce.beam_table(link, end).of_frame for end in ("tx", "rx"))
    assert words == [tx[m] + 4 * rx[m] for m in link.layout.switches()[1]]
    assert [c.time for c in timed] == sorted({c.time for c in timed})


@pytest.mark.parametrize(("end", "count"), [("tx", 4), ("rx", 8)])
def test_a_receiver_that_has_found_nothing_tries_another_beam_at_each_step(end, count):
    found = writes(steered(), [Gpio(range(3), end=end)], LearnedTiming, count)
    assert [c.value for c in found if c.time] == list(range(count))


def test_plain_messages_name_the_beam_of_each_end():
    link, graph = steered(), Graph()
    store = graph.store(hybridce.beam_control(link, sweeps=1), "beam")
    graph.run()
    assert len({(m["tx_beam"], m["rx_beam"]) for m in messages(store)}) == 32
    assert max(m["tx_beam"] for m in messages(store)) == 3


@pytest.mark.parametrize(
    ("preamble_beams", "tx"),
    [
        ("first", Gpio(step_pin=0, reset_pin=1, end="tx")),
        ("wide", Gpio([0, 1, 2], end="tx", fixed={5: 1}, codes=[6, 5, 4, 3, 2, 1])),
    ],
)
def test_arrays_that_hold_only_their_own_beams_give_the_channel(preamble_beams, tx):
    link = steered(sweep_period=0.03, preamble_beams=preamble_beams)
    rx = Gpio(range(4), end="rx", latch_pin=8)
    graph = Testbed(link, 0, 20, bursts=True, tx_gpio=tx, rx_gpio=rx)
    steer(graph, "tx", tx)
    steer(graph, "rx", rx)
    nmse_db, _ = run_until_scored(graph, 2)
    assert nmse_db < -25


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Gpio([0, 1], end="rx"), "8 rx beams need 3 pins"),
        (lambda: Gpio([0, 1], end="both"), "end"),
        (lambda: Gpio([0, 1], end="tx", codes=[0, 1, 2]), "4 tx beams need as many codes"),
        (lambda: Gpio([0, 1], codes=[0, 4]), "a code"),
        (lambda: Gpio([0, 1], codes=[1, 1]), "same code"),
        (lambda: Gpio([0, 1], fixed={1: 0}), "twice"),
        (lambda: Gpio([0, 1], fixed={(2, 3): 4}), "number on the pins"),
        (lambda: Gpio([0, 1], fixed=3), "fixed must map"),
        (lambda: Gpio(step_pin=0, reset_pin=1, latch_pin=2), "go with pins"),
        (lambda: Gpio(step_pin=0, reset_pin=1), "step pulses cannot reach"),
        (lambda: [Gpio([0, 1], end="tx"), Gpio([1, 2, 3], end="rx")], "two arrays"),
    ],
)
def test_bad_words(make, cause):
    with pytest.raises(ValueError, match=cause):
        hybridce.beam_control(steered(preamble_beams="varied"), make())
