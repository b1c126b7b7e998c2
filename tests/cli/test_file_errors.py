"""Whatever a command is given in place of a file, its error names it."""

import numpy as np
import pytest
from gnuradio import hybridce
from radios import radio_link

COMMANDS = [
    "estimate {} --output out.npz",
    "estimate in.npz --link {} --output out.npz",
    "estimate in.npz --predict {} --output out.npz",
    "estimate in.npz --calibration {} --output out.npz",
    "replay {} --link in.npz --output out.npz",
    "calibrate {} --output out.npz",
    "codebook {} --output out.npz",
    "codebook --tx-array 4 --tx-beams {} --output out.npz",
    "codebook --tx-patterns {} --output out.npz",
    "rays {}",
    "demo --rays {}",
    "evaluate --rays {}",
]


def save_pilots(path, rng):
    link = radio_link(tx_array=2, rx_array=4, frames=8)
    hybridce.save_link(path, link)
    np.savez(path, **dict(np.load(path)), pilots=1j + rng.random(link.pilot_shape))


@pytest.mark.parametrize("line", COMMANDS)
def test_the_error_names_the_file(line, command, tmp_path, rng):
    save_pilots(tmp_path / "in.npz", rng)
    for suffix in ("npz", "mat", "csv"):
        (tmp_path / f"empty.{suffix}").touch()
        (tmp_path / f"junk.{suffix}").write_bytes(rng.bytes(3200))
        (tmp_path / f"folder.{suffix}").mkdir()
        for name in (f"{stem}.{suffix}" for stem in ("empty", "junk", "folder", "absent")):
            assert name in command(*line.format(name).split(), fails=True)


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_absurd_values_give_no_warning_of_numpy(scale, command, tmp_path, recwarn):
    link = radio_link(tx_array=2, rx_array=4, frames=8)
    pilots = hybridce.simulate(link, hybridce.Paths(0, 0, 3), 20)[0].pilots
    hybridce.save_measurement(
        tmp_path / "in.npz", hybridce.Measurement(link, pilots=pilots * np.float32(scale))
    )
    line = "calibrate in.npz --rx-angle 0 --tx-angle 0 --output out.npz"
    command(*line.split())
    assert np.isfinite(hybridce.load_calibration("out.npz").rx_elements).all()
    assert not [each for each in recwarn if each.category is RuntimeWarning]
