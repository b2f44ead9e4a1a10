"""Closed-form haemodynamic responses, with their derivatives by each parameter.

Every function takes times (n,) in seconds and is zero at and before time 0. A response is (n,),
not normalised; its derivatives are (n, parameters).
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import digamma, gammaln, rgamma

from rtbci.arrays import Floats

CANONICAL_DOUBLE_GAMMA = (6.0, 1.0, 1 / 6, 16.0, 1.0)
"""SPM's response: peak at 5 s, trough at 15.7 s."""

CANONICAL_LENNARD_JONES = (0.2806, 0.0468, 0.0886)
"""The closest to SPM's response. Start fits here: another optimum has no undershoot."""


def double_gamma(
    times_s: Floats, parameters: Sequence[float] | Floats = CANONICAL_DOUBLE_GAMMA
) -> Floats:
    """g(t; z1, z2) - z3 g(t; z4, z5), with the gamma density g(t; a, b) of shape a and rate b."""
    z1, z2, z3, z4, z5 = parameters
    return _gamma_lobe(times_s, z1, z2)[0] - z3 * _gamma_lobe(times_s, z4, z5)[0]


def peaking_at(times_s: Floats, peak_s: float) -> Floats:
    """SPM's response with its peak, and its undershoot, moved to another time."""
    return double_gamma(times_s, (peak_s + 1, 1.0, 1 / 6, peak_s + 11, 1.0))


def double_gamma_derivatives(
    times_s: Floats, parameters: Sequence[float] | Floats = CANONICAL_DOUBLE_GAMMA
) -> Floats:
    """The derivatives of `double_gamma` by z1 to z5."""
    z1, z2, z3, z4, z5 = parameters
    _, by_z1, by_z2 = _gamma_lobe(times_s, z1, z2)
    undershoot, by_z4, by_z5 = _gamma_lobe(times_s, z4, z5)
    return np.stack([by_z1, by_z2, -undershoot, -z3 * by_z4, -z3 * by_z5], axis=-1)


def lennard_jones(
    times_s: Floats, parameters: Sequence[float] | Floats = CANONICAL_LENNARD_JONES
) -> Floats:
    """Gamma(z1 t)^-3 - z2 Gamma(z3 t)^-6. The lobes peak at 1.4616 / z1 and 1.4616 / z3."""
    z1, z2, z3 = parameters
    return _reciprocal_lobe(times_s, z1, 3)[0] - z2 * _reciprocal_lobe(times_s, z3, 6)[0]


def lennard_jones_derivatives(
    times_s: Floats, parameters: Sequence[float] | Floats = CANONICAL_LENNARD_JONES
) -> Floats:
    """The derivatives of `lennard_jones` by z1 to z3."""
    z1, z2, z3 = parameters
    _, by_z1 = _reciprocal_lobe(times_s, z1, 3)
    undershoot, by_z3 = _reciprocal_lobe(times_s, z3, 6)
    return np.stack([by_z1, -undershoot, -z2 * by_z3], axis=-1)


def _gamma_lobe(times_s: Floats, shape: float, rate: float) -> tuple[Floats, Floats, Floats]:
    """The gamma density, and its derivatives by shape and by rate."""
    started = np.asarray(times_s) > 0
    t = np.where(started, times_s, 1.0)
    lobe = started * np.exp(shape * np.log(rate * t) - rate * t - gammaln(shape)) / t
    return lobe, lobe * (np.log(rate * t) - digamma(shape)), lobe * (shape / rate - t)


def _reciprocal_lobe(times_s: Floats, rate: float, power: int) -> tuple[Floats, Floats]:
    """Gamma(rate t)^-power, and its derivative by rate."""
    started = np.asarray(times_s) > 0
    t = np.where(started, times_s, 1.0)
    lobe = started * rgamma(rate * t) ** power
    return lobe, -power * t * digamma(rate * t) * lobe
