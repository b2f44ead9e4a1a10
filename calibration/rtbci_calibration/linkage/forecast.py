"""Predicting each part of a session from the parts before it, so that surrogates can test it.

Cross-validated predictions cannot be tested by permuting them: fold A helps to predict fold B
and B helps to predict A, so a chance agreement counts twice and the null is too narrow. Looking
only forwards counts it once.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from rtbci.arrays import Floats, Ints
from rtbci.errors import RtbciError

Predict: TypeAlias = Callable[[Ints, Ints], Floats]
"""Fits on the trials of the first index, and returns its prediction for those of the second."""

_PARTS = 4
_MIN_TRIALS = 8 * _PARTS


@dataclass(frozen=True, eq=False)
class Forecast:
    """`predicted` and `measured`, (tested trials, series) or (tested trials, series, times).

    `trials` gives each row's index in the session. Rows with the same number in `stretches` are
    consecutive trials of one run, predicted by one model.
    """

    predicted: Floats
    measured: Floats
    trials: Ints
    stretches: Ints


def forecast(predict: Predict, measured: Floats, runs: Ints) -> Forecast:
    """Predict the second, third and last quarter of the trials, each from all before it.

    `measured` is (trials, series) or (trials, series, times), in order of time, and `runs` gives
    each trial's run. `predict` must make every choice that looks at `measured`, ranks included,
    on its training trials alone.
    """
    if measured.ndim not in (2, 3) or np.shape(runs) != (len(measured),):
        raise RtbciError(
            f"Responses of shape {measured.shape} and runs of shape {np.shape(runs)} do not "
            "match. Give (trials, series) or (trials, series, times), and a run for each trial."
        )
    if len(measured) < _MIN_TRIALS:
        raise RtbciError(
            f"Testing a linkage needs at least {_MIN_TRIALS} trials with fMRI, and there are "
            f"{len(measured)}. Record a longer session."
        )
    run_starts = np.flatnonzero(np.asarray(runs[1:]) != np.asarray(runs[:-1])) + 1
    edges = _part_edges(len(measured), run_starts)
    trials = np.arange(edges[0], len(measured))
    predicted = np.concatenate([predict(np.arange(a), np.arange(a, b)) for a, b in pairwise(edges)])
    if predicted.shape != measured[edges[0] :].shape:
        raise RtbciError(
            f"The predictions have shape {predicted.shape}; predict trials shaped like the "
            f"measured ones, {measured.shape[1:]}."
        )
    if not (np.isfinite(predicted).all() and np.isfinite(measured).all()):
        raise RtbciError("The responses or their predictions hold NaN. Leave those series out.")
    stretches = np.searchsorted(np.union1d(edges, run_starts), trials, side="right")
    return Forecast(predicted, measured[edges[0] :], trials, stretches)


def _part_edges(n_trials: int, run_starts: Ints) -> list[int]:
    """Where each tested part begins, and the end. An edge moves to a run's start if one is near."""
    edges = []
    for part in range(1, _PARTS):
        ideal = part * n_trials // _PARTS
        nearest = min(run_starts.tolist(), key=lambda start: abs(start - ideal), default=ideal)
        edges.append(nearest if abs(nearest - ideal) < 0.4 * n_trials / _PARTS else ideal)
    return [*edges, n_trials]
