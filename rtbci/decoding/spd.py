"""Functions of symmetric matrices, one or a stack of them.

pyRiemann has these too, but importing it takes longer than a calibration does.
"""

from collections.abc import Callable

import numpy as np

from rtbci.arrays import Floats


def matrix_function(matrices: Floats, function: Callable[[Floats], Floats]) -> Floats:
    """Apply `function` to the eigenvalues."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.mT


def matrix_power(matrix: Floats, power: float) -> Floats:
    """A real power; -0.5 gives the symmetric whitening of a covariance."""
    return matrix_function(matrix, lambda values: values**power)
