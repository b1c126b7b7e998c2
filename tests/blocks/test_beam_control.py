from fractions import Fraction

import numpy as np
import pmt
import pytest
from flowgraphs import Graph, messages, tag
from gnuradio import hybridce
from gnuradio.hybridce.radio.beams.beam_schedule import BeamSchedule, LearnedTiming, SharedTiming
from gnuradio.hybridce.radio.beams.gpio import PinCommand
from radios import Testbed, radio_link, run_until_scored, steer

INDEX = hybridce.Gpio([0, 1, 2, 4, 7], bank="FP0A")
PULSES = hybridce.Gpio(step_pin=3, reset_pin=5)
BEAMS = [0, 1, 2, 3, 0, 1, 2, 3, *range(30)]


def field(dictionary, key):
    return pmt.dict_ref(dictionary, pmt.intern(key), pmt.PMT_NIL)


def read_as_gr_uhd(message):
    """The calls of msg_handler_command and _cmd_handler_gpio. A wrong type raises."""
    assert pmt.is_dict(message)
    assert pmt.dict_has_key(message, pmt.intern("time"))
    time, gpio = field(message, "time"), field(message, "gpio")
    time = (
        None
        if pmt.is_null(time)
        else pmt.to_uint64(pmt.car(time)) + Fraction(pmt.to_double(pmt.cdr(time)))
    )
    if pmt.is_null(gpio):
        return time, None
    names = [pmt.symbol_to_string(field(gpio, key)) for key in ("bank", "attr")]
    return time, (*names, *(pmt.to_double(field(gpio, key)) for key in ("value", "mask")))


def test_commands_have_the_types_that_gr_uhd_reads():
    link, graph = radio_link(sweep_period=0.02), Graph()
    control = hybridce.beam_control(link, INDEX, clock=lambda: 1.8e9 + 0.001, sweeps=1)
    commands, plain = graph.store(control, "command"), graph.store(control, "beam")
    graph.run()
    read = [read_as_gr_uhd(commands.get_message(i)) for i in range(commands.num_messages())]
    mask = 0b10010111
    set_up = [("FP0A", "CTRL", 0, mask), ("FP0A", "OUT", 0, mask), ("FP0A", "DDR", mask, mask)]
    assert read[:3] == [(None, write) for write in set_up]
    assert read[-1] == (None, None)
    timed = [(time, write) for time, write in read if time]
    assert [write[2] for _, write in timed] == [b & 7 | (b & 8) << 1 | (b & 16) << 3 for b in BEAMS]
    offsets = [round((time - 1_800_000_000 - Fraction(1, 50)) * 20_000_000) for time, _ in timed]
    assert offsets == list(link.layout.switches()[0])
    assert [message["beam"] for message in messages(plain)] == BEAMS


@pytest.mark.parametrize("gpio", [INDEX, PULSES])
def test_the_radios_queue_never_fills(gpio):
    link = radio_link(guard_time=1e-3, sweep_period=0.05)
    schedule = BeamSchedule(link, SharedTiming(link), [gpio], 0, queue_depth=5)
    waiting, deepest = [], 0
    for tick in range(2000):
        now = Fraction(tick, 10_000)
        if schedule.finished:
            schedule.plan(now)
        fresh = [e.time for e in schedule.release(now) if isinstance(e, PinCommand) and e.time]
        assert all(now < time <= now + Fraction(1, 10) for time in fresh)
        waiting = [time for time in waiting + fresh if time >= now]
        deepest = max(deepest, len(waiting))
    assert (deepest, schedule.sweeps) == (5, 4)


@pytest.mark.parametrize("period", [None, 0.01])
def test_the_period_is_learned_despite_missed_sweeps_and_a_restart(period):
    timing, step = (
        LearnedTiming(radio_link(sweep_period=period)),
        Fraction(1, 100) * Fraction(1_000_020, 10**6),
    )
    for first in (Fraction(5), Fraction(7) + Fraction(1, 300)):
        for count in (0, 2, 3, 4, 7):
            timing.observe(first + count * step)
        assert float(timing.next_sweep(first + 9 * step - step / 3) - first) == pytest.approx(
            9 * step, abs=1e-9
        )


@pytest.mark.parametrize("gpios", [(INDEX, PULSES), (PULSES, INDEX)])
def test_radios_that_share_a_clock(gpios):
    link = radio_link(sample_rate=1e6, guard_time=2e-5, sweep_period=0.03)
    faults = hybridce.Impairments(settling_time=1e-5, carrier_offset=1e3)
    graph = Testbed(link, 0, bursts=True, tx_gpio=gpios[0], rx_gpio=gpios[1], impairments=faults)
    steer(graph, "tx", gpios[0])
    steer(graph, "rx", gpios[1])
    nmse_db, counts = run_until_scored(graph, 4)
    assert nmse_db < -28
    assert counts == {"late_bursts": 0, "late_commands": 0}


def test_without_commands_the_beams_stand_still():
    graph = Testbed(radio_link(), 2, rx_gpio=INDEX)
    graph.run()
    assert graph.score.nmse_db() > -3


def test_a_receiver_that_finds_the_period_itself():
    link = radio_link(sample_rate=1e6, guard_time=4e-5, sweep_period=0.03)
    faults = hybridce.Impairments(start_delay=12_345, clock_offset_ppm=20, settling_time=1e-5)
    graph = Testbed(link, 0, await_beams=True, rx_gpio=PULSES, impairments=faults)
    control = steer(graph, "rx", PULSES, timing="learned")
    graph.msg_connect(graph.sync, "sync", control, "sync")
    graph.msg_connect(control, "scheduled", graph.sync, "scheduled")
    nmse_db, _ = run_until_scored(graph, 5)
    assert graph.sync.counts()["unscheduled"] >= 2
    assert nmse_db < -22


def test_a_command_time_stays_in_force_and_a_tag_does_not_set_it():
    link = hybridce.Link(tx_chains=1, rx_chains=1, frames=4, sample_rate=1000, delay_taps=1)

    def command(beam, time=None):
        gpio = pmt.to_pmt({"bank": "FP0", "attr": "OUT", "value": float(beam), "mask": 3.0})
        message = pmt.dict_add(pmt.make_dict(), pmt.intern("gpio"), gpio)
        pair = pmt.cons(pmt.from_uint64(0), pmt.from_double(time or 0))
        return pmt.dict_add(message, pmt.intern("time"), pair) if time else message

    commands = [tag(0, "tx_command", command(1, 0.005)), tag(0, "tx_command", command(2))]
    graph, channel = Graph(), hybridce.hybrid_channel(link, 1, None, tx_gpio=hybridce.Gpio([0, 1]))
    sink = graph.sink(graph.feed(channel, np.ones((1, 10)), commands))
    graph.run()
    assert list(np.flatnonzero(np.diff(sink.data()))) == [4]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [({}, "either pins"), ({"pins": [1, 1]}, "twice"), ({"pins": [0, 1]}, "30 frames need 5 pins")],
)
def test_bad_pins(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        hybridce.beam_control(radio_link(), hybridce.Gpio(**arguments))
