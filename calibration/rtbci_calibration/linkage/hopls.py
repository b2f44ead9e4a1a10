"""Higher-order partial least squares as scikit-learn estimators."""

from collections.abc import Sequence
from itertools import islice
from numbers import Integral
from typing import Any, Self, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular
from sklearn.base import BaseEstimator, RegressorMixin, TransformerMixin
from sklearn.model_selection import GroupKFold, KFold
from sklearn.utils import Tags
from sklearn.utils.validation import check_array, check_is_fitted

from rtbci.arrays import Floats, Ints
from rtbci.errors import RtbciError
from rtbci_calibration.linkage.components import Criterion, extract_components

Ranks: TypeAlias = int | Sequence[int] | None


class EstimatorError(RtbciError, ValueError):
    """Bad input to an estimator. scikit-learn's tools expect a ValueError."""


class TensorRegressor(RegressorMixin, TransformerMixin, BaseEstimator):
    """What every fitted HOPLS is: Y = (X - x_mean_) W* Q' + y_mean_, on flattened trials.

    Attributes:
        x_rotations_: W*, (X features, components); features are in C order.
        y_loadings_: Q, (Y features, components).
        x_loadings_: P, (X features, components): the pattern in X that goes with each score.
        x_mean_, y_mean_: the training means, each shaped like one trial.
    """

    x_rotations_: Floats
    x_loadings_: Floats
    y_loadings_: Floats
    x_mean_: Floats
    y_mean_: Floats

    def transform(self, X: ArrayLike) -> Floats:
        """The latent scores, (trials, components)."""
        check_is_fitted(self)
        x = _tensor(X, "X")
        if x.shape[1:] != self.x_mean_.shape:
            raise EstimatorError(
                f"X has {x.shape[1]} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input: trials of shape "
                f"{self.x_mean_.shape}, not {x.shape[1:]}."
            )
        return (x - self.x_mean_).reshape(len(x), -1) @ self.x_rotations_

    def predict(self, X: ArrayLike) -> Floats:
        """The predicted Y, each trial shaped as in training."""
        flat = self.transform(X) @ self.y_loadings_.T
        return flat.reshape(len(flat), *self.y_mean_.shape) + self.y_mean_

    def score(self, X: ArrayLike, y: ArrayLike) -> float:
        """Q2 = 1 - |Y - prediction|^2 / |Y - training mean|^2, over all outputs together."""
        errors = self._squared_errors(*checked_pair(X, y))
        return float(1 - errors[-1] / errors[0]) if errors[0] else 0.0

    @property
    def n_features_in_(self) -> int:
        """The size of X's second mode, which is how scikit-learn counts features."""
        return len(self.x_mean_)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = tags.target_tags.multi_output = True
        return tags

    def _squared_errors(self, x: Floats, y: Floats) -> Floats:
        """The squared error with 0, 1, ... components, without forming any prediction."""
        scores, loadings = self.transform(x), self.y_loadings_
        if y.shape[1:] != self.y_mean_.shape:
            raise EstimatorError(
                f"y has trials of shape {y.shape[1:]}; give the {self.y_mean_.shape} of training."
            )
        centred = (y - self.y_mean_).reshape(len(y), -1)
        products = (scores.T @ scores) * (loadings.T @ loadings)
        steps = 2 * np.tril(products).sum(axis=1) - products.diagonal()
        steps -= 2 * (scores * (centred @ loadings)).sum(axis=0)
        return np.cumsum([np.vdot(centred, centred), *steps], dtype=float)

    def _adopt(self, fitted: "TensorRegressor") -> None:
        for name in ("x_rotations_", "x_loadings_", "y_loadings_", "x_mean_", "y_mean_"):
            setattr(self, name, getattr(fitted, name))


