"""From many voxels to a few networks, each of which a map can learn on its own."""

import numpy as np
from sklearn.utils.extmath import randomized_svd

from rtbci.arrays import Floats

MOST_TARGETS = 256
_NETWORKS = 48
_ROTATIONS = 30


def networks_of(bold: Floats) -> tuple[Floats, Floats | None]:
    """Time courses (rows, networks) and loadings (networks, series) whose product is near `bold`.

    Few series are their own networks, and have no loadings.
    """
    if bold.shape[1] <= MOST_TARGETS:
        return bold, None
    rank = min(_NETWORKS, len(bold) // 2)
    courses, sizes, loadings = randomized_svd(bold, rank, n_iter=2, random_state=0)
    rotation = varimax(loadings)
    return (courses * sizes) @ rotation.T, rotation @ loadings


def varimax(loadings: Floats) -> Floats:
    """The rotation after which each row of `loadings` is large in few series (Kaiser 1958)."""
    rotation = np.eye(len(loadings), dtype=loadings.dtype)
    for _ in range(_ROTATIONS):
        turned = rotation @ loadings
        squares = turned * turned
        squares -= squares.mean(axis=1, keepdims=True)
        left, _, right = np.linalg.svd((squares * turned) @ loadings.T)
        rotation, moved = left @ right, np.abs(left @ right - rotation).max()
        if moved < 1e-3:
            break
    return rotation
