"""The HOPLS algorithm: one pair of Tucker blocks at a time, sharing a score over trials.

The cross-covariance tensor C of the residuals has an entry for every pair of an X feature and a
Y feature, and is never formed. Each side is instead contracted with the other side's few
projected columns, which gives the same HOOI updates.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import get_blas_funcs
from tensorly import unfold

from rtbci.arrays import Floats
from rtbci_calibration.linkage.tucker import leading_vectors, project

Criterion: TypeAlias = Literal["covariance", "variance"]

_MAX_SWEEPS = 30


class Component(NamedTuple):
    """One term: residual X @ `weight` is its score t, and it explains t p' of X and t q' of Y."""

    weight: Floats
    x_loading: Floats
    y_loading: Floats


@dataclass
class _Side:
    """The residual of X or of Y, and its current loadings (None: the whole mode is kept)."""

    residual: Floats
    ranks: Sequence[int]
    loadings: list[Floats | None]

    @property
    def flat(self) -> Floats:
        return self.residual.reshape(len(self.residual), -1)

    @property
    def reduced_modes(self) -> list[int]:
        return [m for m, rank in enumerate(self.ranks) if rank < self.residual.shape[m + 1]]

    def sweep(self, partner: Floats) -> Floats:
        """Update each loading once, given the other side's columns; return this side's."""
        if self.reduced_modes:
            contracted = (partner.T @ self.flat).reshape(-1, *self.residual.shape[1:])
            for mode in self.reduced_modes:
                self.loadings[mode] = None
                unfolded = unfold(project(contracted, self.loadings), mode + 1)
                self.loadings[mode] = leading_vectors(unfolded, self.ranks[mode])
        return project(self.residual, self.loadings).reshape(len(self.residual), -1)

    def expand(self, core: Floats) -> Floats:
        """Carry a flat core back to flat features."""
        sizes = zip(self.loadings, self.residual.shape[1:], strict=True)
        shape = [size if loading is None else loading.shape[1] for loading, size in sizes]
        transposed = [None if loading is None else loading.T for loading in self.loadings]
        return project(core.reshape(shape), transposed).ravel()

    def deflate(self, score: Floats, loading: Floats) -> None:
        # BLAS subtracts in place, where np.outer would double the memory.
        subtract_outer = get_blas_funcs("ger", [self.residual])
        subtract_outer(-1.0, loading, score, a=self.flat.T, overwrite_a=True)


def extract_components(
    x: Floats,
    y: Floats,
    ranks: tuple[Sequence[int], Sequence[int]],
    criterion: Criterion,
    tol: float,
) -> Iterator[Component]:
    """Yield components until nothing is left to explain, deflating `x` and `y` in place.

    Both are centred and C-contiguous, (trials, ...); `ranks` has a rank for each further mode of
    `x`, and of `y`. With Z and U the residuals projected on their loadings, the unit score is
    t = Zv / |Zv|. v is the leading right singular vector of U'Z ("covariance") or of Z
    ("variance"). The cores are Z't and U't.
    """
    x_side, y_side = (_Side(a, r, [None] * len(r)) for a, r in zip((x, y), ranks, strict=True))
    floor = 100 * np.finfo(x.dtype).eps * np.linalg.norm(x) * np.linalg.norm(y)
    # Y's trial kernel starts every search. It is formed once, then deflated along with Y.
    y_root = _narrow(y_side.flat)
    while True:
        z, u = _fit_loadings(x_side, y_side, y_root, tol)
        cross = _narrow(u).T @ z
        if np.linalg.norm(cross) <= floor:
            return
        v = leading_vectors((cross if criterion == "covariance" else z).T, 1)[:, 0]
        v = v / np.linalg.norm(z @ v)
        score = z @ v
        component = Component(x_side.expand(v), x_side.expand(score @ z), y_side.expand(score @ u))
        yield component
        x_side.deflate(score, component.x_loading)
        y_side.deflate(score, component.y_loading)
        y_root = _deflated_root(y_root, y_side.flat, score, u @ (score @ u))


def _fit_loadings(x: _Side, y: _Side, y_root: Floats, tol: float) -> tuple[Floats, Floats]:
    """HOOI of the implicit C, until the norm of its core settles. Returns Z and U."""
    x.loadings, y.loadings = [None] * len(x.ranks), [None] * len(y.ranks)
    partner, previous = y_root, 0.0
    for _ in range(_MAX_SWEEPS):
        z = x.sweep(partner)
        z_root = _narrow(z)
        u = y.sweep(z_root)
        partner = _narrow(u)
        norm = float(np.linalg.norm(z_root.T @ partner))
        if abs(norm - previous) <= tol * norm or not (x.reduced_modes or y.reduced_modes):
            break
        previous = norm
    return z, u


def _narrow(columns: Floats) -> Floats:
    """A matrix with the same trial kernel as `columns`, and no more columns than trials."""
    return columns if columns.shape[1] <= len(columns) else _root(columns @ columns.T)


def _deflated_root(root: Floats, deflated: Floats, score: Floats, overlap: Floats) -> Floats:
    """`_narrow(deflated)` from the root before deflation, where `overlap` is F q."""
    if deflated.shape[1] <= len(deflated):
        return deflated
    change = np.outer(score, overlap - score * (score @ overlap) / 2)
    return _root(root @ root.T - change - change.T)


def _root(kernel: Floats) -> Floats:
    values, vectors = np.linalg.eigh(kernel)
    return vectors * np.sqrt(values.clip(0))
