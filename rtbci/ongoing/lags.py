"""The lag mode: the last half minute of features, as a few weighted sums."""

import numpy as np
from numba import njit

from rtbci.arrays import Floats

LONGEST_LAG_S = 30.0
LAG_STEP_S = 0.25
LAGS_S = np.arange(0, LONGEST_LAG_S + LAG_STEP_S, LAG_STEP_S)
"""The lag of each row of a lag factor."""


def count_lags(step_s: float) -> int:
    """How many rows of features, `step_s` apart, a prediction can depend on."""
    return int(LONGEST_LAG_S / step_s + 1e-6) + 1


def lag_sums(newest_first: Floats, first_lag_s: float, step_s: float, factor: Floats) -> Floats:
    """(..., rank) from rows (n, ...) whose lags rise from `first_lag_s` in steps of `step_s`.

    They are integrals over time, so the same weights serve any step.
    """
    weights = _weights(len(newest_first), float(first_lag_s), float(step_s), factor)
    sums = newest_first.reshape(len(weights), -1).T @ weights
    return sums.reshape(*newest_first.shape[1:], -1)


@njit(cache=True, nogil=True)
def _weights(n_rows: int, first_lag_s: float, step_s: float, factor: Floats) -> Floats:
    """The `factor`, interpolated at the rows' lags; nothing beyond its last."""
    weights = np.zeros((n_rows, factor.shape[1]))
    for row in range(n_rows):
        place = (first_lag_s + step_s * row) / LAG_STEP_S
        below = min(max(int(place), 0), len(factor) - 2)
        above = place - below
        if above <= 1 + 1e-6:
            for k in range(factor.shape[1]):
                value = factor[below, k] * (1 - above) + factor[below + 1, k] * above
                weights[row, k] = value * step_s
    return weights
