"""Did fMRI help this person? The gain of `fused` over `erp`, with its uncertainty."""

from dataclasses import dataclass

import numpy as np
from scipy import stats
from sklearn.metrics import roc_auc_score

from rtbci.arrays import Floats
from rtbci_calibration.trials import MIN_TARGETS, Trials

_MOST_STRETCHES = 20
_SMALLEST_GAIN = 0.001  # a smaller one changes no letter, however sure it is


@dataclass(frozen=True)
class Benefit:
    """The gain in held-out AUC, and its 95% interval from `low` to `high`."""

    gain: float
    low: float
    high: float

    @property
    def message(self) -> str:
        """The verdict in plain words."""
        figures = (
            f"the fused decoder's held-out AUC differs from the EEG-only one's by {self.gain:+.3f} "
            f"(95% interval {self.low:+.3f} to {self.high:+.3f})."
        )
        if self.low > 0 and self.gain >= _SMALLEST_GAIN:
            return f"fMRI helped: {figures}"
        if self.high < 0 and self.gain <= -_SMALLEST_GAIN:
            return f"fMRI did not help, and the erp decoder is the better choice: {figures}"
        return f"fMRI made no measurable difference: {figures}"


def fmri_benefit(trials: Trials, erp_scores: Floats, fused_scores: Floats) -> Benefit:
    """Compare two sets of held-out scores on the same flashes.

    Neighbouring flashes are not independent, so the interval is a jackknife over stretches of
    time. It covers the luck of these flashes, and not that of another day.
    """
    is_target = trials.is_target

    def gain(rows: slice | np.ndarray) -> float:
        fused, erp = (roc_auc_score(is_target[rows], s[rows]) for s in (fused_scores, erp_scores))
        return float(fused - erp)

    n = min(_MOST_STRETCHES, max(MIN_TARGETS, is_target.sum() // 4))
    stretches = (np.cumsum(is_target) - is_target) * n // is_target.sum()
    without = np.array([gain(stretches.clip(max=n - 1) != stretch) for stretch in range(n)])
    whole, margin = gain(slice(None)), stats.t.ppf(0.975, n - 1) * np.sqrt((n - 1) * without.var())
    return Benefit(whole, float(whole - margin), float(whole + margin))
