"""From many voxels to a few networks, each of which a map can learn on its own."""

import numpy as np
from sklearn.utils.extmath import randomized_svd

from rtbci.arrays import Floats

MOST_TARGETS = 256
_FEWEST_NETWORKS, _MOST_NETWORKS = 6, 48
_ROTATIONS = 30


def networks_of(bold: Floats) -> tuple[Floats, Floats | None]:
    """Time courses (rows, networks) and loadings (networks, series) whose product is near `bold`.

    Few series are their own networks, and have no loadings.
    """
    if bold.shape[1] <= MOST_TARGETS:
        return bold, None
    rank = min(_MOST_NETWORKS, len(bold) // 2)
    courses, sizes, loadings = randomized_svd(bold, rank, n_iter=2, random_state=0)
    rank = max(_FEWEST_NETWORKS, int(np.sum(sizes > _chance_size(bold))))
    courses, sizes, loadings = courses[:, :rank], sizes[:rank], loadings[:rank]
    rotation = varimax(loadings)
    return (courses * sizes) @ rotation.T, rotation @ loadings


def _chance_size(bold: Floats) -> float:
    """The largest singular value once each series is shifted in time on its own (Horn 1965)."""
    shifts = np.random.default_rng(0).integers(len(bold), size=bold.shape[1])
    shifted = np.empty(bold.shape[::-1], bold.dtype)
    for shift in np.unique(shifts):
        shifted[shifts == shift] = np.roll(bold[:, shifts == shift].T, shift, axis=1)
    return float(randomized_svd(shifted, 1, n_iter=2, random_state=0)[1][0])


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
