"""95% confidence intervals that respect how flashes depend on each other."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats

from rtbci.arrays import Bools, Floats

_FEWEST_STRETCHES, _MOST_STRETCHES = 10, 20


@dataclass(frozen=True)
class Estimate:
    """A figure, and its 95% interval from `low` to `high`."""

    value: float
    low: float
    high: float

    def through(self, function: Callable[[float], float]) -> "Estimate":
        """The estimate of a function of this figure, which must not decrease."""
        return Estimate(function(self.value), function(self.low), function(self.high))


def jackknife(figure: Callable[[Bools], float], is_target: Bools) -> Estimate:
    """Leave out stretches of time in turn, since neighbouring flashes are not independent.

    `figure` is computed on the flashes of a mask.
    """
    n = int(np.clip(is_target.sum() // 4, _FEWEST_STRETCHES, _MOST_STRETCHES))
    stretches = np.minimum((np.cumsum(is_target) - is_target) * n // is_target.sum(), n - 1)
    without = np.array([figure(stretches != stretch) for stretch in range(n)])
    whole = figure(np.ones(len(is_target), bool))
    margin = float(stats.t.ppf(0.975, n - 1) * np.sqrt((n - 1) * without.var()))
    return Estimate(whole, whole - margin, whole + margin)


def share(by_selection: Floats) -> Estimate:
    """Wilson's interval for a mean of shares, counting each selection as one observation.

    Attempts within a selection are not independent, so this errs on the wide side.
    """
    mean, spread = float(np.mean(by_selection)), 1.96**2 / len(by_selection)
    centre = (mean + spread / 2) / (1 + spread)
    margin = float(np.sqrt(spread * (mean * (1 - mean) + spread / 4))) / (1 + spread)
    return Estimate(mean, max(centre - margin, 0.0), min(centre + margin, 1.0))
