"""Turning the routes' held-out scores into one log likelihood ratio."""

import numpy as np
from scipy import special

from rtbci.arrays import Bools, Floats
from rtbci.decoding.model import Mixture
from rtbci_calibration.decoders.logistic import logistic_regression

_LINKED_PENALTY = 10.0
_LEAST_SLOPE = 1e-3  # a decoder without evidence keeps its order of flashes, but decides nothing


def fit_mixture(
    erp: Floats | None, linked: Floats | None, is_target: Bools, trust: Floats | None = None
) -> Mixture:
    """Logistic regression on the scores of the routes that are given, with no negative weight.

    Beside `erp`, `linked` is shrunk towards zero: it gets the weight that it has earned. `trust`
    weighs each label. Without it, missed targets would make every flash count for too little.
    """
    trust = np.ones(len(is_target)) if trust is None else trust
    given = [scores for scores in (erp, linked) if scores is not None]
    features = np.column_stack(given)
    means, spreads = features.mean(axis=0), features.std(axis=0) + 1e-12
    design = (features - means) / spreads
    penalties, least = np.array([[0.1, _LINKED_PENALTY], [_LEAST_SLOPE, 0.0]])[:, : len(given)]
    weights, free = least.copy(), np.ones(len(given), dtype=bool)
    while True:  # a weight that falls below its least is held there
        held = design[:, ~free] @ least[~free]
        fitted = logistic_regression(design[:, free], is_target, trust, penalties[free], held)
        weights[free] = fitted[:-1]
        if np.all(weights >= least):
            break
        lowest = np.argmin(weights - least)
        weights[lowest], free[lowest] = least[lowest], False
    slopes = weights / spreads
    offset = float(fitted[-1] - slopes @ means - special.logit(np.average(is_target, 0, trust)))
    return Mixture(
        0.0 if erp is None else float(slopes[0]),
        0.0 if linked is None else float(slopes[-1]),
        offset,
    )
