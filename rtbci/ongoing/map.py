"""The linkage's ongoing part, as a model stores it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rtbci.arrays import Bools, Floats
from rtbci.brain.grid import BrainGrid
from rtbci.brain.series import PredictedSeries
from rtbci.ongoing.baseline import UsualCore
from rtbci.ongoing.cores import Compression

_SIGNIFICANCE = 0.05
_APART_MM = 24.0


@dataclass(frozen=True, eq=False)
class LaggedWeights:
    """A Tucker model from space x band x lag to series.

    `lag_factor` (lags, rank) sums each feature over the past. `core` (space, bands, rank,
    components) takes those sums to latent scores, and `loadings` (components, series) those
    to BOLD.
    """

    lag_factor: Floats
    core: Floats
    loadings: Floats

    @cached_property
    def _matrix(self) -> Floats:
        return self.core.reshape(-1, self.core.shape[-1]).astype(float)

    def latent(self, sums: Floats) -> Floats:
        """The scores (..., components) of lag sums (..., space, bands, rank)."""
        return sums.reshape(*sums.shape[:-3], -1) @ self._matrix

    def bold(self, latent: Floats) -> Floats:
        """From scores (..., components) to (..., series)."""
        return latent.astype(self.loadings.dtype) @ self.loadings


@dataclass(frozen=True, eq=False)
class RegionFigures:
    """For each series: the held-out `r`, its `p_value` corrected for their number, and the
    deviation of the prediction in percent."""

    r: Floats
    p_value: Floats
    spread: Floats

    @property
    def is_significant(self) -> Bools:
        """The series that the map is shown to predict."""
        return (self.p_value < _SIGNIFICANCE) & (self.r > 0)


@dataclass(frozen=True, eq=False)
class OngoingMap:
    """From the last half minute of these `channels` to the BOLD of the series with these `names`.

    `grid` is None for a table of regions.
    """

    channels: tuple[str, ...]
    compression: Compression
    usual: UsualCore
    weights: LaggedWeights
    names: tuple[str, ...]
    grid: BrainGrid | None
    figures: RegionFigures

    def __post_init__(self) -> None:
        n_bands, size, _ = self.compression.factors.shape
        core, loadings = self.weights.core, self.weights.loadings
        sums = self.compression.n_pairs, n_bands, self.weights.lag_factor.shape[1]
        series = {len(self.names), loadings.shape[1], *map(len, vars(self.figures).values())}
        fits = size == len(self.channels) and core.shape == (*sums, len(loadings))
        is_inside = self.grid is None or np.max(self.grid.labels) < len(self.names)
        if not (fits and is_inside and len(series) == 1):
            raise ValueError("the arrays of its map do not match each other")

    @property
    def series(self) -> PredictedSeries:
        """What the latent scores stand for."""
        return PredictedSeries(self.names, self.weights.loadings, self.grid)

    def in_deviations(self, latent: Floats, series: Sequence[int]) -> Floats:
        """Some series' predictions (..., series), each against its usual size."""
        return latent @ self.weights.loadings[:, series] / self.figures.spread[series].clip(1e-12)

    def best_series(self, count: int) -> list[int]:
        """Up to so many of the highest r. Voxels lie well apart, for neighbours are all alike."""
        r, found = np.array(self.figures.r, float), list[int]()
        is_voxels = self.grid is not None and np.sum(self.grid.labels >= 0) == len(r)
        places_mm = self.grid.positions_mm() if self.grid and is_voxels else None
        while len(found) < count and np.isfinite(r.max()):
            found.append(best := int(r.argmax()))
            r[best] = -np.inf
            if places_mm is not None:
                r[np.linalg.norm(places_mm - places_mm[best], axis=1) < _APART_MM] = -np.inf
        return found
