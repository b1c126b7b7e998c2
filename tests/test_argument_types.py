"""The dictionaries that type keyword arguments list the arguments that there are."""

import inspect

import pytest
from gnuradio import hybridce
from gnuradio.hybridce.methods.options import GivenOptions, Options
from gnuradio.hybridce.model.antennas.calibration import CalibrationArguments
from gnuradio.hybridce.model.link import LinkArguments


@pytest.mark.parametrize(
    ("keys", "make", "others"),
    [
        (LinkArguments, hybridce.Link, set()),
        (GivenOptions, Options, {"deadline"}),
        (CalibrationArguments, hybridce.Calibration, {"report"}),
    ],
)
def test_the_keys_and_their_types_are_those_of_the_arguments(keys, make, others):
    arguments = inspect.signature(make).parameters
    assert keys.__annotations__ == {
        name: each.annotation for name, each in arguments.items() if name not in others
    }
