"""The `erp` decoder as a scikit-learn classifier."""

from typing import Any, Self

import numpy as np
from scipy import signal, special
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data
from threadpoolctl import threadpool_limits

from rtbci.arrays import Floats
from rtbci.errors import RtbciError
from rtbci.signal.epochs import DEFAULT_EPOCH, EpochSpec, bin_means
from rtbci_calibration.decoders.erp import fit_epochs

_SHORTEST_S = 0.3
_OFFSETS_RULE = 3.0  # the epochs' means vary this much more than their samples: no high-pass


class _Refusal(RtbciError, ValueError):
    """Both rtbci's users and scikit-learn's tools catch it."""


class ErpClassifier(ClassifierMixin, BaseEstimator):
    """Tells targets from other flashes by epochs (epochs, channels, times), in any one unit.

    The epochs are sampled at `rate_hz`, and begin `start_s` after their flash. Their first 0.8 s
    after it are used. Of the two labels, the rarer is taken for the target, and is `target_`.
    The decoder is frozen: it scores each epoch by itself, and learns nothing from them.
    """

    def __init__(self, rate_hz: float, start_s: float = 0.0) -> None:
        self.rate_hz = rate_hz
        self.start_s = start_s

    def fit(self, X: Any, y: Any) -> Self:
        """Fit the template and the tangent-space scorer."""
        epochs, y = validate_data(self, _as_array(X), y, allow_nd=True, dtype=float)
        check_classification_targets(y)
        self.classes_, counts = np.unique(y, return_counts=True)
        if len(counts) != 2 or counts.min() < 2:
            raise _Refusal(
                f"Only binary classification is supported, with two epochs or more of each class. "
                f"Label each epoch as a target or not; these have {len(counts)} classes."
            )
        self.spec_, self.n_times_ = self._spec(epochs), epochs.shape[2]
        self.target_ = self.classes_[int(counts[1] <= counts[0])]
        self.log_odds_ = float(np.log(counts.min() / counts.max()))
        spreads = epochs.mean(axis=2).std(axis=0) / (epochs.std(axis=2).mean(axis=0) + 1e-300)
        offsets = np.abs(epochs.mean(axis=(0, 2))) / (epochs.std(axis=2).mean(axis=0) + 1e-300)
        self.centres_ = bool(max(spreads.max(), offsets.max()) > _OFFSETS_RULE)
        with threadpool_limits(1):
            self.route_ = fit_epochs(self._binned(epochs), y == self.target_, self.spec_)
        return self

    def decision_function(self, X: Any) -> Floats:
        """The log odds of `classes_[1]`, at the share of targets that it was fitted on."""
        check_is_fitted(self)
        epochs = validate_data(self, _as_array(X), allow_nd=True, dtype=float, reset=False)
        if epochs.shape[2:] != (self.n_times_,):
            raise _Refusal(
                f"The epochs have the shape {epochs.shape}, but it was fitted on "
                f"{self.n_times_} times. Cut them alike."
            )
        log_odds = self.route_.scores(self._binned(epochs)) + self.log_odds_
        return log_odds if self.target_ == self.classes_[1] else -log_odds

    def predict_proba(self, X: Any) -> Floats:
        """Each epoch's probability of each of `classes_`."""
        return special.expit(np.outer(self.decision_function(X), [-1, 1]))

    def predict(self, X: Any) -> Any:
        """Each epoch's likelier label."""
        is_second = self.decision_function(X) > 0
        return self.classes_[is_second.astype(int)]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        tags.classifier_tags.multi_class = False
        return tags

    def _spec(self, epochs: Floats) -> EpochSpec:
        if epochs.ndim != 3 or not 0 < self.rate_hz < np.inf:
            raise _Refusal(
                f"Give epochs shaped (epochs, channels, times) and their rate_hz, not the shape "
                f"{epochs.shape} at {self.rate_hz} Hz."
            )
        start_s, stop_s = max(self.start_s, 0.0), self.start_s + epochs.shape[2] / self.rate_hz
        if stop_s - start_s < _SHORTEST_S:
            raise _Refusal(
                f"At {self.rate_hz:g} Hz, the epochs end {stop_s:.2f} s after the flash, before "
                "its response. Check rate_hz and start_s."
            )
        rate_hz = min(DEFAULT_EPOCH.rate_hz, self.rate_hz)
        n_times = int((min(stop_s, DEFAULT_EPOCH.stop_s) - start_s) * rate_hz + 0.5)
        return EpochSpec(DEFAULT_EPOCH.band_hz, start_s, rate_hz, n_times)

    def _binned(self, epochs: Floats) -> Floats:
        """Smoothed and averaged into bins, as the decoder's own epochs are."""
        spec = self.spec_
        if self.centres_:
            epochs = epochs - epochs.mean(axis=2, keepdims=True)
        if self.rate_hz > 2.5 * spec.band_hz[1]:
            sections = signal.butter(2, spec.band_hz[1], fs=self.rate_hz, output="sos")
            start = signal.sosfilt_zi(sections)[:, None, None] * epochs[None, ..., :1]
            epochs = signal.sosfilt(sections, epochs, zi=start)[0]
        rows = np.ascontiguousarray(epochs.reshape(-1, epochs.shape[2]))
        first = (spec.start_s - self.start_s) * self.rate_hz - 0.5
        bins = bin_means(rows, first, self.rate_hz / spec.rate_hz, spec.n_times)
        return bins.reshape(*epochs.shape[:2], -1)


def _as_array(epochs: Any) -> Any:
    """MNE's Epochs, or a list of them as cross-validation makes, or an array already."""
    if isinstance(epochs, list) and epochs and hasattr(epochs[0], "get_data"):
        return np.concatenate([part.get_data(picks="eeg") for part in epochs])
    return epochs.get_data(picks="eeg") if hasattr(epochs, "get_data") else epochs
