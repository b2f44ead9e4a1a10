"""Functions of symmetric positive definite matrices."""

import numpy as np

from rtbci.arrays import Floats


def matrix_power(matrix: Floats, power: float) -> Floats:
    """A real power; -0.5 gives the symmetric whitening of a covariance."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * values**power) @ vectors.T
