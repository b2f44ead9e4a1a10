"""One linkage from several people, with subjects as a further mode."""

from itertools import combinations_with_replacement
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from rtbci.arrays import Floats
from rtbci_calibration.linkage.hopls import HOPLSCV, EstimatorError, TensorRegressor, checked_pair


class GroupHOPLS(TensorRegressor):
    """HOPLS of (subjects, trials, channels, time, frequency), at rank one in the subject mode.

    Each subject has a cross-covariance tensor C_s of their own. Stacked, these are modelled as
    a_s times one shared tensor, so the shared one is sum_s a_s C_s, and a subject whose linkage is
    unlike the others' counts for little. People need not have the same trials, nor as many, and
    the fitted map needs no subject index, so it serves someone new.

    Args:
        estimator: the HOPLS that is fitted to the shared tensor; `HOPLSCV()` by default.

    Attributes:
        subjects_, subject_loadings_: the subjects in sorted order, and the a_s.
        estimator_: the fitted copy of `estimator`.
    """

    def __init__(self, estimator: TensorRegressor | None = None) -> None:
        self.estimator = estimator

    def fit(
        self, X: ArrayLike, y: ArrayLike, subjects: ArrayLike, groups: ArrayLike | None = None
    ) -> Self:
        """Fit to everyone's trials, joined along the first axis.

        `subjects` gives each trial's subject. Cross-validation leaves out whole `groups`, by
        default the subjects.
        """
        x, y = checked_pair(X, y)
        if np.shape(subjects) != (len(x),):
            raise EstimatorError(f"subjects has shape {np.shape(subjects)}; give one a trial.")
        self.subjects_, index = np.unique(np.asarray(subjects), return_inverse=True)
        self.subject_loadings_ = subject_loadings(x, y, index)
        weighted_x, weighted_y = np.empty_like(x), np.empty_like(y)
        for subject, loading in enumerate(self.subject_loadings_):
            rows = index == subject
            weighted_x[rows] = (x[rows] - x[rows].mean(axis=0)) * np.sqrt(loading)
            weighted_y[rows] = (y[rows] - y[rows].mean(axis=0)) * np.sqrt(loading)
        estimator = HOPLSCV() if self.estimator is None else clone(self.estimator)
        grouped = has_fit_parameter(estimator, "groups")
        grouping = {"groups": index if groups is None else groups} if grouped else {}
        self.estimator_ = estimator.fit(weighted_x, weighted_y, **grouping)
        self._adopt(self.estimator_)
        self.x_mean_, self.y_mean_ = x.mean(axis=0), np.asarray(y.mean(axis=0))
        return self


def subject_loadings(x: Floats, y: Floats, subjects: ArrayLike) -> Floats:
    """The leading loading of the subject mode, for subjects in sorted order; none is negative.

    It is the leading eigenvector of the cosines between subjects' cross-covariances, where
    <C_s, C_t> is the sum of (X_s X_t') * (Y_s Y_t'). Cosines keep a loud subject from leading.
    """
    members = [np.asarray(subjects) == subject for subject in np.unique(np.asarray(subjects))]
    xs, ys = ([_centred(a[rows]) for rows in members] for a in (x, y))
    gram = np.zeros((len(members), len(members)))
    for s, t in combinations_with_replacement(range(len(members)), 2):
        gram[s, t] = gram[t, s] = np.vdot(xs[s] @ xs[t].T, ys[s] @ ys[t].T)
    norms = np.sqrt(gram.diagonal())
    norms[norms == 0] = 1
    # Disagreement counts as no agreement, so that nobody's linkage is turned upside down. The
    # small constant makes subjects equal when no two agree.
    cosines = (gram / np.outer(norms, norms)).clip(0) + 1e-3
    return np.abs(np.linalg.eigh(cosines)[1][:, -1])


def _centred(tensor: Floats) -> Floats:
    return (tensor - tensor.mean(axis=0)).reshape(len(tensor), -1)
