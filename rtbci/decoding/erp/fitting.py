"""Fitting the template's route to epochs, whether their labels are given or inferred."""

import numpy as np

from rtbci.arrays import Floats
from rtbci.decoding.alignment import ChannelReference
from rtbci.decoding.conditioning import soft_clip
from rtbci.decoding.erp.route import ErpRoute
from rtbci.decoding.erp.template_learning import fit_template, known_response
from rtbci.decoding.spd import matrix_power
from rtbci.signal.epochs import EpochSpec

_CLIP = 2.5
_TEMPLATE_CHANNELS = 12
_AT_ONCE = 128  # epochs, so that those of many channels are not copied whole


def fit_route(
    epochs: Floats,
    shares: Floats,
    trust: Floats,
    spec: EpochSpec,
    known: tuple[Floats, float] | None = None,
    reference: ChannelReference | None = None,
) -> ErpRoute:
    """A route without its tangent scorer, from epochs (trials, channels, times).

    `shares` is each epoch's probability of being a target, and `trust` its weight. `known` is a
    conditioned response to start from, with the number of targets that it is worth. The epochs are
    in microvolts, or else already aligned to `reference`.
    """
    if reference is None:
        reference = ChannelReference.fit(epochs)
        epochs = reference.conditioned(epochs)
    covariance = robust_covariance(epochs)
    whitening = matrix_power(covariance, -0.5)
    clean = soft_clip(whitening @ epochs, _CLIP)
    contrast = trust * (shares - np.average(shares, weights=trust))
    response = np.tensordot(contrast, clean, 1)
    if known:
        response += known[1] * whitening @ known[0]
    subspace = _subspace(covariance, response)
    start = known_response(subspace @ whitening @ known[0], known[1]) if known else None
    template, moments = fit_template(subspace @ clean, shares, trust, spec, start)
    return ErpRoute(spec, reference, whitening, _CLIP, subspace, template, moments, None)


def robust_covariance(epochs: Floats) -> Floats:
    """The channel covariance, in which no epoch counts for much more than a usual one."""
    loudness = np.sqrt(np.einsum("nct,nct->n", epochs, epochs))
    excess = np.maximum(1, loudness / (1.5 * np.median(loudness)))[:, None, None]
    covariance = np.zeros((epochs.shape[1],) * 2)
    for first in range(0, len(epochs), _AT_ONCE):
        tamed = epochs[first : first + _AT_ONCE] / excess[first : first + _AT_ONCE]
        covariance += np.tensordot(tamed, tamed, ((0, 2), (0, 2))) / epochs[:, 0].size
    return covariance + 0.01 * np.eye(len(covariance))


def leading_filters(response: Floats, count: int) -> Floats:
    """The xDAWN filters (count, channels) of a response whose channels are already white."""
    return np.linalg.svd(response, full_matrices=False)[0][:, :count].T


def _subspace(covariance: Floats, response: Floats) -> Floats:
    """Undo the whitening. Of many channels, keep the response's and the noise's main directions."""
    colouring = matrix_power(covariance, 0.5)
    if len(covariance) <= _TEMPLATE_CHANNELS:
        return colouring
    half = _TEMPLATE_CHANNELS // 2
    of_response = np.linalg.solve(colouring, leading_filters(response, half).T)
    of_noise = np.linalg.eigh(covariance)[1][:, -half:]
    return np.linalg.qr(np.hstack([of_response, of_noise]))[0].T @ colouring
