"""Wideband mmWave MIMO channel estimation behind hybrid arrays.

The names in `__all__`, and the blocks, are the public interface. Submodules are not.
"""

from importlib import import_module as _import_module

from .calibration.calibrate import calibrate
from .choice.chooser import predict
from .emulation.impairments import Impairments
from .estimators.batch import Estimates, estimate
from .estimators.beam_search import BeamSearch
from .estimators.estimator import Estimator
from .evaluation.simulation import simulate
from .files.beam_tables import load_beams
from .files.codebooks import load_codebook, save_codebook
from .files.links import load_calibration, load_link, save_calibration, save_link
from .files.measurements import load_measurement, save_measurement
from .files.patterns import load_patterns, save_patterns
from .files.rays import load_rays
from .model.antennas.arrays import AntennaArray
from .model.antennas.calibration import Calibration
from .model.antennas.codebook import Codebook
from .model.antennas.patterns import Patterns
from .model.channel.paths import Paths
from .model.estimate import Estimate, Prediction
from .model.link import Link
from .model.measurement import Measurement
from .model.sensing import image_shape
from .radio.beams.beam_table import beam_table
from .radio.beams.beamforming import Beams, design_beams
from .radio.beams.gpio import Gpio
from .radio.beams.usrp import usrp_args
from .radio.modulation.qam import qam

__version__ = "0.1.0"

__all__ = [
    "AntennaArray",
    "BeamSearch",
    "Beams",
    "Calibration",
    "Codebook",
    "Estimate",
    "Estimates",
    "Estimator",
    "Gpio",
    "Impairments",
    "Link",
    "Measurement",
    "Paths",
    "Patterns",
    "Prediction",
    "beam_table",
    "calibrate",
    "design_beams",
    "estimate",
    "image_shape",
    "load_beams",
    "load_calibration",
    "load_codebook",
    "load_link",
    "load_measurement",
    "load_patterns",
    "load_rays",
    "predict",
    "qam",
    "save_calibration",
    "save_codebook",
    "save_link",
    "save_measurement",
    "save_patterns",
    "simulate",
    "usrp_args",
]

_BLOCKS = (
    "beam_control",
    "beamformer",
    "channel_estimator",
    "channel_view",
    "data_receiver",
    "data_sequencer",
    "dncnn",
    "hybrid_channel",
    "nmse",
    "pilot_estimator",
    "pilot_extractor",
    "power_estimator",
    "reconstruct",
    "recorder",
    "stepped_channel",
    "stepped_receiver",
    "stepped_transmitter",
    "sweep_sync",
    "symbol_errors",
    "training_sequencer",
    "whiten_correlate",
)


def __getattr__(name: str) -> type:
    # Blocks load on first use, so the library works without GNU Radio.
    if name in _BLOCKS:
        folder = "gui" if name == "channel_view" else "blocks"
        return getattr(_import_module(f".{folder}.{name}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_BLOCKS, "__version__"]
