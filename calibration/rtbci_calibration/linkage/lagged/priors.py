"""What is expected of a map's weights before any BOLD is seen, mode by mode.

A root R of a mode stands for the covariance R R'.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from rtbci.arrays import Floats
from rtbci.decoding.spd import matrix_function
from rtbci.ongoing.lags import LAGS_S
from rtbci_calibration.hemodynamics.hrf import peaking_at

DELAYS_S = np.arange(2.0, 9.5)
"""When a block's response may peak."""

_LAG_RANK = 12
_SMOOTH_S = 2.5
_FADING_S = 30.0
_LEADING = (2.0, 5.0)  # a source may lie in the core's first two rows, or in about five
_UNFOCUSED = 0.25


def responses() -> Floats:
    """(lags, delays): the usual haemodynamic response, peaking at each of `DELAYS_S`."""
    return np.column_stack([peaking_at(LAGS_S, delay_s) for delay_s in DELAYS_S])


def smooth_lags() -> Floats:
    """The covariance (lags, lags) of any smooth curve that fades."""
    fading = np.exp(-LAGS_S / _FADING_S)
    nearness = np.exp(-((np.subtract.outer(LAGS_S, LAGS_S) / _SMOOTH_S) ** 2) / 2)
    return np.outer(fading, fading) * nearness


@cache
def lag_factor() -> Floats:
    """(lags, rank), orthonormal: it spans the responses and the smooth curves."""
    both = _unit(smooth_lags()) + _unit(responses() @ responses().T)
    return np.ascontiguousarray(np.linalg.eigh(both)[1][:, : -_LAG_RANK - 1 : -1])


def root(covariance: Floats, share: float = 0.995) -> Floats:
    """The leading columns of a root, which hold this share of the variance."""
    values, vectors = np.linalg.eigh(covariance)
    values, vectors = values[::-1].clip(0), vectors[:, ::-1]
    rank = int(np.searchsorted(np.cumsum(values), share * values.sum())) + 1
    return vectors[:, :rank] * np.sqrt(values[:rank])


def _unit(covariance: Floats) -> Floats:
    return covariance / np.trace(covariance)


@dataclass(frozen=True)
class Sites:
    """A space mode of `size` places, about which nothing is known."""

    size: int

    def roots(self) -> list[Floats]:
        """The alternatives that a block chooses from. The last is the broadest."""
        return [np.eye(self.size)]

    def focused(self, weights: Floats) -> Floats | None:
        """A root that favours what these weights suggest; None if the mode has no structure."""
        return None


@dataclass(frozen=True)
class Pairs:
    """A space mode that holds the upper triangle of a symmetric matrix with `rank` rows.

    The log power of a spatial filter w has the weights w w'. So if filters have the covariance S,
    the weights have the Kronecker product of S with itself.
    """

    rank: int

    def roots(self) -> list[Floats]:
        """See `Sites`. Each also allows for a change of power in all rows at once."""
        roots = []
        for leading in _LEADING:
            spread = np.diag(self._variances(leading))
            roots.append(np.column_stack([self._root(spread), self.vector(spread) / np.sqrt(2)]))
        return roots

    def focused(self, weights: Floats) -> Floats | None:
        """See `Sites`. Repeated, this draws a block towards a single spatial filter."""
        matrix = self.matrix(weights)
        if not matrix.any():
            return None
        broad = np.diag(self._variances(_LEADING[-1]))
        return self._root(_unit(matrix @ matrix) + _UNFOCUSED * _unit(broad))

    def matrix(self, vectors: Floats) -> Floats:
        """From (..., pairs) to (..., rank, rank)."""
        return np.tensordot(vectors, _symmetric_basis(self.rank), 1)

    def vector(self, matrices: Floats) -> Floats:
        """From (..., rank, rank) to (..., pairs)."""
        return np.tensordot(matrices, _symmetric_basis(self.rank), ((-2, -1), (1, 2)))

    def _variances(self, leading: float) -> Floats:
        return 1 / (1 + (np.arange(self.rank) / leading) ** 4)

    def _root(self, spread: Floats) -> Floats:
        half = matrix_function(spread, np.sqrt)
        return self.vector(half @ _symmetric_basis(self.rank) @ half).T


@cache
def _symmetric_basis(rank: int) -> Floats:
    rows, columns = np.triu_indices(rank)
    basis, pairs = np.zeros((len(rows), rank, rank)), np.arange(len(rows))
    basis[pairs, rows, columns] = basis[pairs, columns, rows] = np.where(
        rows == columns, 1, 0.5**0.5
    )
    return basis
