"""Calibrates from any sweeps. Known angles also fix the absolute direction."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..choice.readings import Limits, screened
from ..methods.options import GivenOptions, sweeps_and_options
from ..methods.registry import DEFAULT_METHOD, prepared
from ..model import checks
from ..model.antennas.calibration import Calibration, named_errors, report_of
from ..model.antennas.directions import checked_direction, direction_cosines
from ..model.link import Link
from ..model.measurement import Measurement
from . import line_of_sight
from .self_calibration import STATIC, Progress, self_calibrate, sweep_options

if TYPE_CHECKING:
    from typing_extensions import Unpack

# The strongest path's direction may scatter by this share of a beamwidth from sweep to sweep.
_MAX_SCATTER = 0.5
# The strongest path must hold this share of the power, or a reflection could be taken for it.
_DOMINANT = 0.5
# Sweeps that are estimated to find that direction.
_DIRECTION_SWEEPS = 30
# Pilots whose peak is further than this factor from 1 are scaled first.
_USUAL_SCALE = 1e4


def calibrate(
    measurement: Measurement,
    rx_angle: ArrayLike | None = None,
    tx_angle: ArrayLike | None = None,
    chains_only: bool = False,
    *,
    progress: Progress | None = None,
    **options: "Unpack[GivenOptions]",
) -> Calibration:
    """Learns the hardware's errors from pilots or powers. The result's `report` tells how it went.

    Without angles, a shift of all directions cannot be seen, and the nominal arrays decide it.

    rx_angle, tx_angle: the angles of arrival (AoA) and departure (AoD) of the strongest path in
        every sweep, in degrees from broadside, or (azimuth, elevation).
    chains_only: keep the rest of the link's calibration. With the angles, one sweep will do.
    progress: is called with the share of the work that is done.
    options: `coherence`, `track_phase` and `doppler`, as for `Estimator`. Others have no effect.
    """
    link = checks.instance("measurement", measurement, Measurement).link
    if (rx_angle is None) != (tx_angle is None) or (chains_only and rx_angle is None):
        raise ValueError("give both rx_angle and tx_angle, or neither; chains_only needs them")
    measurement = _in_range(_screened(measurement, options))
    if chains_only and rx_angle is not None and tx_angle is not None:
        return line_of_sight.calibrate(measurement, rx_angle, tx_angle, True)
    sweeps, options = sweeps_and_options(measurement, options)
    if rx_angle is not None and options.get("track_phase") is None:
        options["track_phase"] = True
    options = sweep_options(link, options)
    from threadpoolctl import threadpool_limits

    # The products are small, and BLAS's threads only get in each other's way.
    with threadpool_limits(1):
        if rx_angle is None or tx_angle is None:
            return self_calibrate(link, sweeps, options, progress)
        angles = [
            direction_cosines(*checked_direction("an angle", a)) for a in (rx_angle, tx_angle)
        ]
        start, refusal = None, None
        is_whole = not np.isnan(sweeps[: line_of_sight.MAX_SWEEPS]).any()
        if options["coherence"] == "full" and is_whole:
            try:
                start = line_of_sight.calibrate(measurement, rx_angle, tx_angle)
            except ValueError as error:
                refusal = error
        try:
            found = self_calibrate(link, sweeps, options, progress, start, known_direction=True)
            return _aligned_to_angles(link, found, sweeps[:_DIRECTION_SWEEPS], angles, options)
        except ValueError as error:
            if start is None:
                raise (refusal or error) from None
            return start


def _screened(measurement: Measurement, options: GivenOptions) -> Measurement:
    """Without the absurd readings of a log of powers."""
    if measurement.powers is None:
        return measurement
    link, limits = (
        measurement.link,
        Limits.from_db(options.get("floor_db"), options.get("ceiling_db")),
    )
    powers = np.array([screened(link, sweep, limits).powers for sweep in measurement.powers])
    return Measurement(link, powers=powers.reshape(measurement.powers.shape))


def _in_range(measurement: Measurement) -> Measurement:
    """Squares of squares must fit in single precision. Only an unusual scale costs a copy."""
    name, power = ("pilots", 1) if measurement.powers is None else ("powers", 2)
    sweeps = getattr(measurement, name)
    peak = max((float(np.nan_to_num(np.abs(sweep)).max()) for sweep in sweeps), default=0)
    if peak == 0 or _USUAL_SCALE**-power < peak < _USUAL_SCALE**power:
        return measurement
    return Measurement(measurement.link, **{name: sweeps / peak})


def _stands_out(paths: np.recarray) -> bool:
    return bool(paths.power[0] > _DOMINANT * paths.power.sum())


def _aligned_to_angles(
    link: Link,
    found: Calibration,
    sweeps: np.ndarray,
    angles: list[tuple[np.ndarray, np.ndarray]],
    options: GivenOptions,
) -> Calibration:
    """Adds a linear phase to the elements, so that the strongest path has the known AoA and AoD."""
    sensing, method, _ = prepared(
        link.replace(calibration=found), DEFAULT_METHOD, options | {"remainder": False}
    )
    estimates = (method.estimate(sensing.whiten(y), None) for y in sweeps if not np.isnan(y).all())
    firsts = [each.paths[0] for each in estimates if not each.poor_fit and _stands_out(each.paths)]
    if 2 * len(firsts) < len(sweeps):
        raise ValueError("most sweeps show no path that stands out, so the angles cannot be used")
    changes = {}
    for end, (u, v), sign in zip(("rx", "tx"), angles, (1, -1), strict=True):
        array = getattr(link, f"{end}_array")
        if getattr(link, f"{end}_patterns") is not None:
            continue  # Measured patterns have their own direction.
        seen = np.array([[path[f"v_{end}"] - v, path[f"u_{end}"] - u] for path in firsts])
        steps = np.exp(2j * np.pi * np.nan_to_num(seen) * array.spacing)
        shift = np.angle(steps.sum(axis=0))
        scatter = np.angle(steps * np.exp(-1j * shift))
        if np.any(np.median(np.abs(scatter), axis=0) * array.shape > 2 * np.pi * _MAX_SCATTER):
            raise ValueError(
                "the strongest path moves from sweep to sweep: calibrate without angles"
            )
        shift += np.median(scatter, axis=0)
        linear_phase = np.exp(1j * sign * (shift @ np.indices(array.shape).reshape(2, -1)))
        elements = getattr(found, f"{end}_elements") * linear_phase
        changes[f"{end}_elements"] = elements * np.exp(-1j * np.angle(elements.sum()))
        if (coupling := getattr(found, f"{end}_coupling")) is not None:
            changes[f"{end}_coupling"] = (
                coupling * np.outer(linear_phase.conj(), linear_phase) ** sign
            )
    # Known angles call for a static channel.
    report = report_of(found)
    warnings = tuple(each for each in report.warnings if each != STATIC)
    return replace(found, **named_errors(changes), report=replace(report, warnings=warnings))
