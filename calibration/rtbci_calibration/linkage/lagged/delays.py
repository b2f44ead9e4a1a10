"""Reading each series' delay from a map."""

import numpy as np

from rtbci.arrays import Floats
from rtbci.ongoing.lags import LAGS_S
from rtbci.ongoing.map import LaggedWeights


def peak_lags_s(weights: LaggedWeights) -> Floats:
    """For each series, the lag at which its weights are largest, over all places and bands."""
    core = weights.core.reshape(-1, *weights.core.shape[2:])
    sizes = []
    for curve in weights.lag_factor:
        at_lag = curve @ core
        sizes.append(np.sum((at_lag.T @ at_lag @ weights.loadings) * weights.loadings, axis=0))
    return LAGS_S[np.argmax(sizes, axis=0)]
