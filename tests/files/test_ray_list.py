import numpy as np
import pytest
from gnuradio import hybridce

CLEAN = """\
10.5 1.0e-8 -60.0 30.0 0.0 -30.0 0.0
-20.0 2.0e-8 -80.0 90.0 60.0 0.0 0.0
0.0 9.0e-7 -70.0 0.0 0.0 0.0 0.0
<ue>
0.0 5.0e-8 -70.5 1.0 2.0 3.0 4.0
"""


def load(tmp_path, data):
    (tmp_path / "rays.txt").write_bytes(data)
    return hybridce.load_rays(tmp_path / "rays.txt")


def test_rays_become_paths(tmp_path):
    link, rays = hybridce.Link(sample_rate=1e8), load(tmp_path, CLEAN.encode())
    paths = rays.paths(link, 0)
    assert paths.delay == pytest.approx([2, 3])
    assert paths.u_rx == pytest.approx([0.5, 0.5])
    assert paths.u_tx == pytest.approx([-0.5, 0])
    assert paths.gain[1] / paths.gain[0] == pytest.approx(0.1 * np.exp(-1j * np.deg2rad(30.5)))
    assert rays.summary(link)["late_rays"] == 1


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n\r\n").encode(),
        CLEAN.replace(" ", ",").upper().encode(),
        CLEAN.replace(" ", ";").replace(".", ",").encode(),
        ("Büro, 60 GHz\n" + CLEAN).encode("cp1252"),
    ],
)
def test_files_as_people_save_them(tmp_path, data):
    expected = [rays.tolist() for rays in load(tmp_path, CLEAN.encode()).links]
    assert [rays.tolist() for rays in load(tmp_path, data).links] == expected


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (CLEAN[:-9], "line 5 has 5 values"),
        (CLEAN.replace("-80.0", "nan"), "line 2: 'nan'"),
        (CLEAN.replace("2.0e-8", "20"), "line 2: the delay"),
        ("", "no rays"),
    ],
)
def test_damage_names_its_line(tmp_path, data, cause):
    with pytest.raises(ValueError, match=cause):
        load(tmp_path, data.encode())
