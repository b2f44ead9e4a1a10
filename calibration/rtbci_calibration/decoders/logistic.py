"""Logistic regression, as scikit-learn and SciPy take longer to import than to fit one."""

import numpy as np
from scipy.special import expit

from rtbci.arrays import Bools, Floats

_LONGEST_STEP = 5.0  # in any flash's log odds


def logistic_regression(
    features: Floats,
    is_target: Bools,
    trust: Floats,
    penalties: Floats | float,
    known: Floats | float = 0.0,
) -> Floats:
    """The weights w and then the intercept, by Newton's method.

    They minimise the log loss, weighed by `trust`, plus sum(`penalties` w^2) / 2. `known` is added
    to each flash's log odds.
    """
    design = np.column_stack([features, np.ones(len(features))])
    ridge = np.append(np.broadcast_to(penalties, features.shape[1]), 1e-9)
    weights = np.zeros(design.shape[1])
    for _ in range(100):
        chances = expit(design @ weights + known)
        curvature = design.T * (trust * chances * (1 - chances)) @ design + np.diag(ridge)
        step = np.linalg.solve(
            curvature, design.T @ (trust * (chances - is_target)) + ridge * weights
        )
        weights -= step / max(1.0, np.abs(design @ step).max() / _LONGEST_STEP)
        if np.abs(step).max() < 1e-6:
            break
    return weights
