"""Adding flashes up to a posterior over the symbols, and over nobody attending at all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

IDLE_PRIOR = 0.5
"""With even odds, no language prior can type a symbol that the EEG does not speak for."""

_MOST_PER_FLASH = 5.0  # so that one artefact cannot decide a selection


@dataclass(frozen=True)
class Belief:
    """The `posterior` over symbols and the probability `idle` that none is attended add up to 1.

    `symbol` is the likeliest, and `confidence` its posterior.
    """

    posterior: dict[str, float]
    idle: float
    symbol: str | None
    confidence: float


NO_BELIEF = Belief({}, 1.0, None, 0.0)


class Evidence:
    """For each symbol, the sum of the log likelihood ratios of the flashes that lit it."""

    def __init__(self) -> None:
        self._log_ratios: dict[str, float] = {}

    def add(self, symbols: Sequence[str], log_ratio: float) -> None:
        """Count one flash."""
        clipped = min(max(log_ratio, -_MOST_PER_FLASH), _MOST_PER_FLASH)
        for symbol in symbols:
            self._log_ratios[symbol] = self._log_ratios.get(symbol, 0.0) + clipped

    def belief(self, prior: Mapping[str, float]) -> Belief:
        """Bayes' rule. To an idle person every flash is a non-target, so that ratio is 1."""
        if not prior:
            return NO_BELIEF
        symbols, shares = list(prior), np.array(list(prior.values()))
        log_ratios = np.array([self._log_ratios.get(symbol, 0.0) for symbol in symbols])
        highest = max(log_ratios.max(), 0.0)
        weights = shares * np.exp(log_ratios - highest) * ((1 - IDLE_PRIOR) / shares.sum())
        idle = IDLE_PRIOR * np.exp(-highest) + 1e-300
        total, best = weights.sum() + idle, int(weights.argmax())
        posterior = dict(zip(symbols, (weights / total).tolist(), strict=True))
        return Belief(posterior, float(idle / total), symbols[best], posterior[symbols[best]])
