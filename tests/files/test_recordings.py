import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import reference
import sigmf
from flowgraphs import streams
from gnuradio import hybridce
from radios import Testbed, radio_link, samples

LINK = radio_link()


def record(link, stem="take", **faults):
    graph = Testbed(
        link, 12, impairments=hybridce.Impairments(start_delay=700, carrier_offset=2e4, **faults)
    )
    graph.chain(graph.channel, hybridce.recorder(link, stem), 2)
    sinks = graph.sinks(graph.channel, 2)
    graph.run()
    return graph.estimates(), streams(sinks)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorded")
    return folder, record(LINK, folder / "take")


@pytest.fixture
def take(recorded, tmp_path):
    """Puts a copy of the recording in the scratch folder. Gives its estimates and samples."""
    folder, results = recorded
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    return results


def replay(command, *arguments):
    command("replay", *arguments, "--output", "out.npz")
    return np.load("out.npz")


def test_replay_gives_the_live_estimates(command):
    link = LINK.replace(calibration=hybridce.Impairments(element_phase_deg=9).errors(LINK))
    live, samples = record(link, overflow_rate=700, element_phase_deg=9)
    assert 3 < len(live) < 12
    np.testing.assert_array_equal(replay(command, "take")["channel"], live)
    recording = sigmf.fromfile("take")
    recording.validate()
    assert len(recording.get_captures()) > 2
    np.testing.assert_array_equal(recording.read_samples().T, samples)


@pytest.mark.parametrize("flags", [[], ["--impaired"]])
def test_the_demo_records(command, flags):
    command("demo", "--sweeps", 3, "--method", "gridless", "--json", "--record", "take", *flags)
    out = replay(command, "take.sigmf-meta")
    assert len(out["channel"]) == 3
    assert (out["predicted_nmse_db"] < -10).all()
    assert out["path_delay"].shape == (3, out["path_count"].max())


def test_a_cut_recording_gives_its_whole_sweeps(command, take):
    live, _ = take
    data = Path("take.sigmf-data")
    data.write_bytes(data.read_bytes()[: 16 * (5 * LINK.sweep_length - 900) + 3])
    np.testing.assert_array_equal(replay(command, "take")["channel"], live[:4])


def test_raw_captures_and_ci16(command, take):
    live, samples = take
    hybridce.save_link("link.npz", LINK)
    for name, chain in zip("ab", samples, strict=True):
        chain.tofile(name)
    np.testing.assert_array_equal(replay(command, "a", "b", "--link", "link.npz")["channel"], live)
    np.round(samples.T.copy().view(np.float32) * 2**12).astype("<i2").tofile("take.sigmf-data")
    meta = Path("take.sigmf-meta")
    meta.write_text(meta.read_text().replace("cf32_le", "ci16_le"))
    assert reference.nmse_db(replay(command, "take")["channel"] * 8, live) < -40
    Path("take.sigmf-data").rename("both")
    raw = replay(command, "both", "--link", "link.npz", "--datatype", "ci16_le")
    assert reference.nmse_db(raw["channel"] * 8, live) < -40
    assert "give --link" in command("replay", "a", "b", "--output", "out.npz", fails=True)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"hybridce:link": None}, "give a link file"),
        ({"hybridce:link": "AAAA"}, "hybridce:link: it is damaged"),
        ({"hybridce:format_version": 9}, "upgrade"),
        ({"core:num_channels": 3}, "3 channels"),
        ({"core:datatype": "rf32_le"}, "unknown datatype"),
        ({"core:sample_rate": "fast"}, "not valid SigMF"),
    ],
)
def test_bad_metadata_names_its_cause(command, take, change, cause):
    meta = json.loads(Path("take.sigmf-meta").read_text())
    meta["global"] |= change
    Path("take.sigmf-meta").write_text(json.dumps(meta))
    assert cause in command("replay", "take", "--output", "out.npz", fails=True)
    assert not Path("out.npz").exists()


def test_a_recording_is_not_overwritten_by_accident(command, take):
    with pytest.raises(ValueError, match="exists"):
        hybridce.recorder(LINK, "take")
    assert "overwrite" in command("replay", "take", "--output", "take.sigmf-data", fails=True)
    Path("take.sigmf-data").write_bytes(bytes(10**5))
    assert "no whole sweep" in command("replay", "take", "--output", "out.npz", fails=True)


@pytest.mark.parametrize("output", ["take.sigmf-meta", "take.sigmf-data"])
def test_no_command_overwrites_a_recording(command, take, output):
    before = Path(output).read_bytes()
    for arguments in (
        "replay take",
        "codebook take",
        "train --link take",
        "calibrate take --rx-angle 0 --tx-angle 0",
    ):
        assert "overwrite" in command(*arguments.split(), "--output", output, fails=True)
    assert Path(output).read_bytes() == before


@pytest.mark.parametrize("beams", ["first", "wide"])
def test_replay_reports_on_steered_beams_or_says_what_they_need(command, tmp_path, beams):
    steered = {"tx_beams": "-45:45:7", "rx_beams": "-45:45:16", "preamble_beams": beams}
    link = radio_link(rx_chains=1, frames=None, **steered)
    hybridce.save_link("link.npz", link)
    path = hybridce.Paths(np.sin(np.deg2rad(21)), np.sin(np.deg2rad(30)), 3)
    samples(link, 1, path, 2.0).tofile("raw.dat")
    arguments = "replay raw.dat --link link.npz --output out.npz --picture paths.png"
    said = command(*arguments.split(), fails=beams == "first")
    if beams == "first":
        assert 'preamble_beams="wide"' in said
    else:
        assert "Best beam: frame 82 of the measured codebook (tx_beam 5, rx_beam 11)" in said
        assert (tmp_path / "paths.png").read_bytes().startswith(b"\x89PNG")
