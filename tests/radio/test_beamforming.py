import json
import math

import numpy as np
import pytest
import reference
from gnuradio import hybridce
from gnuradio.hybridce.model.channel.scene import Scene
from gnuradio.hybridce.radio.modulation.qam import bit_error_rate, bit_errors
from hypothesis import given
from hypothesis import strategies as st


@given(
    bits=st.integers(1, 5),
    wiring=st.sampled_from(["full", "subarrays"]),
    chains=st.integers(2, 4),
    streams=st.integers(1, 2),
    seed=st.integers(0, 99),
)
def test_designs_obey_the_hardware_and_predict_their_sinr(bits, wiring, chains, streams, seed):
    link = hybridce.Link(
        tx_array=8,
        rx_array=12,
        tx_chains=chains,
        rx_chains=2,
        frames=2,
        phase_bits=bits,
        wiring=wiring,
    )
    channel = reference.noise(np.random.default_rng(seed), *link.channel_shape)
    beams = hybridce.design_beams(link, channel, 0.5, streams, power=3)
    for analog, like in (
        (beams.precoder, link.codebook.precoders),
        (beams.combiner, link.codebook.combiners),
    ):
        np.testing.assert_allclose(np.abs(analog), np.abs(like[0]))
        codes = np.angle(analog) / (2 * np.pi) * 2**bits
        np.testing.assert_allclose(codes, codes.round(), atol=1e-9)
    sent, heard = beams.precoder @ beams.digital_precoders, beams.combiner @ beams.digital_combiners
    np.testing.assert_allclose(np.sum(np.abs(sent) ** 2, axis=(1, 2)), 3)
    np.testing.assert_allclose(
        heard.conj().transpose(0, 2, 1) @ channel @ sent, [np.eye(streams)] * 16, atol=1e-9
    )
    np.testing.assert_allclose(beams.sinr, 1 / (0.5 * np.sum(np.abs(heard) ** 2, axis=1)))
    assert beams.spectral_efficiency(channel, 0.5) == pytest.approx(
        np.log2(1 + beams.sinr).sum() / 16
    )


@pytest.mark.parametrize("source", ["test", 16])
def test_four_bits_come_within_a_tenth_of_digital_beamforming(source):
    link, noise_var = hybridce.Link(phase_bits=4), 10**0.5
    scene = Scene(link, hybridce.load_rays(source) if source == "test" else source, seed=5)
    channels = [reference.channel(link, scene.next_sweep()) for _ in range(30)]
    hybrid = sum(
        hybridce.design_beams(link, h, noise_var).spectral_efficiency(h, noise_var)
        for h in channels
    )
    gains = np.linalg.svd(channels, compute_uv=False)[..., :2]
    digital = np.log2(1 + gains**2 / 2 / noise_var).sum() / 16
    assert 0.9 * digital < hybrid < digital


def test_a_design_allows_for_the_calibration(link, paths):
    errors = hybridce.Impairments(element_phase_deg=60, chain_phase_deg=180).errors(link)
    channel = reference.channel(link, paths)
    beams = hybridce.design_beams(link.replace(calibration=errors), channel, 1)
    sent = errors.tx_elements[:, None] * beams.precoder * errors.tx_chains @ beams.digital_precoders
    heard = beams.digital_combiners.conj().transpose(0, 2, 1) @ (
        errors.rx_chains[:, None] * beams.combiner.conj().T * errors.rx_elements
    )
    np.testing.assert_allclose(heard @ channel @ sent, [np.eye(2)] * 16, atol=1e-9)


def test_no_channel_gives_finite_beams_and_too_many_streams_an_error(link):
    beams = hybridce.design_beams(link, np.zeros(link.channel_shape), 1)
    assert all(np.isfinite(array).all() for array in vars(beams).values())
    with pytest.raises(ValueError, match="at most the RF chains"):
        hybridce.design_beams(link, np.zeros(link.channel_shape), 1, streams=3)


@pytest.mark.parametrize("order", [4, 16, 64])
def test_the_bit_error_formula(order, rng):
    sent = rng.choice(hybridce.qam(order), 50_000)
    errors = bit_errors(sent + reference.noise(rng, sent.size) / 2, sent, order)
    assert np.mean(np.abs(sent) ** 2) == pytest.approx(1, abs=0.02)
    assert errors.mean() / math.log2(order) == pytest.approx(
        bit_error_rate(np.array(4.0), order), rel=0.05
    )
    assert bit_error_rate(np.array(4.0), 4) == pytest.approx(math.erfc(2**0.5) / 2)


def test_data_through_the_flowgraph(command):
    arguments = "demo --data --paths 3 --snr -5 --sweeps 20 --qam 64 --method gridless --json"
    result = json.loads(command(*arguments.split()))
    assert result["sweeps"] == 20
    assert 0.95 < result["spectral_efficiency"] / result["spectral_efficiency_ideal"] < 1.02
    assert result["ber"] == pytest.approx(result["ber_predicted"], rel=0.25)
    assert result["ber"] > 0.01
    assert result["evm_db_by_stream"][0] < min(result["evm_db_by_stream"][1], -15)
    assert "EVM" in command("demo", "--data", "--sweeps", 1, "--streams", 1)
