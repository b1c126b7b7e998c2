"""A method's declared capabilities decide what it is given, in the library and in GRC."""

import itertools
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import hybridce
from gnuradio.hybridce.methods.base import Capabilities
from gnuradio.hybridce.methods.options import COHERENCES
from gnuradio.hybridce.methods.registry import METHODS, names_of_methods
from gnuradio.hybridce.model.estimate import FOUND_PATH


def silent_method(**capabilities):
    class Silence:
        serves = Capabilities(**capabilities)

        def __init__(self, sensing, options):
            self._shape = sensing.link.channel_shape

        def estimate(self, white, noise_var):
            return hybridce.Estimate(np.zeros(self._shape), np.recarray(0, FOUND_PATH), 1.0, 0.0)

    return (Silence,)


def is_served(link, method, **options):
    try:
        hybridce.Estimator(link, method, model="raw", **options)
    except ValueError:
        return False
    return True


@pytest.mark.parametrize(
    ("capabilities", "options"),
    [({"doppler": True}, {"doppler": True}), ({"coherence": "none"}, {"coherence": "none"})],
)
def test_a_new_method_is_served_and_recommended_by_what_it_declares(
    monkeypatch, link, capabilities, options
):
    monkeypatch.setitem(METHODS, "plain", silent_method())
    monkeypatch.setitem(METHODS, "skilled", silent_method(**capabilities))
    assert is_served(link, "skilled", **options)
    with pytest.raises(ValueError, match="gridless or skilled"):
        hybridce.Estimator(link, "plain", **options)


@pytest.mark.parametrize("own", [False, True])
def test_only_a_method_that_cannot_track_the_phase_gets_it_corrected(monkeypatch, link, paths, own):
    monkeypatch.setitem(METHODS, "silence", silent_method(track_phase=own))
    pilots = hybridce.simulate(link, paths, 10)[0].pilots[0]
    found = hybridce.Estimator(link, "silence", track_phase=True).estimate(pilots)
    assert (found.frame_phases is None) == own


def grc_accepts(block, **values):
    """By those of the block's assertions that concern the method."""
    path = Path(hybridce.__file__).parent / "grc" / f"hybridce_{block}.block.yml"
    asserts = yaml.safe_load(path.read_text())["asserts"]
    return all(eval(text[2:-1], dict(values)) for text in asserts if "method" in text)


@pytest.mark.parametrize("block", ["channel_estimator", "pilot_estimator"])
def test_grc_refuses_what_the_library_refuses(link, block):
    for method, coherence, doppler in itertools.product(METHODS, COHERENCES, (False, True)):
        case = {"method": method, "coherence": coherence, "doppler": doppler}
        assert grc_accepts(block, **case) == is_served(link, **case), case


def test_grc_offers_reconstruct_the_methods_that_take_a_guide():
    offered = [name for name in METHODS if grc_accepts("reconstruct", method=name)]
    assert offered == names_of_methods(lambda serves: serves.guide)
