"""A linear classifier of trials, with probabilities that held-out trials bear out."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax
from sklearn.linear_model import LogisticRegression
from sklearn.utils.class_weight import compute_sample_weight

from rtbci.arrays import Floats, Ints
from rtbci.imagery.route import Readout
from rtbci_calibration.auc import auc

_FOLDS = 5
_FEATURE_SCALE = 3**-0.5  # three overlapping bands are shrunk as one would be
_TEMPERATURES = (0.05, 3.0)


class Fitted(NamedTuple):
    """The `readout` of all trials; each fold's; and the held-out `logits` (trials, classes)."""

    readout: Readout
    of_folds: list[Readout]
    logits: Floats


def fold_numbers(runs: Ints) -> Ints:
    """Whole runs if there are three, else consecutive blocks of trials."""
    groups = runs if len(np.unique(runs)) >= 3 else np.arange(len(runs))
    ranks = np.unique(groups, return_inverse=True)[1]
    return ranks * min(_FOLDS, ranks.max() + 1) // (ranks.max() + 1)


def fit_readout(features: Floats, labels: Ints, folds: Ints) -> Fitted:
    """`labels` number the classes from 0. All are taken to be equally likely."""
    n_classes = labels.max() + 1
    of_folds = [
        _logistic(features[folds != k], labels[folds != k], n_classes) for k in np.unique(folds)
    ]
    logits = np.array([of_folds[k].logits(row) for k, row in zip(folds, features, strict=True)])
    weights = compute_sample_weight("balanced", labels)

    def loss(scale: float) -> float:
        return -weights @ log_softmax(scale * logits, axis=1)[np.arange(len(labels)), labels]

    scale = minimize_scalar(loss, bounds=_TEMPERATURES).x
    whole, *parts = (
        Readout(scale * one.weights, scale * one.offsets)
        for one in (_logistic(features, labels, n_classes), *of_folds)
    )
    return Fitted(whole, parts, scale * logits)


def class_aucs(logits: Floats, labels: Ints) -> list[float]:
    """Each class against all others."""
    chances = log_softmax(logits, axis=1)
    return [auc(labels == n, chances[:, n]) for n in range(logits.shape[1])]


def _logistic(features: Floats, labels: Ints, n_classes: int) -> Readout:
    """A class that these trials lack gets no weights, and the others' offset."""
    weights, offsets = np.zeros((features.shape[1], n_classes)), np.zeros(n_classes)
    if len(known := np.unique(labels)) > 1:
        fitted = LogisticRegression(class_weight="balanced", max_iter=1000)
        fitted.fit(_FEATURE_SCALE * features, labels)
        sides = np.array([-0.5, 0.5]) if len(known) == 2 else 1.0
        weights[:, known] = _FEATURE_SCALE * fitted.coef_.T * sides
        offsets[known] = fitted.intercept_ * sides
    return Readout(weights, offsets)
