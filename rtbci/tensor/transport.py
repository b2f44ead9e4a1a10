"""The smallest linear map that gives data another covariance."""

import numpy as np
from numba import njit

from rtbci.arrays import Floats


@njit(cache=True)
def transport_map(covariance: Floats, variances: Floats) -> Floats:
    """The symmetric A for which A covariance A = diag(variances). Both must be positive definite.

    With H the root of diag(variances), A = H (H covariance H)^(-1/2) H. Of all maps that reach that
    covariance it moves Gaussian data least (optimal transport), so it adds no needless rotation.
    """
    size, roots = len(variances), np.sqrt(variances)
    scaled = np.empty((size, size))
    for i in range(size):
        for j in range(size):
            scaled[i, j] = roots[i] * covariance[i, j] * roots[j]
    values, vectors = np.linalg.eigh(scaled)
    for j in range(size):
        weight = 1 / np.sqrt(np.sqrt(values[j]))
        for i in range(size):
            scaled[i, j] = roots[i] * vectors[i, j] * weight
    return np.dot(scaled, scaled.T)
