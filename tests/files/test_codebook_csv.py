from pathlib import Path

import numpy as np
import pytest
from gnuradio import hybridce

CODES = """\
format_version,1
phase_bits,2
end,frame,chain,symbol_re,symbol_im,element_0,element_1,element_2
tx,0,0,0.5,-0.5,0,1
rx,0,0,1,0,1,off,3
"""


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "codes.csv").write_text(text, encoding)
    return hybridce.load_codebook(tmp_path / "codes.csv")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [(CODES, "ascii"), ("Array 7\n" + CODES.upper().replace(",", ";").replace(".", ","), "utf-16")],
)
def test_codes_are_the_phases_that_the_shifters_apply(tmp_path, text, encoding):
    book = load(tmp_path, text, encoding)
    np.testing.assert_allclose(book.precoders.ravel(), np.array([1, 1j]) / 2**0.5, atol=1e-12)
    np.testing.assert_allclose(
        book.combiners.ravel().conj(), np.array([1j, 0, -1j]) / 2**0.5, atol=1e-12
    )
    assert book.symbols[0, 0] == 0.5 - 0.5j


@pytest.mark.parametrize("wiring", ["full", "subarrays"])
def test_a_round_trip(command, wiring):
    link = hybridce.Link(frames=5, phase_bits=3, wiring=wiring)
    hybridce.save_link("link.npz", link)
    assert "not those of 2-bit" in command(
        "codebook", "link.npz", "--output", "c.csv", "--phase-bits", 2, fails=True
    )
    assert not Path("c.csv").exists()
    command("codebook", "link.npz", "--output", "c.csv", "--phase-bits", 3)
    for name, array in vars(hybridce.load_codebook("c.csv")).items():
        np.testing.assert_allclose(array, getattr(link.codebook, name), atol=1e-8)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("off,3", "off,4", "line 5: a code must lie in 0 to 3"),
        ("rx,0,0", "rx,1,0", "lacks the rx row of frame 0"),
        ("tx,0,0", "tx,n/a,0", "line 4: 'n/a' is not a finite number"),
        ("tx,0,0", "tz,0,0", "line 4: a row must start with tx or rx"),
        ("phase_bits,2\n", "", "phase_bits must come before"),
        ("version,1", "version,2", "upgrade"),
    ],
)
def test_damage_names_its_cause(tmp_path, old, new, cause):
    with pytest.raises(ValueError, match=cause):
        load(tmp_path, CODES.replace(old, new))
