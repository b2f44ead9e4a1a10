"""A lab's own fitted classifier in the place of a model."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from rtbci.arrays import Bools, Floats
from rtbci.decoding.learning.lesson import Lesson
from rtbci.decoding.model import Model
from rtbci.errors import RtbciError
from rtbci.signal.cutting import Run, cut_run
from rtbci.signal.epochs import DEFAULT_EPOCH, EpochSpec, Unusable

_UNITS = {"uV": 1.0, "V": 1e-6}
_TARGET_SHARE = 1 / 6
_DOUBT_FLASHES = 6.0  # after so many, a score counts half
_LOUDEST = 4.0  # deviations; a classifier may give an artefact any score
_USUAL_LOUDNESS = 1.5
_MEMORY_FLASHES = 1000


@dataclass(frozen=True, eq=False)
class Classifier:
    """A fitted scikit-learn `estimator`, and the epochs that it takes.

    Those are (epochs, `channels`, `n_times`) in `unit`, "uV" or "V", filtered causally to
    `band_hz`, with time k at `start_s` + k / `rate_hz` after the flash. Its second class is the
    target. `auc` is about what it reaches on held-out flashes; the session then follows that.
    """

    estimator: Any
    channels: Sequence[str] | None = None
    band_hz: tuple[float, float] = DEFAULT_EPOCH.band_hz
    start_s: float = 0.0
    rate_hz: float = DEFAULT_EPOCH.rate_hz
    n_times: int = DEFAULT_EPOCH.n_times
    unit: str = "uV"
    auc: float = 0.8

    def __post_init__(self) -> None:
        if not any(
            hasattr(self.estimator, name) for name in ("decision_function", "predict_proba")
        ):
            raise RtbciError(
                f"{self.estimator!r:.80} gives no scores. Give a classifier that has "
                "decision_function or predict_proba."
            )
        is_sound = (
            self.unit in _UNITS and 0.5 < self.auc < 1 and 0 < self.band_hz[0] < self.band_hz[1]
        )
        if not (is_sound and self.rate_hz > 0 and 0 < self.n_times / self.rate_hz <= 5):
            raise RtbciError(
                'A Classifier needs the unit "uV" or "V", an auc between 0.5 and 1, a band_hz '
                "from above 0 Hz upward, and epochs of 5 s at most."
            )

    def epochs(self, recording: Run) -> tuple[Floats, Bools]:
        """A `Recording`'s labelled epochs as a session will cut them, and which are targets."""
        cuts = cut_run(recording, _spec(self), self.channels or recording.channels)
        kept = [
            (cut, flash.is_target)
            for cut, flash in zip(cuts, recording.flashes, strict=True)
            if not isinstance(cut, str) and flash.is_target is not None
        ]
        if not kept:
            raise RtbciError(f"{recording.name} has no labelled flash with EEG. Copy-spell one.")
        epochs_uv, labels = map(np.array, zip(*kept, strict=True))
        return epochs_uv * _UNITS[self.unit], labels


class ClassifierScorer:
    """Stands in for a `Learner`, and learns only the scale of the scores.

    A classifier's scores come on any scale, and its probabilities are often too sure. So each is
    standardised by those before it, and read as one of two Gaussians that lie apart by the AUC.
    """

    name = "classifier"
    model: Model | None = None
    is_sure, is_self_taught = True, False
    delay_s = late_share = 0.0

    def __init__(self, classifier: Classifier, channels: Sequence[str], rate_hz: float) -> None:
        if classifier.band_hz[1] >= rate_hz / 2:
            raise RtbciError(
                f"EEG at {rate_hz:g} Hz holds no {classifier.band_hz[1]:g} Hz. Lower band_hz."
            )
        self.channels, self.spec = tuple(classifier.channels or channels), _spec(classifier)
        self.separation = 2 * NormalDist().inv_cdf(classifier.auc) ** 2
        self._classifier = classifier
        self._powers: deque[Floats] = deque(maxlen=100)
        self._count, self._mean, self._variance = 0, 0.0, 0.0
        probe = np.random.default_rng(0).normal(0, 10, (len(self.channels), self.spec.n_times))
        try:
            self._raw_score(probe)
        except Exception as error:  # whatever its library raises
            raise RtbciError(
                f"The classifier cannot score an epoch of {len(probe)} channels and "
                f"{self.spec.n_times} times: {error!s:.300} Fit it, with two classes, on what "
                "rtbci.Classifier(...).epochs(recording) gives."
            ) from error

    def score(self, epoch: Floats) -> tuple[float, None]:
        """An epoch's log likelihood ratio."""
        try:
            raw = self._raw_score(epoch)
        except (ValueError, np.linalg.LinAlgError) as error:  # as for a dead channel's covariance
            raise Unusable("the classifier refused its epoch") from error
        if not math.isfinite(raw):
            raise Unusable("the classifier gave it no score")
        raw = self._mean + self._weight(epoch) * (raw - self._mean) if self._count else raw
        spread = math.sqrt(self._variance)
        if self._count > 2 * _DOUBT_FLASHES and spread:
            raw = min(max(raw, self._mean - _LOUDEST * spread), self._mean + _LOUDEST * spread)
        self._count = min(self._count + 1, _MEMORY_FLASHES)
        step = raw - self._mean
        self._mean += step / self._count
        self._variance += (step * (raw - self._mean) - self._variance) / self._count
        if not self._variance:
            return 0.0, None
        separation, share = self.separation, _TARGET_SHARE
        spread = math.sqrt(separation + share * (1 - share) * separation**2)
        trust = self._count**2 / (self._count**2 + _DOUBT_FLASHES**2)
        centred = trust * spread * (raw - self._mean) / math.sqrt(self._variance)
        return centred + (share - 0.5) * separation, None

    def late_score(self) -> float:
        """It cannot score a part of an epoch."""
        return 0.0

    def take(self, position: int, lesson: Lesson) -> dict[int, Floats]:
        """Nothing is decoded afresh."""
        return {}

    def _weight(self, epoch: Floats) -> float:
        """Less than 1 for an epoch that is louder than usual, as a blink or a movement makes it."""
        self._powers.append(np.mean(epoch**2, axis=1) + 1e-12)
        loudness = float(np.mean(self._powers[-1] / np.median(self._powers, axis=0)))
        return min(1.0, _USUAL_LOUDNESS / loudness)

    def _raw_score(self, epoch_uv: Floats) -> float:
        estimator, epochs = (
            self._classifier.estimator,
            epoch_uv[None] * _UNITS[self._classifier.unit],
        )
        if hasattr(estimator, "decision_function"):
            return float(np.asarray(estimator.decision_function(epochs)).item())
        other, target = np.clip(estimator.predict_proba(epochs)[0], 1e-12, 1)
        return math.log(target / other)


def _spec(classifier: Classifier) -> EpochSpec:
    """Each of its times is the middle of a bin."""
    start_s = classifier.start_s - 0.5 / classifier.rate_hz
    return EpochSpec(classifier.band_hz, start_s, classifier.rate_hz, classifier.n_times)
