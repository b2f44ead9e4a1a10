"""Mode products that cycle through a tensor's modes, so that no unfolding is ever copied."""

import numpy as np
from numba import njit

from rtbci.arrays import Floats


@njit(cache=True)
def project_first_mode(tensor: Floats, factor: Floats) -> Floats:
    """Multiply the first mode by the transpose of `factor` (size, rank), and move it to the end.

    Both tensors are flat, in C order: (size, ...) goes in and (..., rank) comes out, with the next
    mode first.
    """
    unfolded = tensor.reshape((len(factor), -1))
    return np.dot(unfolded.T, factor).ravel()


@njit(cache=True)
def first_mode_gram(tensor: Floats, size: int) -> Floats:
    """X X' for the unfolding X of a flat tensor along its first mode, which has `size` entries."""
    unfolded = tensor.reshape((size, -1))
    return np.dot(unfolded, unfolded.T)
