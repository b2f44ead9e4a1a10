"""From held-out flash scores to the share of letters that they would spell right."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from sklearn.metrics import roc_auc_score

from rtbci.arrays import Floats
from rtbci.paradigm.events import Flash
from rtbci_calibration.trials import Trials


@dataclass(frozen=True)
class Accuracy:
    """Single-flash AUC, and the share of letters right from 1, 2, ... repetitions.

    `letters` is empty for a recording without symbols.
    """

    auc: float
    letters: tuple[float, ...]

    @property
    def first(self) -> float:
        """The share of letters right from one repetition."""
        return self.letters[0] if self.letters else math.nan

    @property
    def last(self) -> float:
        """The share of letters right from the most repetitions."""
        return self.letters[-1] if self.letters else math.nan


def accuracy(trials: Trials, scores: Floats) -> Accuracy:
    """The AUC, and `letters_right` averaged over the selections."""
    letters = tuple(float(shares.mean()) for shares in letters_right(trials, scores))
    return Accuracy(float(roc_auc_score(trials.is_target, scores)), letters)


def letters_right(trials: Trials, scores: Floats) -> list[Floats]:
    """For 1, 2, ... repetitions, each cued selection's share of attempts that are right.

    Every stretch of n consecutive repetitions is one attempt, which chooses the symbol whose
    flashes score highest on average, with no language prior.
    """
    shares = defaultdict(list)
    for selection in np.unique(trials.selections[trials.is_target]):
        rows = np.flatnonzero(trials.selections == selection)
        flashes, own = [trials.flashes[row] for row in rows], scores[rows]
        symbols = sorted({symbol for flash in flashes for symbol in flash.symbols})
        if len(symbols) < 2:
            continue
        lit = np.array([np.isin(symbols, flash.symbols) for flash in flashes])
        is_cued = (lit == trials.is_target[rows, None]).all(axis=0)
        repetitions = whole_repetitions(flashes)
        for n in range(1, len(repetitions) + 1):
            stretches = [
                list(chain(*repetitions[i : i + n])) for i in range(len(repetitions) - n + 1)
            ]
            shares[n].append(np.mean([_share_right(own[s], lit[s], is_cued) for s in stretches]))
    return [np.array(shares[n]) for n in sorted(shares)]


def whole_repetitions(flashes: Sequence[Flash]) -> list[list[int]]:
    """The flashes' positions, by repetition. One that lost a flash is left out."""
    seen: Counter[frozenset[str]] = Counter()
    members = defaultdict(list)
    for position, flash in enumerate(flashes):
        seen[frozenset(flash.symbols)] += 1
        members[flash.repetition or seen[frozenset(flash.symbols)]].append(position)
    whole = max(map(len, members.values()))
    return [positions for positions in members.values() if len(positions) == whole]


def _share_right(scores: Floats, lit: np.ndarray, is_cued: np.ndarray) -> float:
    """1 or 0; a tie earns what a guess among the tied symbols would."""
    counts = lit.sum(axis=0)
    means = np.where(counts > 0, scores @ lit / counts.clip(1), -np.inf)
    return float(is_cued[np.isclose(means, means.max(), rtol=1e-12, atol=0)].mean())
