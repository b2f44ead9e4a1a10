"""Holding out people, runs or blocks of time, and scoring what is predicted for them."""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from rtbci.arrays import Bools, Floats, Ints
from rtbci_calibration.ongoing.scans import Scan

GAP_S = 20.0
"""Between learning and testing. The BOLD's noise has died away by then."""

_FOLDS = 5

Part: TypeAlias = tuple[Scan, slice]
Predict: TypeAlias = Callable[[Scan, slice], Floats]


class Fold(NamedTuple):
    """Stretches of consecutive volumes to learn from, and to test on."""

    train: list[Part]
    test: list[Part]


class Volumes:
    """All volumes of the `scans`, numbered in their order."""

    def __init__(self, scans: Sequence[Scan]) -> None:
        self.scans = scans
        self.runs = np.repeat(np.arange(len(scans)), [len(scan.bold) for scan in scans])
        self._times_s = np.concatenate([scan.times_s for scan in scans])
        self._people = np.array([scan.person for scan in scans])[self.runs]

    @property
    def unit(self) -> str:
        """What a fold holds out."""
        if np.ptp(self._people):
            return "people"
        return "runs" if len(self.scans) >= 3 else "blocks"

    def folds(self) -> list[Fold]:
        """Whole people if there are several, whole runs if there are three, else blocks."""
        rows = np.arange(len(self.runs))
        groups = {"people": self._people, "runs": self.runs, "blocks": rows}[self.unit]
        names = np.unique(groups)
        tests = [np.isin(groups, some) for some in np.array_split(names, min(_FOLDS, len(names)))]
        return [self.fold(rows[~test], rows[test]) for test in tests]

    def fold(self, train: Ints, test: Ints) -> Fold:
        """Without the training volumes that lie within `GAP_S` of a tested one."""
        learnt, tested = (np.isin(np.arange(len(self.runs)), rows) for rows in (train, test))
        for edge in np.flatnonzero(np.diff(tested)):
            for row in (edge, edge + 1):
                if tested[row]:
                    is_near = np.abs(self._times_s - self._times_s[row]) < GAP_S
                    learnt &= ~(is_near & (self.runs == self.runs[row]))
        return Fold(
            [part for part in self._parts(learnt) if _length(part) > 2], self._parts(tested)
        )

    def _parts(self, chosen: Bools) -> list[Part]:
        parts = []
        for number, scan in enumerate(self.scans):
            own = chosen[self.runs == number]
            edges = [0, *(np.flatnonzero(np.diff(own)) + 1).tolist(), len(own)]
            parts += [(scan, slice(begin, end)) for begin, end in pairwise(edges) if own[begin]]
        return parts


def _length(part: Part) -> int:
    return part[1].stop - part[1].start


def correlations(tested: Iterable[tuple[Fold, Predict]]) -> Floats:
    """Each series' r over all tested stretches, each of which has its own mean."""
    sums: Floats | float = 0.0
    for fold, predict in tested:
        for scan, rows in fold.test:
            one, other = centred(predict(scan, rows)), centred(scan.bold[rows])
            pairs = (one, other), (one, one), (other, other)
            sums = sums + np.array([np.einsum("ns,ns->s", *pair) for pair in pairs], float)
    product, *squares = np.asarray(sums)
    norms = np.sqrt(squares[0] * squares[1])
    return np.divide(product, norms, out=np.zeros_like(norms), where=norms > 0)


def centred(values: Floats) -> Floats:
    """(rows, columns) in single precision, less each column's mean."""
    values = np.asarray(values, np.float32)
    return values - values.mean(axis=0)
