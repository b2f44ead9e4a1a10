"""Each series' haemodynamic parameters and noise levels, from the filter's own likelihood.

The innovations e and their variances V give the negative log-likelihood sum(ln V + e^2 / V) / 2.
With Gaussian priors added, Fisher scoring finds its minimum (the prediction-error method).
Derivatives are finite differences, which the filter runs in neighbouring lanes. A blind estimate
has the same likelihood from its spectrum, for a small part of the work.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from rtbci.arrays import Floats, Ints
from rtbci_calibration.hemodynamics.search_space import PRIOR_SD, SearchSpace
from rtbci_calibration.hemodynamics.spectrum import Periodograms
from rtbci_calibration.hemodynamics.state_space import Timeline, forecast_errors

_NUDGE = 0.02
_MAX_ROUNDS = 12
_LONGEST_MOVE = 1.0
_RETREAT = 0.3
# Fisher information understates the curvature where the data say little, and steps then zigzag.
_DAMPING = 6.0
# In units of log-likelihood: a point this close lies well within the estimate's uncertainty.
_ENOUGH_GAIN = 1.0


def most_probable_points(
    bold: Floats, space: SearchSpace, series: Ints, timeline: Timeline
) -> Floats:
    """The best points (space.size, series) for some `series` of `bold`, which must vary."""
    active = np.arange(len(series))
    likelihood: Callable[[Floats, Ints], tuple[Floats, Floats, Floats]] = (
        partial(_by_filter, bold, timeline)
        if space.informed
        else Periodograms(bold, timeline).likelihood
    )
    trial = np.zeros((space.size, len(active)))
    best, lowest = trial.copy(), np.full(len(active), np.inf)
    for _ in range(_MAX_ROUNDS):
        nudged = trial[:, None, active] + _NUDGE * np.eye(space.size, space.size + 1, 1)[..., None]
        columns = series[active]
        found = likelihood(space.settings(nudged, columns), columns)
        cost, gradient, information = _add_prior(*found, trial[:, active].T)
        better = (cost < lowest[active]) & np.isfinite(information).all(axis=(1, 2))
        kept, undone = active[better], active[~better]
        best[:, kept], lowest[kept] = trial[:, kept], cost[better]

        curvature = information[better] + _DAMPING * np.eye(space.size)
        move = -np.linalg.solve(curvature, gradient[better, :, None])[..., 0]
        promise = np.full(len(active), np.inf)
        promise[better] = -0.5 * (move * gradient[better]).sum(axis=1)
        trial[:, kept] += move.T / np.maximum(1, np.abs(move).max(axis=1) / _LONGEST_MOVE)
        trial[:, undone] = best[:, undone] + _RETREAT * (trial - best)[:, undone]
        # The last move is so small that it needs no checking.
        arrived = active[promise <= _ENOUGH_GAIN]
        best[:, arrived] = trial[:, arrived]
        active = active[promise > _ENOUGH_GAIN]
        if not len(active):
            break
    return best


def _by_filter(
    bold: Floats, timeline: Timeline, settings: Floats, series: Ints
) -> tuple[Floats, Floats, Floats]:
    """As `Periodograms.likelihood`, from the filter's innovations."""
    errors, variances = forecast_errors(bold[:, series], settings, timeline)
    deviation = np.sqrt(variances[:, :1])
    surprise = errors[:, :1] / deviation
    cost = (np.log(deviation) + 0.5 * surprise**2).sum(axis=(1, 2), dtype=np.float64)
    by_error = (errors[:, 1:] - errors[:, :1]) / deviation
    by_variance = np.log(variances[:, 1:] / variances[:, :1])
    gradient = by_error @ surprise.mT + 0.5 * by_variance @ (1 - surprise**2).mT
    information = by_error @ by_error.mT + 0.5 * by_variance @ by_variance.mT
    return cost, gradient[..., 0], information


def _add_prior(
    cost: Floats, gradient: Floats, information: Floats, point: Floats
) -> tuple[Floats, Floats, Floats]:
    precision = np.array(PRIOR_SD[: point.shape[1]]) ** -2
    return (
        cost + 0.5 * (precision * point**2).sum(axis=1),
        gradient / _NUDGE + precision * point,
        information / _NUDGE**2 + np.diag(precision),
    )
