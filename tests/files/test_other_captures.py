"""Files as the sigmf package and GNU Radio's sinks write them."""

import gzip
import io
import json
import tarfile
import time
from datetime import datetime
from fractions import Fraction
from pathlib import Path

import numpy as np
import pmt
import pytest
import sigmf
from flowgraphs import tag
from gnuradio import blocks, gr, hybridce
from gnuradio.hybridce.files.captures import archives
from gnuradio.hybridce.files.captures.identify import Inputs
from gnuradio.hybridce.files.recordings import Recording, chain_groups
from gnuradio.hybridce.radio.samples.datatypes import DATATYPES
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from radios import PATHS, radio_link, samples

LINK = radio_link()
RATE = LINK.sample_rate
# Whole numbers, which every type holds exactly.
X = (np.random.default_rng(0).integers(-99, 99, (2, 500, 2)) @ [1, 1j]).astype(np.complex64)
in_one_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(*paths, link=LINK):
    """The samples, and the times in samples by the sample that they belong to."""
    _, (datasets,) = chain_groups(Inputs(paths), link, "cf32_le")
    recording = Recording(link, datasets)
    times = {tag.offset: round(tag.value * Fraction(RATE)) for tag in recording.times}
    return np.hstack([piece.ports for piece in recording.pieces()]), times


def describe(stem, captures=({"sample_start": 0},), **about):
    def core(fields):
        return {f"core:{key}": value for key, value in fields.items()}

    about = {"datatype": "cf32_le", "version": "1.0.0", "num_channels": 2} | about
    meta = {"global": core(about), "captures": list(map(core, captures)), "annotations": []}
    Path(f"{stem}.sigmf-meta").write_text(json.dumps(meta))


def write(stem, chains=X, captures=({"sample_start": 0},)):
    chains.T.astype("<c8").tofile(f"{stem}.sigmf-data")
    describe(stem, captures, num_channels=len(chains))


def collect(*stems):
    collection = sigmf.SigMFCollection([f"{stem}.sigmf-meta" for stem in stems])
    collection.tofile("set.sigmf-collection")


def run(source, sink):
    graph = gr.top_block()
    graph.connect(source, sink)
    graph.run()


def meta_sink(name, source, size=8, kind=blocks.GR_FILE_FLOAT, is_complex=True, detached=False):
    extra = pmt.make_dict()
    sink = blocks.file_meta_sink(size, name, RATE, 1, kind, is_complex, 120, extra, detached)
    run(source, sink)
    sink.close()