class HOPLS(TensorRegressor):
    """Regress a tensor, matrix or vector Y on a tensor X (Zhao et al. 2013).

    X and Y, both (trials, ...), are modelled as sums of Tucker blocks that share their scores:
    X = sum_r G_r x_1 t_r x_2 P_r1 x_3 ..., and Y = sum_r D_r x_1 t_r x_2 Q_r1 x_3 ....

    Args:
        n_components: the number of blocks; fewer are kept if nothing is left to explain.
        x_ranks, y_ranks: each block's rank in each mode after the first. One number serves all
            modes, and None keeps them whole. Lower ranks regularise more: 1 starts as N-PLS
            does, and None is ordinary PLS. For a matrix Y, `y_ranks=1` is the paper's HOPLS2.
        criterion: within a block, "covariance" takes the score that covaries most with Y.
            "variance", the paper's rule for a tensor Y, takes the one that explains most of X.
        tol: the relative change at which the search for a block's loadings stops.
    """

    def __init__(
        self,
        n_components: int = 5,
        x_ranks: Ranks = 2,
        y_ranks: Ranks = None,
        *,
        criterion: Criterion = "covariance",
        tol: float = 1e-3,
    ) -> None:
        self.n_components = n_components
        self.x_ranks = x_ranks
        self.y_ranks = y_ranks
        self.criterion = criterion
        self.tol = tol

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit to X (trials, ...) and y (trials, ...)."""
        x, y = checked_pair(X, y)
        _check_count(self.n_components, "n_components")
        if self.criterion not in get_args(Criterion):
            raise EstimatorError(f"criterion is {self.criterion!r}; use covariance or variance.")
        self.x_mean_, self.y_mean_ = x.mean(axis=0), np.asarray(y.mean(axis=0))
        x = np.subtract(x, self.x_mean_, order="C")
        y = np.subtract(y, self.y_mean_, order="C").reshape(len(y), *(y.shape[1:] or (1,)))
        ranks = _per_mode(self.x_ranks, x, "x_ranks"), _per_mode(self.y_ranks, y, "y_ranks")
        components = extract_components(x, y, ranks, self.criterion, self.tol)
        found: list[Any] = list(islice(components, self.n_components))
        if not found:  # X or Y is constant: one null component predicts the mean
            found = [(0 * x[0].ravel(), 0 * x[0].ravel(), 0 * y[0].ravel())]
        weights, self.x_loadings_, self.y_loadings_ = map(np.column_stack, zip(*found, strict=True))
        # W* = W (I + strictly upper(P'W))^-1 replays the deflation. The usual W (P'W)^-1 does
        # not, because scores are not orthogonal at reduced ranks.
        coupling = weights.T @ self.x_loadings_
        self.x_rotations_ = solve_triangular(coupling, weights.T, lower=True, unit_diagonal=True).T
        return self


class HOPLSCV(TensorRegressor):
    """HOPLS with its ranks and number of components chosen by cross-validated Q2.

    Args:
        max_components: the most components to try; one fit a fold scores every smaller number.
        x_ranks: the candidates, each as in `HOPLS`, from low to high. The search stops when Q2
            has fallen twice in a row.
        y_ranks: the candidates for Y, searched after those for X, with which the first is used.
        n_folds: whole groups make the folds. With fewer than two groups, the folds are
            consecutive stretches of trials, since neighbours share signal.

    Attributes:
        n_components_, x_ranks_, y_ranks_: the choice, with which all trials were then fitted.
        q2_: its cross-validated Q2, a little optimistic for being the best of several.
    """

    def __init__(
        self,
        max_components: int = 10,
        x_ranks: Sequence[Ranks] = (1, 2, 3, 5, None),
        y_ranks: Sequence[Ranks] = (None,),
        *,
        n_folds: int = 4,
    ) -> None:
        self.max_components = max_components
        self.x_ranks = x_ranks
        self.y_ranks = y_ranks
        self.n_folds = n_folds

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Fit to X and y, (trials, ...). `groups` (trials,) says which stay together: runs, say."""
        x, y = checked_pair(X, y)
        _check_count(self.max_components, "max_components")
        if not all(isinstance(r, Sequence) and r for r in (self.x_ranks, self.y_ranks)):
            raise EstimatorError("x_ranks and y_ranks each need a list of candidates, as (1, 2).")
        folds = self._folds(x, groups)
        best = HOPLS(self.max_components, self.x_ranks[0], self.y_ranks[0])
        best_q2 = _cross_validate(best, x, y, folds)
        for name in ("x_ranks", "y_ranks"):
            falls = 0
            for ranks in getattr(self, name)[1:]:
                candidate = HOPLS(**best.get_params() | {name: ranks})
                q2 = _cross_validate(candidate, x, y, folds)
                if q2.max() > best_q2.max():
                    best, best_q2, falls = candidate, q2, 0
                elif (falls := falls + 1) == 2:
                    break
        self.n_components_, self.q2_ = int(best_q2.argmax()) + 1, float(best_q2.max())
        self.x_ranks_, self.y_ranks_ = best.x_ranks, best.y_ranks
        self._adopt(best.set_params(n_components=self.n_components_).fit(x, y))
        return self

    def _folds(self, x: Floats, groups: ArrayLike | None) -> list[tuple[Ints, Ints]]:
        _check_count(self.n_folds, "n_folds", least=2)
        if len(x) < 2:
            raise EstimatorError("There is 1 sample. Cross-validation needs more trials.")
        if groups is not None and np.shape(groups) != (len(x),):
            raise EstimatorError(f"groups has shape {np.shape(groups)}; give one for each trial.")
        n_groups = 1 if groups is None else len(np.unique(np.asarray(groups)))
        if n_groups < 2:
            return list(KFold(min(self.n_folds, len(x))).split(x))
        return list(GroupKFold(min(self.n_folds, n_groups)).split(x, groups=groups))


