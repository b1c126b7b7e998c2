"""The receiver removes tones and IQ images. Both are added here, to known samples."""

import numpy as np
import pytest
import reference
from flowgraphs import messages
from gnuradio import hybridce
from gnuradio.hybridce.radio.modulation.waveform import Waveform
from gnuradio.hybridce.radio.reception.receiver import Receiver
from gnuradio.hybridce.radio.samples.stream import Piece
from radios import PATHS, Testbed, radio_link, samples

LINK, OFFSET = radio_link(), 50e3


def capture(link=LINK, noise_var=0.01, sweeps=4, **faults):
    faults = {"start_delay": 700, "carrier_offset": OFFSET, "dc_offset": 0.1} | faults
    return samples(link, sweeps, PATHS, noise_var, **faults)


def received(stream, link=LINK):
    pilots, tags = zip(*Receiver(link).sweeps([Piece(stream.astype(np.complex64))]), strict=True)
    return np.array(pilots), {
        key: np.array([float(t[key]) for t in tags]) for key in tags[0].keys() - {"faults"}
    }


def tone(stream, cycles, level_db, wander=0.0, chains=(1, 0.5j)):
    """`wander` is the swing of its frequency, over about twenty sweeps."""
    n = np.arange(stream.shape[1])
    phases = 2 * np.pi * (cycles * n + wander * 3e4 * np.sin(n / 3e4))
    return stream.std() * 10 ** (level_db / 20) * np.outer(chains, np.exp(1j * phases))


def skewed(stream, gains_db, phases_deg):
    gains, phases = 10 ** (np.c_[gains_db] / 20), np.deg2rad(np.c_[phases_deg])
    return stream.real + 1j * gains * (stream.imag * np.cos(phases) - stream.real * np.sin(phases))


def assert_unharmed(clean, disturbed, link=LINK):
    (wanted, before), (pilots, after) = received(clean, link), received(disturbed, link)
    np.testing.assert_array_equal(after["rx_time"], before["rx_time"])
    np.testing.assert_allclose(after["carrier_offset"], before["carrier_offset"], atol=10)
    np.testing.assert_allclose(after["noise_var"], before["noise_var"], rtol=0.04)
    assert np.mean(np.abs(pilots - wanted) ** 2) < 0.15 * before["noise_var"].mean()
    return after


@pytest.mark.parametrize("noise_var", [1, 1e-3])
@pytest.mark.parametrize(
    "tones",
    [
        [(0.1813, -10)],
        [(5 / 64 + OFFSET / 20e6, 0)],
        [(-0.31, 50)],
        [(0.41, 10, 0, (0, 1))],
        [(0.2, 20, 1e-4)],
        [(0.1, 30), (0.11, 10), (-0.2, 0, 0, (1, 0)), (0.47, 20)],
        [(0.23, 10), (-0.23, 10)],
    ],
    ids=["weak", "on a subcarrier", "strong", "one chain", "wandering", "several", "real"],
)
def test_tones_leave_far_less_than_the_noise(tones, noise_var):
    clean = capture(noise_var=noise_var)
    tags = assert_unharmed(clean, clean + sum(tone(clean, *each) for each in tones))
    assert set(tags["tones"]) == {len(tones)}
    assert np.isinf(tags["image_rejection_db"]).all()


@pytest.mark.parametrize(
    "changes",
    [{"guard_time": 5e-5}, {"fft_size": 16, "subcarriers": None}, {"fft_size": 256, "frames": 8}],
)
def test_tones_on_other_links(changes):
    link = radio_link(**changes)
    clean = capture(link, 1.0, 2)
    assert_unharmed(clean, clean + tone(clean, 0.0613, 15), link)


def test_an_interferer_changes_with_the_beam(rng):
    clean, layout = capture(), LINK.layout
    position = (np.arange(clean.shape[1]) - 700) % layout.length
    starts, beams = layout.switches()
    gains = reference.noise(rng, LINK.frames)[beams[np.searchsorted(starts, position) - 1]]
    wanted, pilots = (received(x)[0] for x in (clean, clean + tone(clean, 0.27, 0) * gains))
    assert np.mean(np.abs(pilots - wanted) ** 2) < 0.01


