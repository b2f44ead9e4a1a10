"""The ongoing map as an estimator, for EEG that has been reduced to a tensor for each volume."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator

from rtbci.arrays import Floats
from rtbci.errors import RtbciError
from rtbci.limits import MAX_LAGGED_FEATURES, MAX_TR_S, MIN_TR_S, MIN_VOLUMES
from rtbci.ongoing.lags import count_lags, lag_sums
from rtbci.ongoing.map import LaggedWeights
from rtbci_calibration.linkage.lagged.delays import peak_lags_s
from rtbci_calibration.linkage.lagged.fitting import Stretch, fit_weights
from rtbci_calibration.linkage.lagged.priors import Sites, lag_factor

_LARGEST_SDS = 4.0


class LaggedLinkage(BaseEstimator):
    """Predicts each volume's BOLD from the EEG features of that volume and the 30 s before it.

    A run's EEG is (volumes, ..., bands): the last mode is frequency, and any others are space.
    Log powers suit it best. Its BOLD is (volumes, regions). Given a fitted `start`, such as a
    group's map, it learns only how these runs differ from that.

    After `fit`, `weights_` holds the Tucker model, and `delays_s_` each region's delay.
    """

    def __init__(self, tr_s: float, start: "LaggedLinkage | None" = None) -> None:
        self.tr_s = tr_s
        self.start = start

    def __sklearn_clone__(self) -> "LaggedLinkage":
        """An unfitted copy, whose `start` stays fitted."""
        return LaggedLinkage(self.tr_s, self.start)

    def fit(self, eeg_runs: Sequence[Floats], bold_runs: Sequence[Floats]) -> Self:
        """Learn from a list of runs. Each run's mean is its own, and teaches nothing."""
        eegs, bolds = _checked(eeg_runs, bold_runs, self.tr_s)
        self.eeg_shape_: tuple[int, ...] = eegs[0].shape[1:]
        self.eeg_mean_: Floats = np.concatenate(eegs).mean(axis=0)
        self.bold_mean_: Floats = np.concatenate(bolds).mean(axis=0)
        sizes = np.concatenate([eeg - eeg.mean(axis=0) for eeg in eegs]).std(axis=0)
        self.eeg_scale_: Floats = np.where(sizes > 1e-12 * np.abs(self.eeg_mean_), sizes, np.inf)
        start = self._start_weights(bolds[0].shape[1])
        if self.start is not None:
            self.eeg_mean_ = _drawn_mean(np.concatenate(eegs), self.start.eeg_mean_)
            self.bold_mean_ = _drawn_mean(np.concatenate(bolds), self.start.bold_mean_)
        stretches = [
            Stretch(self._sums(eeg - eeg.mean(axis=0)), bold, self.tr_s)
            for eeg, bold in zip(eegs, bolds, strict=True)
            if len(eeg)
        ]
        self.weights_: LaggedWeights = fit_weights(
            stretches, Sites(stretches[0].sums.shape[1]), start
        )
        return self

    def predict(self, eeg: Floats) -> Floats:
        """The BOLD (volumes, regions) of one run. No row depends on later EEG."""
        if not hasattr(self, "weights_"):
            raise RtbciError("This LaggedLinkage has not been fitted. Call fit first.")
        eeg = np.asarray(eeg, float)
        if eeg.shape[1:] != self.eeg_shape_ or not np.isfinite(eeg).all():
            raise RtbciError(
                f"Give one run of finite EEG, each volume shaped {self.eeg_shape_} as in fitting, "
                f"and not an array of shape {eeg.shape}."
            )
        latent = self.weights_.latent(self._sums(eeg - self.eeg_mean_))
        return latent @ self.weights_.loadings + self.bold_mean_

    @property
    def delays_s_(self) -> Floats:
        """The lag at which the EEG weighs most on each region."""
        return peak_lags_s(self.weights_)

    def _sums(self, centred: Floats) -> Floats:
        scaled = np.clip(centred / self.eeg_scale_, -_LARGEST_SDS, _LARGEST_SDS)
        n_places = int(np.prod(self.eeg_shape_[:-1]))
        return lagged_sums(scaled.reshape(len(scaled), n_places, -1), self.tr_s)

    def _start_weights(self, n_regions: int) -> LaggedWeights | None:
        """Those of the start, whose scale of the features goes with them."""
        if (start := self.start) is None:
            return None
        if not hasattr(start, "weights_"):
            raise RtbciError("The start must be a LaggedLinkage that has been fitted.")
        if (start.eeg_shape_, len(start.bold_mean_)) != (self.eeg_shape_, n_regions):
            raise RtbciError(
                f"The start maps EEG of shape {start.eeg_shape_} to {len(start.bold_mean_)} "
                f"regions, and these runs {self.eeg_shape_} to {n_regions}. They must be alike."
            )
        self.eeg_scale_ = start.eeg_scale_
        return start.weights_


def lagged_sums(features: Floats, tr_s: float) -> Floats:
    """(volumes, space, bands, rank): each volume's features and the earlier ones, summed by lag."""
    pasts = (features[row::-1][: count_lags(tr_s)] for row in range(len(features)))
    return np.array([lag_sums(past, 0.0, tr_s, lag_factor()) for past in pasts])


def _drawn_mean(values: Floats, expected: Floats) -> Floats:
    """The mean of the rows, as far as it differs from `expected` by more than slow swings would."""
    quarters = np.array([part.mean(axis=0) for part in np.array_split(values, 4)])
    change, sizes = values.mean(axis=0) - expected, values.var(axis=0)
    sizes = np.where(sizes > 0, sizes, np.inf)
    by_chance = np.sum(quarters.var(axis=0, ddof=1) / len(quarters) / sizes)
    return expected + change * max(0.0, 1 - by_chance / max(np.sum(change**2 / sizes), 1e-300))


def _checked(
    eeg_runs: Sequence[Floats], bold_runs: Sequence[Floats], tr_s: float
) -> tuple[list[Floats], list[Floats]]:
    if not MIN_TR_S <= tr_s <= MAX_TR_S:
        raise RtbciError(f"Give a TR of {MIN_TR_S:g} to {MAX_TR_S:g} seconds, and not {tr_s:g}.")
    eegs, bolds = ([np.asarray(run, float) for run in runs] for runs in (eeg_runs, bold_runs))
    is_paired = len(eegs) == len(bolds) > 0 and all(
        eeg.ndim >= 2 and bold.ndim == 2 and len(eeg) == len(bold)
        for eeg, bold in zip(eegs, bolds, strict=True)
    )
    if not is_paired or any(len({run.shape[1:] for run in runs}) > 1 for runs in (eegs, bolds)):
        raise RtbciError(
            "Give two lists of runs: EEG as (volumes, ..., bands) and BOLD as (volumes, regions). "
            "Each run needs as many volumes in both, and all runs the same features and regions."
        )
    if (n_volumes := sum(map(len, eegs))) < MIN_VOLUMES:
        raise RtbciError(f"There are {n_volumes} volumes. A map needs at least {MIN_VOLUMES}.")
    if not 0 < (n_features := int(np.prod(eegs[0].shape[1:]))) <= MAX_LAGGED_FEATURES:
        raise RtbciError(
            f"A volume has {n_features:,} EEG features. Give 1 to {MAX_LAGGED_FEATURES:,}: average "
            "neighbouring frequencies."
        )
    if not all(np.isfinite(run).all() for run in (*eegs, *bolds)):
        raise RtbciError("The runs hold NaN or infinity. Split a run where volumes are missing.")
    return eegs, bolds
