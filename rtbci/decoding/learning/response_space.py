"""Coordinates in which the noise is white, and an unknown target response has independent parts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from rtbci.arrays import Floats
from rtbci.decoding.conditioning import soft_clip
from rtbci.decoding.erp.fitting import robust_covariance
from rtbci.decoding.erp.template_learning import time_basis, unit_whitening
from rtbci.decoding.noise import toeplitz_covariance
from rtbci.decoding.spd import matrix_power
from rtbci.signal.epochs import EpochSpec

_MOST_CHANNELS, _MOST_PARTS = 14, 160
_CLIP = 2.5
_WIDTH_S = 0.12  # the search looks only where a response is strongest
_NULL_SHIFTS = (0.23, 0.41, 0.59, 0.77)


@dataclass(frozen=True, eq=False)
class KeySums:
    """For each key of a selection, its contrast's `sums` (keys, parts) and squared `norms`.

    If the key was attended and r is the response, sums = norms x r + noise of variance norms.
    """

    sums: Floats
    norms: Floats


@dataclass(frozen=True, eq=False)
class ResponseSpace:
    """Selections in these coordinates. `shares` of the response's power are expected in the parts,
    and `expected` is the direction of another person's response, or zero."""

    selections: list[KeySums]
    shares: Floats
    expected: Floats


def response_space(
    aligned: Sequence[Floats], responses: Sequence[Floats], spec: EpochSpec, known: Floats | None
) -> ResponseSpace:
    """From each selection's epochs and its expected responses (flashes, keys), with no label."""
    epochs = np.concatenate(aligned)
    covariance = robust_covariance(epochs)
    axes = np.linalg.eigh(covariance)[1][:, -_MOST_CHANNELS:]
    whitening = matrix_power(covariance, -0.5)
    colouring = axes.T @ matrix_power(covariance, 0.5)
    epochs = colouring @ soft_clip(whitening @ epochs, _CLIP)
    epochs -= epochs.mean(axis=0)
    unit = unit_whitening(epochs)
    weights = 3 / (1 + 2 * np.mean((unit @ epochs) ** 2, axis=(1, 2)))
    noise = linalg.cho_factor(toeplitz_covariance(epochs * np.sqrt(weights)[:, None, None]))
    # The brain that makes the noise makes the response, so both are expected in the same places.
    design = np.kron(np.linalg.inv(unit), time_basis(spec.times_s, _WIDTH_S))
    to_filter = linalg.cho_solve(noise, design)
    powers, parts = np.linalg.eigh(design.T @ to_filter)
    powers, parts = powers[-_MOST_PARTS:], parts[:, -_MOST_PARTS:]
    filters = to_filter @ (parts / np.sqrt(np.maximum(powers, 1e-9 * powers[-1])))
    features = epochs.reshape(len(epochs), -1) @ filters
    edges = np.cumsum([len(each) for each in aligned])[:-1]
    split = list(zip(np.split(features, edges), np.split(weights, edges), responses, strict=True))
    # Epochs overlap, so a sum's noise is measured: on responses that are moved out of step.
    nulls = [
        _key_sums(own, weight, np.roll(evoked, round(shift * len(own)), axis=0))
        for own, weight, evoked in split
        for shift in _NULL_SHIFTS
    ]
    scale = np.sqrt(
        sum((null.sums**2).sum(axis=0) for null in nulls) / sum(null.norms.sum() for null in nulls)
    )
    scale = np.maximum(scale, 0.8)
    expected = np.zeros(len(scale))
    if known is not None:
        expected = (axes.T @ known).ravel() @ filters / scale
        expected /= np.linalg.norm(expected)
    selections = [_key_sums(own / scale, weight, evoked) for own, weight, evoked in split]
    return ResponseSpace(selections, powers / scale**2 / np.sum(powers / scale**2), expected)


def _key_sums(features: Floats, weights: Floats, responses: Floats) -> KeySums:
    centred = responses - weights @ responses / weights.sum()
    return KeySums(centred.T * weights @ features, weights @ centred**2)
