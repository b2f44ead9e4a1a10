"""A large file's samples, read from the disk as they are asked for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from rtbci.arrays import Floats, Ints

_HELD_WHOLE = 1 << 23  # values; fewer are simply loaded
_BLOCK = 1 << 19


@dataclass(eq=False)
class StoredSamples(NDArrayOperatorsMixin):
    """Stands in for an array (channels, samples) in one rtbci command; no caller is handed one.

    A choice of rows, or a factor for each, gives another. A stretch of time is read, and so is
    all of it for any other use. `read(start, stop)` gives all the file's rows, of which those
    in `replaced` are known already.
    """

    read: Callable[[int, int], Floats]
    rows: Ints
    n_samples: int
    factors: Floats
    replaced: Mapping[int, Floats] = field(default_factory=dict)
    _block: tuple[int, Floats] = (0, np.empty((0, 0)))

    @property
    def shape(self) -> tuple[int, int]:
        """(channels, samples)."""
        return len(self.rows), self.n_samples

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> Any:
        if not isinstance(index, tuple):
            if np.ndim(rows := self.rows[index]) == 0:
                return np.asarray(self[[index]])[0]
            return replace(
                self, rows=rows, factors=self.factors[index], _block=(0, np.empty((0, 0)))
            )
        rows, times = index
        if not (isinstance(times, slice) and times.step in (None, 1)):
            return np.asarray(self)[index]
        start, stop, _ = times.indices(self.n_samples)
        first, block = self._block
        if not (len(block) and first <= start and stop <= first + block.shape[1]):
            end = min(max(stop, start + _BLOCK // len(self)), self.n_samples)
            first, block = self._block = start, self._between(start, end)
        return block[:, start - first : max(stop, start) - first][rows]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        whole, step = np.empty(self.shape, dtype or float), _BLOCK // 256
        if all(row in self.replaced for row in self.rows):
            return (
                np.array([self.replaced[row] for row in self.rows], dtype) * self.factors[:, None]
            )
        for start in range(0, self.n_samples, step):
            whole[:, start : start + step] = self._between(start, min(start + step, self.n_samples))
        return whole

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return getattr(ufunc, method)(
            *(np.asarray(x) if x is self else x for x in inputs), **options
        )

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(np.asarray(self), name)

    def times(self, factors: Floats) -> "StoredSamples":
        """Each row multiplied by its factor."""
        return replace(self[:], factors=self.factors * factors)

    def _between(self, start: int, stop: int) -> Floats:
        if start >= stop:
            return np.empty((len(self), 0))
        values = self.read(start, stop)
        for row, known in self.replaced.items():
            values[row] = known[start:stop]
        return values[self.rows] * self.factors[:, None]


def stored_samples(
    read: Callable[[int, int], Floats],
    shape: tuple[int, int],
    recode: Mapping[int, Callable[[Floats], Floats]],
) -> Floats:
    """The samples, or their stand-in if they are many. Each row in `recode` goes through that."""
    if shape[0] * shape[1] <= _HELD_WHOLE:
        values = read(0, shape[1])
        for row, function in recode.items():
            values[row] = function(values[row])
        return values
    stored = StoredSamples(read, np.arange(shape[0]), shape[1], np.ones(shape[0]))
    whole = np.asarray(stored[list(recode)]) if recode else ()
    coded = {row: recode[row](values) for row, values in zip(recode, whole, strict=True)}
    return cast(Floats, replace(stored, replaced=coded))
