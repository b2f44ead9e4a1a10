"""Bayesian linear regression in the eigenbasis of a design, for many strengths at once."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rtbci.arrays import Floats


@dataclass(frozen=True, eq=False)
class Directions:
    """Weights (..., features, k) whose time courses are orthonormal, and the prior's `variances`
    (..., k) along those, for a prediction of unit variance."""

    weights: Floats
    variances: Floats

    @classmethod
    def of(cls, gram: Floats, root: Floats, n_rows: int) -> Self:
        """For designs with the Gram matrices `gram`, and weights with the covariance of `root`."""
        values, vectors = np.linalg.eigh(root.T @ gram @ root)
        return cls.from_spectrum(values, root @ vectors, n_rows)

    @classmethod
    def from_spectrum(cls, values: Floats, weights: Floats, n_rows: int) -> Self:
        """From orthogonal time courses with the squared lengths `values`."""
        total = values.sum(axis=-1, keepdims=True).clip(1e-300)
        values = np.where(values > 1e-10 * total, values, 0)
        lengths = np.sqrt(np.where(values > 0, values, np.inf))
        return cls(weights / lengths[..., None, :], values * n_rows / total)

    def weigh(
        self, scores: Floats, squares: Floats, n_rows: int, strengths: Floats, overcount: float
    ) -> tuple[Floats, Floats]:
        """The log Bayes factor against no link (strengths, ..., targets), and what each direction
        keeps of its score (strengths, ..., k).

        `scores` (..., k, targets) are the targets along the directions, and `squares` their sums of
        squares. A strength is the signal's variance over the noise's. Neighbouring rows share
        their noise, so that `overcount` of them are worth one.
        """
        odds = np.multiply.outer(strengths / overcount, self.variances)
        kept = odds / (1 + odds)
        explained = np.einsum("g...k,...kt->g...t", kept, scores**2, optimize=True) / squares
        fit = -n_rows / overcount / 2 * np.log1p(-explained.clip(0, 1 - 1e-9))
        return fit - np.log1p(odds).sum(axis=-1)[..., None] / 2, kept
