"""The lag mode: the last half minute of features, as a few weighted sums."""

import numpy as np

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
    places = (first_lag_s + step_s * np.arange(len(newest_first))) / LAG_STEP_S
    below = places.astype(int).clip(0, len(factor) - 2)
    above = (places - below)[:, None]
    weights = (factor[below] * (1 - above) + factor[below + 1] * above) * (above <= 1 + 1e-6)
    sums = newest_first.reshape(len(places), -1).T @ (weights * step_s)
    return sums.reshape(*newest_first.shape[1:], -1)
