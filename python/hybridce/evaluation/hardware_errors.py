"""The sizes of a calibration's errors, in the units of a data sheet."""

import numpy as np

from ..model.antennas.calibration import Calibration, relative_gains

_TINY = 1e-9


def level_db(gains: np.ndarray) -> np.ndarray:
    return 20 * np.log10(np.abs(gains) + _TINY)


def group_delays(calibration: Calibration) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies (F - 1), and each filter's delay there in samples, against the mean of all."""
    filters, frequencies = calibration.filters, calibration.frequencies
    assert filters is not None and frequencies is not None
    steps = np.angle(filters[:, 1:] * filters[:, :-1].conj())
    delays = -steps / (2 * np.pi * np.diff(frequencies))
    return (frequencies[1:] + frequencies[:-1]) / 2, delays - delays.sum() / max(delays.size, 1)


def error_lines(calibration: Calibration) -> list[str]:
    """One for each kind of error that it holds."""
    sizes = {}
    for name in ("elements", "chains", "beam_gains"):
        for end in ("tx", "rx"):
            if (gains := getattr(calibration, f"{end}_{name}")) is None:
                continue
            gains = relative_gains(name, gains)
            if not np.allclose(gains, 1):
                levels, phases = np.abs(level_db(gains)), np.abs(np.angle(gains, deg=True))
                sizes[f"{end} {name.replace('_', ' ')}"] = (
                    f"{levels.max():5.1f} dB{phases.max():5.0f} deg at most,"
                    f"{_rms(levels):5.1f} dB{_rms(phases):4.0f} deg rms"
                )
    for end in ("tx", "rx"):
        if (coupling := getattr(calibration, f"{end}_coupling")) is not None:
            strongest = np.abs(coupling).max(axis=1)
            sizes[f"{end} coupling"] = (
                f"{level_db(strongest.max()):5.1f} dB at most, "
                f"{level_db(_rms(strongest)):.1f} dB rms from the strongest neighbour"
            )
    if calibration.filters is not None and calibration.filters.shape[1] > 1:
        ripple = np.ptp(level_db(calibration.filters), axis=1).max()
        delay = np.ptp(group_delays(calibration)[1], axis=1).max()
        sizes["filters"] = (
            f"{ripple:5.1f} dB of ripple and {delay:.2f} samples of group delay, peak to peak"
        )
    return [f"{name:14}{size}" for name, size in sizes.items()]


def _rms(values: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(values**2))