@pytest.mark.parametrize("datatype", DATATYPES)
def test_each_type_reads_as_in_the_sigmf_package(datatype, rng):
    dtype = np.dtype(
        (">" if "be" in datatype else "<") + datatype[1] + str(int(datatype[2:4]) // 8)
    )
    values = rng.integers(0, 2 ** (8 * min(dtype.itemsize, 4)), 400)
    values.astype(dtype).tofile("take.sigmf-data")
    describe("take", datatype=datatype)
    np.testing.assert_allclose(read("take")[0], sigmf.fromfile("take").read_samples().T, atol=1e-6)


@pytest.mark.parametrize("suffix", [".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"])
def test_archives(suffix):
    write("take")
    sigmf.fromfile("take").archive(f"packed{suffix}")
    before = set(Path().iterdir())
    np.testing.assert_array_equal(read("packed")[0], X)
    assert set(Path().iterdir()) == before
    packed = Path(f"packed{suffix}").read_bytes()
    Path("renamed.bin").write_bytes(packed)
    np.testing.assert_array_equal(read("renamed.bin")[0], X)
    Path("cut.bin").write_bytes(packed[: len(packed) // 4])
    with pytest.raises(ValueError, match=r"cut\.bin: it is a damaged archive"):
        read("cut.bin")


def test_a_collection_gives_the_order_of_the_chains(command):
    write("b", X[:1])
    write("a", X[1:])
    collect("b", "a")
    np.testing.assert_array_equal(read("set.sigmf-collection")[0], X)
    with tarfile.open("all.sigmf", "w") as archive:
        archive.add("set.sigmf-collection")
        for path in Path().glob("[ab].*"):
            archive.add(path, f"{path.stem}/{path}")
    np.testing.assert_array_equal(read("all.sigmf")[0], X)
    assert "overwrite" in command("replay", "set", "--output", "a.sigmf-data", fails=True)


def test_an_archive_keeps_our_link(command):
    command("demo", "--sweeps", 2, "--method", "gridless", "--json", "--record", "take")
    sigmf.fromfile("take").archive("packed.sigmf")
    command("replay", "packed.sigmf", "--output", "out.npz")
    assert len(np.load("out.npz")["channel"]) == 2
    command("codebook", "packed.sigmf", "--output", "book.npz")


def test_an_archive_reaches_nothing_outside_itself():
    write("take")
    with tarfile.open("bad.sigmf", "w") as archive:
        archive.add("take.sigmf-meta", "../out.sigmf-meta")
        link = tarfile.TarInfo("../out.sigmf-data")
        link.type, link.linkname = tarfile.SYMTYPE, str(Path("take.sigmf-data").resolve())
        archive.addfile(link)
    with pytest.raises(ValueError, match=r"bad\.sigmf has no regular file"):
        read("bad.sigmf")
    assert not Path("../out.sigmf-meta").exists()
    describe("take", dataset="../take.sigmf-data")
    with pytest.raises(ValueError, match=r"take\.sigmf-meta: .* not a file in its own folder"):
        read("take")


def test_the_limits_of_an_archive(monkeypatch):
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 10**6)
    monkeypatch.setattr(archives, "MAX_MEMBERS", 3)
    Path("big.sigmf.gz").write_bytes(gzip.compress(bytes(2 * 10**6)))
    with pytest.raises(ValueError, match=r"big\.sigmf\.gz: it unpacks to more than"):
        read("big.sigmf.gz")
    with tarfile.open("many.sigmf", "w") as archive:
        for name in "abcd":
            archive.addfile(tarfile.TarInfo(name), io.BytesIO())
    with pytest.raises(ValueError, match=r"many\.sigmf: the number of its members"):
        read("many.sigmf")


def test_gnu_radios_sigmf_sink():
    for name, chain in zip("ab", X, strict=True):
        # Any NaN but NumPy's own is written out, which is not valid JSON.
        sink = blocks.sigmf_sink_minimal(8, name, RATE, float("nan"), "", "", "", True)
        run(blocks.vector_source_c(chain), sink)
    np.testing.assert_array_equal(read("a", "b.sigmf-data")[0], X)
    with pytest.raises(ValueError, match=r"a\.sigmf-meta: it has 1 channels"):
        read("a")


def test_only_a_global_index_makes_a_gap():
    captures = [
        {"sample_start": 0, "global_index": 40},
        {"sample_start": 100},
        {"sample_start": 200, "global_index": 240},
        {"sample_start": 300, "global_index": 1000},
        {"sample_start": 400},
    ]
    write("a", X[:1], captures)
    write("b", X[1:], captures)
    assert read("a", "b")[1] == {0: 40, 300: 1000}
    write("b", X[1:], captures[:3])
    with pytest.raises(ValueError, match=r"a\.sigmf-meta and b\.sigmf-meta differ"):
        read("a", "b")


@in_one_folder
@given(
    st.dictionaries(st.integers(0, 499), st.integers(0, 40), max_size=5),
    st.integers(0, 40),
    st.sampled_from([0, 7000]),
)
def test_header_and_trailing_bytes(headers, trailing, offset):
    rows = [b"\xff" * headers.get(at, 0) + row.tobytes() for at, row in enumerate(X.T)]
    Path("other.dat").write_bytes(b"".join(rows) + b"\xff" * trailing)
    captures = [
        {"sample_start": at + offset, "header_bytes": headers[at]} for at in sorted(headers)
    ]
    describe("take", captures, dataset="other.dat", trailing_bytes=trailing, offset=offset)
    for name in ("take", "other.dat"):
        np.testing.assert_array_equal(read(name)[0], X)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_metadata_as_people_save_it(encoding):
    write("take")
    about = '"core:datatype": "cf32_le", "core:num_channels": 2.0, "core:author": "Zoë"'
    Path("take.sigmf-meta").write_text(f'{{"global":\r\n{{{about}}}}}', encoding)
    np.testing.assert_array_equal(read("take")[0], X)


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_sink(detached):
    # The sink gives the segment that "other" starts a stale time, which is no gap.
    tags = [
        tag(0, "rx_time", (5, 0.5)),
        tag(0, "rx_freq", 3e9),
        tag(150, "other", 1),
        tag(330, "rx_time", (5, 0.75)),
    ]
    for name, chain in zip("ab", X, strict=True):
        meta_sink(name, blocks.vector_source_c(chain, tags=tags), detached=detached)
    chains, times = read("a", "b.hdr" if detached else "b")
    np.testing.assert_array_equal(chains, X)
    assert times == {0: 5.5 * RATE, 330: 5.75 * RATE}
    with pytest.raises(ValueError, match="a: its sample rate is 2e"):
        read("a", "b", link=LINK.replace(sample_rate=1e6))


@pytest.mark.parametrize("detached", [False, True])
def test_a_file_meta_sink_that_was_killed(detached):
    meta_sink("take", blocks.vector_source_c(X.T.ravel(), vlen=2), 16, detached=detached)
    headers = Path("take.hdr" if detached else "take")
    before, key, after = headers.read_bytes().rpartition(b"bytes\x0b")
    headers.write_bytes(before + key + bytes(8) + after[8:])
    Path("take").write_bytes(Path("take").read_bytes()[:-3])
    np.testing.assert_array_equal(read("take")[0], X[:, :-1])


def test_file_meta_sink_of_shorts():
    shorts = X.T.copy().view(np.float32).astype(np.int16).ravel().tolist()
    meta_sink("take", blocks.vector_source_s(shorts, vlen=4), 8, blocks.GR_FILE_SHORT, False)
    np.testing.assert_array_equal(read("take")[0] * 2**15, X)
    meta_sink("real", blocks.vector_source_s(shorts), 2, blocks.GR_FILE_SHORT, False)
    with pytest.raises(ValueError, match="real: it holds real samples"):
        read("real")


@in_one_folder
@given(
    st.sampled_from(["meta", "packed.sigmf", "packed.sigmf.zip"]), st.randoms(use_true_random=False)
)
def test_damage_is_read_or_named(name, random):
    if not Path("meta").exists():
        meta_sink("meta", blocks.vector_source_c(X.T.ravel(), vlen=2), 16)
        write("take", X[:, :4])
        for packed in ("packed.sigmf", "packed.sigmf.zip"):
            sigmf.fromfile("take").archive(packed)
    data = bytearray(Path(name).read_bytes())
    data[random.choice([at for at, byte in enumerate(data[:6000]) if byte])] = random.randrange(256)
    Path("damaged").write_bytes(data)
    try:
        assert len(read("damaged")[0]) == 2
    except ValueError as error:
        assert "damaged" in str(error)


def test_a_described_file_is_not_raw():
    np.save("take.npy", X)
    with pytest.raises(ValueError, match=r"take\.npy is a NumPy array"):
        read("take.npy")
    write("take")
    Path("take.sigmf-meta").rename("take.json")
    with pytest.raises(ValueError, match=r"take\.json is JSON"):
        read("take.json")
    with pytest.raises(FileNotFoundError, match=r"take\.sigmf-meta"):
        read("take.sigmf-data", "take.sigmf-data")


def beam_captures(link, rng, repeated):
    """Each frame with a phase of its own, anywhere in a capture of any length."""
    frames = samples(link, 1)[:, : link.sweep_length].reshape(2, link.frames, -1)
    for frame in frames.transpose(1, 0, 2):
        if repeated:
            capture = np.tile(frame, 4)[:, rng.integers(frame.shape[1]) :]
        else:
            capture = np.pad(frame, [(0, 0), rng.integers(0, 300, 2)])
        noise = rng.normal(size=(*capture.shape, 2)) @ [1, 1j] * 0.2 * frames.std()
        yield (capture * np.exp(2j * np.pi * rng.random()) + noise).astype(np.complex64)


@pytest.mark.parametrize("form", ["captures", "files", "repeated"])
def test_one_capture_for_each_beam(command, rng, form):
    link = radio_link(preamble=False, frames=60)
    hybridce.save_link("link.npz", link)
    captures = list(beam_captures(link, rng, form == "repeated"))
    if form == "files":
        for number, capture in enumerate(captures):
            capture.T.tofile(f"beam{number}.dat")
        inputs = sorted(map(str, Path().glob("beam*")))
    else:
        starts = np.cumsum([0] + [capture.shape[1] for capture in captures[:-1]]).tolist()
        for name, chain in zip(inputs := ["a", "b"], np.hstack(captures), strict=True):
            write(name, chain[None], [{"sample_start": start} for start in starts])
    flags = ("--link", "link.npz", "--output", "out.npz")
    command("replay", *inputs, "--per-beam", *flags)
    out = np.load("out.npz")
    np.testing.assert_allclose(out["path_u_rx"][0, :2], PATHS.u_rx, atol=0.01)
    np.testing.assert_allclose(out["path_u_tx"][0, :2], PATHS.u_tx, atol=0.02)
    assert not out["poor_fit"].any()
    if form == "files":
        assert "--per-beam" in command("replay", *inputs, *flags, fails=True)
        assert "59 captures" in command("replay", *inputs[1:], "--per-beam", *flags, fails=True)
        Path("beam7.dat").write_bytes(bytes(160))
        assert "beam7.dat" in command("replay", *inputs, "--per-beam", *flags, fails=True)


def test_rounded_time_tags_start_no_capture_but_a_gap_does():
    # At 20 MS/s, the tags are 10 samples late, 10 early, and then 100 late.
    lags = {0: 0, 100: 10, 200: -10, 300: 100}
    tags = [tag(at, "rx_time", (12, 0.25 + (at + lag) / 20e6)) for at, lag in lags.items()]
    run(blocks.vector_source_c(X[0], tags=tags), hybridce.recorder(radio_link(rx_chains=1), "take"))
    captures = sigmf.fromfile("take").get_captures()
    assert [(c["core:sample_start"], c["core:global_index"]) for c in captures] == [
        (0, 0),
        (300, 400),
    ]


@pytest.mark.parametrize("radio_seconds", [12, 1_700_000_000])
def test_the_recorder_writes_the_date_and_the_frequency(radio_seconds):
    tags = [
        tag(0, "rx_time", (radio_seconds, 0.25)),
        tag(100, "rx_freq", 3e9),
        tag(200, "rx_freq", "not a number"),
        tag(300, "rx_time", (radio_seconds + 2, 0.25)),
    ]
    began = time.time()
    run(blocks.vector_source_c(X[0], tags=tags), hybridce.recorder(radio_link(rx_chains=1), "take"))
    recording = sigmf.fromfile("take")
    recording.validate()
    captures = recording.get_captures()
    assert [c.get("core:frequency") for c in captures] == [None, 3e9, 3e9]
    first, _, last = (
        datetime.strptime(c["core:datetime"], "%Y-%m-%dT%H:%M:%S.%f%z").timestamp()
        for c in captures
    )
    assert last - first == pytest.approx(2, abs=1e-5)
    assert began <= first <= time.time() if radio_seconds == 12 else first == radio_seconds + 0.25
