"""Why a fit is poor, as far as its own residual tells, and what helps."""

import numpy as np

from .. import kernel

NOT_COHERENT = "the frames are not coherent: use coherence none, or track_phase if they only drift"
DRIFTING = "the phase drifts from frame to frame: use track_phase, or doppler if things move"
MOVING = "the paths move during the sweep: use doppler"
LATE = "paths lie outside the delay window: raise delay_taps, or correct the frames' timing"
UNFINISHED = "the fit was stopped early: raise time_budget"
LARGE_ERROR = "the error is large, as predicted"
_NOISE = "the signal is too weak: raise the SNR, or measure more frames"
_RICH = "the channel has more paths than max_paths, or the arrays need calibration"
BEAMS = "the beams are not as described: check the codebook, calibrate, or give measured patterns"
_DIFFUSE = "the channel is too diffuse for so few frames, or the beams are not as described"
_FEW = "so few powers do not prove a path: measure more frames, or use best_beam and its confidence"
UNDESCRIBED = "the link's beams tell no direction by their powers, so there is only best_beam"
# A part of the misfit names the cause if it makes up this share of it.
_DOMINANT_SHARE = 0.4
# A variance of the elements' gains, 10 degrees rms, that is more to blame than the noise.
_ROUGH = 0.03
# A ratio of powers, 3 dB, that shows a signal, and the number of powers from which on a path
# behind sound beams would be found.
_CONTRAST, _MANY_POWERS = 2, 32


def likely_cause(fit: "kernel.Native.SweepFit", coherence: str) -> str:
    """`fit` is the kernel's record of a fit that is poor, or whose error is large."""
    cause = _cause(fit, coherence)
    if fit.poor_fit:
        return cause
    return f"{LARGE_ERROR}: {_NOISE if cause == _NOISE else _DIFFUSE}"


def _cause(fit: "kernel.Native.SweepFit", coherence: str) -> str:
    misfit = fit.misfit
    if fit.unseen > max(misfit, _DOMINANT_SHARE * fit.predicted_nmse):
        return "the signal comes from where no beam looks: steer wider, or turn the array"
    if misfit < _DOMINANT_SHARE * fit.predicted_nmse:
        return _RICH if fit.capped else BEAMS if fit.array_error > _ROUGH else _NOISE
    if fit.misfit_outside_window > _DOMINANT_SHARE * misfit:
        return LATE
    if fit.misfit_phase > _DOMINANT_SHARE * misfit and coherence == "full":
        return NOT_COHERENT if len(fit.frame_phases) else DRIFTING
    diffuse = fit.remainder is not None and fit.remainder.clusters
    return _RICH if fit.capped else _DIFFUSE if diffuse else BEAMS


def cause_of_powers(cause: str, powers: np.ndarray) -> str:
    """Powers do not show their noise, so the fit takes all that it cannot explain for that. But a
    weak signal leaves them nearly equal, or unheard."""
    heard = powers[powers > 0]
    if cause != _NOISE or heard.size < 2 or heard.max() < _CONTRAST * heard.min():
        return cause
    return _FEW if np.count_nonzero(powers >= 0) < _MANY_POWERS else BEAMS