def test_the_level_of_a_tone_is_reported():
    clean = capture(noise_var=0.1)
    noise = 0.1 * Waveform(LINK).level ** 2
    _, tags = received(clean + tone(clean, 0.3, 0) / clean.std() * np.sqrt(100 * noise))
    np.testing.assert_allclose(tags["tone_db"], 20, atol=0.4)


def test_weak_sweeps_are_found_under_strong_tones(each_build):
    link = radio_link(tx_array=16, rx_array=64, rx_chains=4)
    stream = capture(link, 10.0, 8, spurs=[(2.9e6, 50), (-5e6, 30)])
    assert len(received(stream, link)[0]) == 8


@pytest.mark.parametrize("noise_var", [0, 1e-3, 1])
@pytest.mark.parametrize("offset", [0, OFFSET])
def test_a_good_radio_is_left_alone(offset, noise_var):
    _, tags = received(capture(noise_var=noise_var, sweeps=10, carrier_offset=offset))
    assert len(tags["tones"]) == 10
    assert not tags["tones"].any()
    assert np.isinf([tags["tone_db"], tags["image_rejection_db"]]).all()


def test_coloured_noise_holds_no_tone(rng):
    clean = capture(noise_var=1e-4)
    band = np.abs(np.fft.fftfreq(clean.shape[1]) - 0.2) < 0.1
    _, tags = received(
        clean + 0.1 * np.fft.ifft(np.fft.fft(reference.noise(rng, *clean.shape)) * band)
    )
    assert not tags["tones"].any()


@pytest.mark.parametrize("with_tone", [False, True])
@pytest.mark.parametrize("offset", [0, OFFSET, 20e6 / 64])
def test_each_chains_image_is_corrected(offset, with_tone):
    clean = capture(noise_var=1e-2, carrier_offset=offset)
    stream = skewed(clean + with_tone * tone(clean, 0.17, 5), [0.3, -1], [-2, 8])
    (wanted, before), (pilots, tags) = received(clean), received(stream)
    q = 10 ** (np.array([0.3, -1]) / 20) * np.exp(-1j * np.deg2rad([-2, 8]))
    # A sweep holds only up to a common delay and phase. Uncorrected, it would score -23 dB.
    late = (tags["rx_time"] - before["rx_time"]) * 20e6
    wanted = wanted * (1 + q[:, None]) / 2 * reference.band(LINK, -late).T[:, None, None]
    common = np.angle(np.sum(pilots * wanted.conj(), axis=(1, 2, 3), keepdims=True))
    assert reference.nmse_db(pilots, wanted * np.exp(1j * common)) < -33
    rejection = 20 * np.log10(np.abs((1 + q) / (1 - q)).min())
    np.testing.assert_allclose(tags["image_rejection_db"], rejection, atol=0.5)


def test_a_dead_branch_gives_finite_pilots():
    stream = capture()
    stream[1] = stream[1].real
    assert np.isfinite(received(stream)[0]).all()


def test_in_a_flowgraph():
    faults = hybridce.Impairments(
        carrier_offset=OFFSET, start_delay=900, iq_gain_db=1, iq_phase_deg=5, spurs=[(3.3e6, 5)]
    )
    good, bad = (Testbed(LINK, 4, 20, impairments=each) for each in (None, faults))
    store = bad.store(bad.sync, "sync")
    good.run()
    bad.run()
    assert bad.values("tones") == [2] * 4  # the spur and its image
    assert bad.values("image_rejection_db") == pytest.approx([22.8] * 4, abs=0.5)
    assert [message["tone_db"] for message in messages(store)][:3] == bad.values("tone_db")[:3]
    assert good.values("image_rejection_db") == [np.inf] * 4
    # The imbalance also changes the chains' gain, by 0.5 dB, and the score counts that.
    assert bad.score.nmse_db() < -22


def test_replay_stores_what_was_removed(command, tmp_path):
    hybridce.save_link(tmp_path / "link.npz", LINK)
    capture(iq_phase_deg=4, spurs=[(-2e6, 0)]).T.astype("<c8").tofile(tmp_path / "raw.dat")
    command("replay", "raw.dat", "--link", "link.npz", "--output", "out.npz")
    result = np.load(tmp_path / "out.npz")
    assert result["tones"].tolist() == [2] * 4
    np.testing.assert_allclose(result["tone_db"], 20 + 10 * np.log10(52 / 64), atol=0.5)
    np.testing.assert_allclose(result["image_rejection_db"], 29.1, atol=1)
