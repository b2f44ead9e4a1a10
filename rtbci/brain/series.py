"""What a linkage's latent scores stand for, in streams, tables and images."""

from dataclasses import dataclass

import numpy as np

from rtbci.arrays import Bools, Floats
from rtbci.brain.grid import BrainGrid

ORIGIN = "Predicted from EEG by rtbci, not measured"

_MOST_REGIONS = 1000


@dataclass(frozen=True, eq=False)
class PredictedSeries:
    """`loadings` (components, series) take latent scores to the series with these `names`."""

    names: tuple[str, ...]
    loadings: Floats
    grid: BrainGrid | None
    unit: str = "percent"

    @property
    def is_predicted(self) -> Bools:
        """False for a series that the linkage leaves out."""
        return np.asarray(self.loadings.any(axis=0))

    def values(self, latent: Floats) -> Floats:
        """From latent scores (..., components) to (..., series)."""
        return latent.astype(np.result_type(self.loadings, np.float32)) @ self.loadings

    def few(self) -> "PredictedSeries":
        """The same, or the latent scores themselves where voxels are too many for columns."""
        if len(self.names) <= _MOST_REGIONS:
            return self
        names = tuple(f"latent {number + 1}" for number in range(len(self.loadings)))
        return PredictedSeries(names, np.eye(len(names)), None, "none")
