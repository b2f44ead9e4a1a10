"""The diffuse part of a map: a little of every place, band and lag, alike for all targets."""

import numpy as np
from scipy.special import logsumexp, softmax
from sklearn.utils.extmath import randomized_svd

from rtbci.arrays import Floats
from rtbci_calibration.linkage.lagged.evidence import Directions
from rtbci_calibration.linkage.lagged.priors import Pairs, Sites, lag_factor, root, smooth_lags

_STRENGTHS = np.logspace(-3, 1, 17)
_USUAL_STRENGTH = 0.2  # a few minutes of weak coupling can hardly settle it
_LOG_STRENGTH_SD = 0.3
_MOST_DIRECTIONS = 500
_GENERIC_SHARE = 0.1


def mode_roots(space: Sites | Pairs, n_bands: int, group: Floats | None) -> list[Floats]:
    """A root for space, band and lag. Given a `group`'s weights (space, bands, rank, k), a person
    is expected to differ from it along the group's own directions."""
    broadest = space.roots()[-1]
    lags = lag_factor().T @ smooth_lags() @ lag_factor()
    generic = [broadest @ broadest.T, np.eye(n_bands) + 1, lags]  # power may change in all bands
    if group is None or not group.any():
        return [root(covariance) for covariance in generic]
    roots = []
    for mode, covariance in enumerate(generic):
        fibres = np.moveaxis(group, mode, 0).reshape(len(covariance), -1)
        own = fibres @ fibres.T / np.sum(fibres**2)
        roots.append(root(own + _GENERIC_SHARE * covariance / np.trace(covariance)))
    return roots


class Background:
    """Regression on `sums` (rows, space, bands, rank) under the Kronecker product of `roots`."""

    def __init__(self, sums: Floats, roots: list[Floats], overcount: float) -> None:
        self._n_rows, self._overcount = len(sums), overcount
        design = np.einsum("nsbr,si,bj,rk->nijk", sums, *roots, optimize=True)
        shape, design = design.shape[1:], design.reshape(len(sums), -1)
        if design.shape[1] <= 2 * _MOST_DIRECTIONS:
            values, vectors = np.linalg.eigh(design.T @ design)
        else:
            rank = min(_MOST_DIRECTIONS, len(design) // 3 + 1)
            _, sizes, rows = randomized_svd(design, rank, n_iter=1, random_state=0)
            values, vectors = sizes**2, rows.T
        weights = np.einsum(
            "ijkm,si,bj,rk->sbrm", vectors.reshape(*shape, -1), *roots, optimize=True
        )
        self._directions = Directions.from_spectrum(
            values, weights.reshape(-1, len(values)), len(sums)
        )

    def fit(self, products: Floats, squares: Floats, n_independent: float) -> tuple[Floats, Floats]:
        """As `BlockSearch.fit`. The targets, worth `n_independent`, share one strength."""
        directions = self._directions
        scores = directions.weights.T @ products.reshape(-1, len(squares))
        evidence, kept = directions.weigh(
            scores, squares, self._n_rows, _STRENGTHS, self._overcount
        )
        surprise = (np.log(_STRENGTHS / _USUAL_STRENGTH) / _LOG_STRENGTH_SD) ** 2 / 2
        chances = softmax(n_independent * evidence.mean(axis=1) - surprise)
        weights = directions.weights @ ((chances @ kept)[:, None] * scores)
        return weights.reshape(products.shape), logsumexp(evidence, axis=0, b=1 / len(evidence))
