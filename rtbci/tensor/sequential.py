"""A Tucker decomposition that is updated with each new tensor, one mode after the other.

Modes are compressed in turn, as by Zhou and Cichocki (2012). Each has a Gram matrix with
forgetting, as in dynamic tensor analysis (Sun et al. 2006), whose leading subspace is followed by
one step of orthogonal iteration for each tensor.
"""

import numpy as np
from numba import njit

from rtbci.arrays import Floats
from rtbci.tensor.modes import first_mode_gram, project_first_mode

_POLAR_TOLERANCE = 1e-8
_MAX_POLAR_STEPS = 40


@njit(cache=True)
def update_first_mode(
    tensor: Floats, gram: Floats, factor: Floats, reference: Floats, step: float, anchor: float
) -> Floats:
    """Update `gram` and `factor` in place, then compress as `project_first_mode` does.

    G <- (1 - step) G + step X X'. With R the `reference`, the factor U becomes the orthonormal
    basis of (G + anchor trace(G) R R') U that is nearest to R, so that a regression fitted on the
    reference's cores stays valid. Without an anchor, the subspace wanders at random wherever the
    last eigenvalue kept is as large as the first one dropped.
    """
    latest, pull = first_mode_gram(tensor, len(gram)), 0.0
    for i in range(len(gram)):
        for j in range(len(gram)):
            gram[i, j] += step * (latest[i, j] - gram[i, j])
        pull += anchor * gram[i, i]
    anchored = np.dot(reference, reference.T)
    for i in range(len(gram)):
        for j in range(len(gram)):
            anchored[i, j] = gram[i, j] + pull * anchored[i, j]
    basis = np.dot(anchored, factor)
    if _orthonormalise(basis):
        aligned = procrustes(basis, reference)
        for i in range(factor.shape[0]):
            for j in range(factor.shape[1]):
                factor[i, j] = aligned[i, j]
    return project_first_mode(tensor, factor)


@njit(cache=True)
def procrustes(basis: Floats, reference: Floats) -> Floats:
    """Rotate an orthonormal `basis` within its span to lie nearest to the orthonormal `reference`.

    The rotation is the polar factor of basis' reference. Newton-Schulz steps find it at a fraction
    of an SVD's cost, because the singular values are cosines, and near 1.
    """
    rotation = np.dot(basis.T, reference)
    for _ in range(_MAX_POLAR_STEPS):
        correction, error = np.dot(rotation.T, rotation), 0.0
        for i in range(len(correction)):
            for j in range(len(correction)):
                excess = correction[i, j] - (i == j)
                correction[i, j] = (i == j) - excess / 2
                error += excess * excess
        rotation = np.dot(rotation, correction)
        if error < _POLAR_TOLERANCE:
            break
    return np.dot(basis, rotation)


@njit(cache=True, fastmath=True)
def _orthonormalise(columns: Floats) -> bool:
    """Modified Gram-Schmidt in place. False if the columns are not independent."""
    size, rank = columns.shape
    for j in range(rank):
        for k in range(j + 1):
            product = 0.0
            for i in range(size):
                product += columns[i, k] * columns[i, j]
            if k < j:
                for i in range(size):
                    columns[i, j] -= product * columns[i, k]
            elif product < 1e-20:
                return False
            else:
                for i in range(size):
                    columns[i, j] /= np.sqrt(product)
    return True
