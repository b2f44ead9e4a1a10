"""The area under the ROC curve. scikit-learn's takes longer to import than a calibration does."""

import numpy as np

from rtbci.arrays import Bools, Floats


def auc(is_target: Bools, scores: Floats, weights: Floats | None = None) -> float:
    """The chance that a target scores higher than another flash; a tie counts half."""
    weights = np.ones(len(scores)) if weights is None else weights
    ranks = np.unique(scores, return_inverse=True)[1]
    targets, others = (np.bincount(ranks, weights * own) for own in (is_target, ~is_target))
    return float(targets @ (np.cumsum(others) - others / 2) / (targets.sum() * others.sum()))
