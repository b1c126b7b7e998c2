import numpy as np
import pytest
from gnuradio import hybridce
from gnuradio.hybridce.radio.modulation.waveform import Waveform
from gnuradio.hybridce.radio.reception.receiver import Receiver
from radios import Testbed, radio_link, receive


def dft_link(preamble_beams="wide", **changes):
    sizes = {"tx_array": 16, "rx_array": 16, "rx_chains": 1, "frames": None, "tx_beams": "dft"}
    return radio_link(**sizes | changes, preamble_beams=preamble_beams)


def preamble_gains(link, rng):
    """The mean power of the preamble's entries for paths from random directions."""
    book, entries = link.switched_codebook, link.layout.switches()[1][:8]
    rx, tx = (
        np.exp(1j * np.pi * np.indices(array.shape).reshape(2, -1).T @ rng.uniform(-1, 1, (2, 500)))
        for array in (link.rx_array, link.tx_array)
    )
    heard = np.einsum("mnl,np->mlp", book.combiners[entries].conj(), rx)
    return np.mean(np.abs(heard * (book.sent[entries] @ tx.conj())[:, None]) ** 2, axis=(0, 1))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"rx_array": (4, 8), "tx_array": (4, 1), "rx_chains": 3, "tx_chains": 2},
        {"wiring": "subarrays", "rx_chains": 4, "tx_chains": 2},
    ],
)
def test_wide_beams_hear_all_directions_alike(changes, rng):
    np.testing.assert_allclose(preamble_gains(dft_link(**changes), rng), 1)


@pytest.mark.parametrize("size", [3, 6, 10, 12, 24, (3, 6), (6, 6)])
def test_wide_beams_of_other_arrays_have_no_null(size, rng):
    assert preamble_gains(dft_link(tx_array=2, rx_array=size), rng).min() > 0.1


def test_varied_beams_are_frames_from_each_quarter():
    link = dft_link("varied")
    assert link.switched_codebook is link.codebook
    for index in np.divmod(link.layout.switches()[1][:4], 16):
        assert sorted(index // 4) == [0, 1, 2, 3]


def test_the_frames_stay_as_they_are():
    wide, first = dft_link(), dft_link("first")
    np.testing.assert_array_equal(Waveform(wide).samples(), Waveform(first).samples())
    assert list(wide.layout.switches()[1]) == [*range(256, 260), 259, 258, 257, 256, *range(256)]


def test_an_array_of_whole_beams_cannot_be_wide():
    with pytest.raises(ValueError, match=r'the rx end selects one whole beam.*"varied"'):
        dft_link(rx_beams="each")


def test_a_flowgraph_follows_the_wide_beams():
    graph = Testbed(dft_link(tx_array=8, rx_array=8), 3, 0)
    graph.run()
    assert graph.values("sweep") == [0, 1, 2]
    assert graph.score.nmse_db() < -15


def test_files_keep_the_choice(command, tmp_path):
    ends = ("--tx-array", "4", "--rx-array", "4", "--preamble-beams", "wide")
    command("codebook", *ends, "--output", "link.npz")
    assert np.load(tmp_path / "link.npz")["format_version"] == 2
    link = hybridce.load_link(tmp_path / "link.npz")
    assert (link.preamble_beams, link.frames) == ("wide", 16)
    command("codebook", "link.npz", "--phase-bits", "2", "--output", "codes.csv")
    table = hybridce.load_codebook(tmp_path / "codes.csv")
    np.testing.assert_allclose(table.sent, link.switched_codebook.sent, atol=1e-8)
    # A link that is made from the table asks the arrays for no further entry.
    again = hybridce.Link(codebook=table, preamble=True, preamble_beams="wide")
    assert list(again.layout.switches()[1][:4]) == [16, 17, 18, 19]


def test_wide_beams_find_the_sweeps_of_a_dft_codebook_at_minus_five_decibels():
    link = dft_link(tx_array=8, rx_array=8)
    pieces = receive(link, 100, 3, 10**0.5, carrier_offset=50e3, start_delay=4321)
    starts = [float(tags["rx_time"]) * 20e6 - 4321 for _, tags in Receiver(link).sweeps(pieces)]
    errors = (np.array(starts) + 100) % link.sweep_length - 100
    assert np.sum(np.abs(errors) < 24) >= 99
