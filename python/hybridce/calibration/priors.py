"""Chooses the kinds of unknowns that the data support, and how far each may deviate."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from .equations import Equations, Group

# Each kind's unknowns have a Gaussian prior of this variance. Zero leaves the kind out.
Variances = dict[Group, float]

# Its start and its bounds, and the iterations that estimate it from the data.
_FIRST, _LEAST, _MOST = 0.1, 1e-6, 3.0
_UPDATES = 3
# A kind stays if it lowers the error of the frames left out by so many standard deviations of that
# change, and so many variances of the residual. Found by trial on ideal hardware.
_DEVIATIONS, _PENALTY = 1.0, 2.0


def step(equations: Equations, now: np.ndarray, variances: Variances) -> np.ndarray:
    """The change of the unknowns `now`. Those of a kind that is left out return to zero."""
    gram, correlation = equations.grams[0], equations.correlations[0]
    free, factor = _factor(equations, gram, variances)
    change = -now
    if free.size:
        change[free] += cho_solve(factor, (correlation + gram @ now)[free], check_finite=False)
    return change


def choose(equations: Equations, now: np.ndarray, before: Variances) -> Variances:
    """Starts with all kinds, and drops those that do not help, the last first."""
    variances = {group: before.get(group) or _FIRST for group in equations.places}
    for _ in range(_UPDATES):
        variances = _reestimated(equations, now, variances)
    gram, correlation = equations.grams[1], equations.correlations[1]
    kept = step(equations, now, variances)
    for group in reversed(equations.places):
        without = step(equations, now, variances | {group: 0})
        gap = kept - without
        gain = gap @ (2 * correlation - gram @ (kept + without))
        if gain < _DEVIATIONS * np.sqrt(max(2 * gap @ gram @ gap, 0)) + _PENALTY:
            variances[group], kept = 0, without
    return variances


def _reestimated(equations: Equations, now: np.ndarray, variances: Variances) -> Variances:
    """MacKay's update: the unknowns' energy over the number of them that the data determine."""
    gram = equations.grams[0]
    covariance = cho_solve(
        _factor(equations, gram, variances)[1], np.eye(len(gram)), check_finite=False
    )
    values = covariance @ (equations.correlations[0] + gram @ now)
    determined = np.einsum("ij,ij->i", covariance, gram)
    return {
        group: float(
            np.clip(
                2 * np.sum(values[place] ** 2) / max(determined[place].sum(), 1e-3), _LEAST, _MOST
            )
        )
        for group, place in equations.places.items()
    }


def _factor(
    equations: Equations, gram: np.ndarray, variances: Variances
) -> tuple[np.ndarray, tuple]:
    each = np.zeros(len(gram))
    for group, place in equations.places.items():
        each[place] = variances[group]
    free = np.flatnonzero(each)
    system = gram[np.ix_(free, free)]
    # The Jacobians are in single precision.
    system[np.diag_indices(free.size)] += 1 / each[free] + 1e-5 * system.diagonal()
    return free, cho_factor(system, overwrite_a=True, check_finite=False) if free.size else ()