def checked_pair(X: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    """X and y as finite arrays of one floating type, with the same number of trials."""
    if y is None:
        raise EstimatorError("HOPLS requires y to be passed, but the target y is None.")
    x, y = _tensor(X, "X"), _tensor(y, "y")
    if len(x) != len(y):
        raise EstimatorError(f"X has {len(x)} trials and y has {len(y)}. Put trials first in both.")
    dtype = np.result_type(x, y)
    return x.astype(dtype, copy=False), y.astype(dtype, copy=False)


def _tensor(values: ArrayLike, name: str) -> Floats:
    try:
        return check_array(
            values,
            dtype=(np.float64, np.float32),
            allow_nd=True,
            ensure_2d=name == "X",
            input_name=name,
        )
    except ValueError as error:
        raise EstimatorError(str(error)) from error


def _check_count(value: object, name: str, least: int = 1) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise EstimatorError(f"{name} is {value!r}; give a whole number of at least {least}.")


def _per_mode(ranks: Ranks, tensor: Floats, name: str) -> Sequence[int]:
    sizes = tensor.shape[1:]
    if ranks is None:
        return sizes
    listed = np.broadcast_to(ranks, len(sizes)) if np.ndim(ranks) == 0 else np.asarray(ranks)
    if listed.shape != (len(sizes),):
        raise EstimatorError(f"{name} is {ranks!r}; give one rank for each mode of {sizes}.")
    for rank in listed.tolist():
        _check_count(rank, f"A rank in {name}")
    return listed.tolist()


def _cross_validate(model: HOPLS, x: Floats, y: Floats, folds: list[tuple[Ints, Ints]]) -> Floats:
    """Q2 with 1 to `model.n_components` components."""
    total = np.zeros(model.n_components + 1)
    for train, test in folds:
        errors = model.fit(x[train], y[train])._squared_errors(x[test], y[test])
        total += np.pad(errors, (0, len(total) - len(errors)), mode="edge")
    return 1 - total[1:] / (total[0] or 1.0)
