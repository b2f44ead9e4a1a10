"""Finding from the EEG that the responses come later or earlier than at calibration."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from rtbci.arrays import Floats
from rtbci.decoding.erp.template import shifted
from rtbci.decoding.learning.lesson import Lesson
from rtbci.paradigm.responses import IDLE_PRIOR
from rtbci.signal.epochs import EpochSpec

_DELAYS_S = 0.0125 * np.arange(-15, 16)
_SMALL_S = 0.03  # the template's own latencies take care of less
_MEMORY_SELECTIONS, _TRIAL_SELECTIONS = 4, 2
_SUSPECTED, _FOUND = 1.0, 8.0  # as log Bayes factors


class DelayFinder:
    """Compares the last selections' likelihood under each delay, whichever keys were attended."""

    def __init__(self, spec: EpochSpec) -> None:
        self._shifts = np.array(
            [shifted(np.eye(spec.n_times), s * spec.rate_hz) for s in _DELAYS_S]
        )
        self._ratios: deque[tuple[int, Floats, Floats]] = deque(maxlen=_MEMORY_SELECTIONS)
        self._by_delay = np.zeros(len(_DELAYS_S))

    def take(
        self, position: int, lesson: Lesson, aligned: Floats, weights: Floats, clarity: float
    ) -> None:
        """Score the aligned epochs at each delay by linear `weights` (channels, times)."""
        aligned, responses = aligned[lesson.steady], lesson.responses[lesson.steady]
        contrasts = responses - responses.mean(axis=0)  # which cancels what all flashes evoke alike
        scores = (weights @ self._shifts).reshape(len(_DELAYS_S), -1)
        scores = scores @ aligned.reshape(len(aligned), -1).T
        scores -= np.median(scores, axis=1, keepdims=True)
        reach = 6 * np.median(np.abs(scores), axis=1, keepdims=True)
        scores = np.clip(scores, -reach, reach)
        norms = np.sum(contrasts**2, axis=0)
        # The targets add to the scores' variance, at any delay that is near.
        noise = scores.var(axis=1, keepdims=True) / (1 + clarity**2 * norms.mean() / len(aligned))
        matches = scores @ contrasts / np.sqrt(noise + 1e-300)
        ratios = clarity * matches - clarity**2 * norms / 2
        attended = logsumexp(ratios, axis=1, b=(1 - IDLE_PRIOR) * lesson.prior)
        self._ratios.append((position, ratios, np.logaddexp(attended, np.log(IDLE_PRIOR))))
        self._by_delay = np.sum([likelihood for _, _, likelihood in self._ratios], axis=0)

    @property
    def is_suspected(self) -> bool:
        """Whether a delay is likelier than none, so that learning had better wait."""
        return self._log_factor() > _SUSPECTED

    def found(self) -> tuple[float, dict[int, Floats]] | None:
        """A delay beyond doubt, and the last selections' log likelihood ratios with it."""
        if self._log_factor() < _FOUND:
            return None
        best = int(np.argmax(self._by_delay))
        ratios = {position: each[best] for position, each, _ in self._ratios}
        self._ratios.clear()
        self._by_delay[:] = 0
        return float(_DELAYS_S[best]), ratios

    def _log_factor(self) -> float:
        small, each = np.abs(_DELAYS_S) < _SMALL_S, self._by_delay
        return float(logsumexp(each[~small], b=1 / (~small).sum()) - each[small].max())


@dataclass
class DelayOnTrial:
    """Given hours, an idle person's blinks will look like some delay. So one that is found is used,
    but neither kept nor allowed to correct anything until the person has typed with it.

    `before_s` is the delay to go back to, and `ratios` are the corrections that wait.
    """

    before_s: float
    ratios: dict[int, Floats]
    n_attended: int = 0
    n_idle: int = 0

    def holds(self, is_attended: bool) -> bool | None:
        """The verdict after one more selection, or None while there is none."""
        self.n_attended, self.n_idle = self.n_attended + is_attended, self.n_idle + 1 - is_attended
        if max(self.n_attended, self.n_idle) < _TRIAL_SELECTIONS:
            return None
        return self.n_attended > self.n_idle


def describe_delay(delay_s: float) -> str:
    """What to tell the operator of a delay that was found."""
    if abs(delay_s) < _SMALL_S:
        return "The responses come at the same time as at calibration again."
    return (
        f"The responses come {1000 * abs(delay_s):.0f} ms {'later' if delay_s > 0 else 'earlier'} "
        "than at calibration, as with another monitor or connection. The decoder allows for it."
    )
