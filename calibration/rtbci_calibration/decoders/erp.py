"""Fitting the `erp` decoder."""

from dataclasses import replace

import numpy as np
from scipy.special import logit

from rtbci.arrays import Bools, Floats
from rtbci.decoding.erp.fitting import fit_route, leading_filters
from rtbci.decoding.erp.route import ErpRoute
from rtbci.decoding.erp.tangent import TangentScorer, prototype_covariance
from rtbci.decoding.spd import matrix_function
from rtbci.signal.epochs import EpochSpec
from rtbci_calibration.decoders.logistic import logistic_regression
from rtbci_calibration.trials import Trials

_FILTERS_PER_CLASS = 3
_TANGENT_PENALTY = 5.0


def fit_erp(trials: Trials, trust: Floats | None = None) -> ErpRoute:
    """Fit the route. `trust` weighs each trial's label, as fMRI can for a missed target."""
    return fit_epochs(trials.epochs, trials.is_target, trials.spec, trust)


def fit_epochs(
    epochs: Floats, is_target: Bools, spec: EpochSpec, trust: Floats | None = None
) -> ErpRoute:
    """The same from epochs (trials, channels, times) and their labels."""
    trust = np.ones(len(is_target)) if trust is None else np.maximum(trust, 1e-3)
    route = fit_route(epochs, is_target.astype(float), trust, spec)
    clean = route.cleaned(route.reference.conditioned(epochs))
    return replace(route, tangent=_fit_tangent(clean, is_target, trust))


def _fit_tangent(clean: Floats, is_target: Bools, trust: Floats) -> TangentScorer:
    means = [np.average(clean[rows], 0, trust[rows]) for rows in (is_target, ~is_target)]
    by_class = [leading_filters(mean, _FILTERS_PER_CLASS) for mean in means]
    prototypes = np.vstack([own @ mean for own, mean in zip(by_class, means, strict=True)])
    prototypes /= prototypes.std()
    filters = np.ascontiguousarray(np.vstack(by_class)) / clean.std()
    covariances = np.array([prototype_covariance(epoch, filters, prototypes) for epoch in clean])
    # The tangent space touches at the log-Euclidean mean.
    centring = matrix_function(-matrix_function(covariances, np.log).mean(axis=0) / 2, np.exp)
    tangents = matrix_function(centring @ covariances @ centring, np.log)
    fitted = logistic_regression(
        tangents.reshape(len(tangents), -1), is_target, trust, _TANGENT_PENALTY
    )
    intercept = float(fitted[-1] - logit(np.average(is_target, weights=trust)))
    return TangentScorer(
        filters, prototypes, centring, fitted[:-1].reshape(centring.shape), intercept
    )
