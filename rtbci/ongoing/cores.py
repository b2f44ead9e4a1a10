"""From a frame's covariances to its core, following the cap as it changes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rtbci.arrays import Floats
from rtbci.ongoing.frames import FRAME_S
from rtbci.tensor.following import (
    add_frame,
    compress,
    gain_signs,
    good_channels,
    log_pairs,
    update_gains,
)

_MEMORY_S = 20.0
_SHRINKAGE = 0.1  # a second of a narrow band has fewer independent samples than the core has rows
_NEIGHBOUR_NOISE = 0.5  # so that many channels share in predicting each, and one can mislead little
_FILLING_NOISE = 0.02


@dataclass(frozen=True, eq=False)
class Compression:
    """The EEG at calibration, for each band of `bands_hz` (bands, 2).

    `sizes_uv` (bands, channels) are the channels' deviations. `scatter` is their mean covariance
    in those units and without the level, and `ceilings` the trace above which a frame counts less
    in it. `factors`
    (bands, channels, rank) take microvolts to a core of unit variance.
    """

    bands_hz: Floats
    sizes_uv: Floats
    scatter: Floats
    ceilings: Floats
    factors: Floats

    @property
    def n_pairs(self) -> int:
        """The size of a core's upper triangle, and so a band's number of features."""
        rank = self.factors.shape[2]
        return rank * (rank + 1) // 2

    @cached_property
    def covariance(self) -> Floats:
        """`scatter` in squared microvolts."""
        return self.scatter * self.sizes_uv[:, :, None] * self.sizes_uv[:, None]


def powers(covariance: Floats) -> Floats:
    """The diagonals."""
    return covariance.diagonal(0, -2, -1)


class CoreTracker:
    """Compresses frame after frame. Without `adapt`, the factors stay those of the calibration.

    `is_good` tells which channels had a signal in the last frame. The others were filled in.
    """

    def __init__(self, compression: Compression, adapt: bool = True) -> None:
        self._compression, self._adapt = compression, adapt
        size = compression.factors.shape[1]
        self._factors = np.ascontiguousarray(compression.factors, float)
        precision = np.linalg.inv(compression.scatter + _NEIGHBOUR_NOISE * np.eye(size))
        self._neighbours = np.eye(size) - precision / powers(precision)[..., None]
        self._scatter, self._n_frames = np.array(compression.scatter, float), 0
        self._log_gains, self._trust = np.zeros(size), 0.0
        self._usual_signs = gain_signs(self._scatter, self._neighbours, self._log_gains)
        self.is_good = np.ones(size, bool)

    @property
    def gains(self) -> Floats:
        """Each channel's gain against the calibration, as far as it is undone."""
        return np.exp(self._trust * self._log_gains)

    def update(self, covariance: Floats | None) -> Floats | None:
        """Its core's covariance (bands, rank, rank); None if it or most channels were lost."""
        if covariance is not None:
            self.is_good = good_channels(covariance, self._compression.sizes_uv)
        if covariance is None or 2 * self.is_good.sum() < len(self.is_good):
            return None
        if self._adapt:
            self._follow(self._filled(covariance, np.exp(self._log_gains)))
        gains = self.gains
        return compress(self._filled(covariance, gains), self._factors / gains[:, None])

    def _filled(self, covariance: Floats, gains: Floats) -> Floats:
        """With each bad channel replaced by what the others say of it."""
        if (good := self.is_good).all():
            return covariance
        usual, sizes = self._compression.scatter, self._compression.sizes_uv * gains
        among = usual[:, good][:, :, good] + _FILLING_NOISE * np.eye(good.sum())
        filler = np.linalg.solve(among, usual[:, good]).mT * sizes[..., None] / sizes[:, None, good]
        filler[:, good] = np.eye(good.sum())
        return filler @ covariance[:, good][:, :, good] @ filler.mT

    def _follow(self, covariance: Floats) -> None:
        sizes_uv, ceilings = self._compression.sizes_uv, self._compression.ceilings
        self._n_frames += 1
        share = max(FRAME_S / _MEMORY_S, 1 / (self._n_frames + 2))
        add_frame(self._scatter, covariance, sizes_uv, self._log_gains, ceilings, share)
        signs = gain_signs(self._scatter, self._neighbours, self._log_gains) - self._usual_signs
        self._trust = update_gains(signs, self._log_gains, self.is_good)


class LogCores:
    """The map's features: the logarithm of the core's covariance over this frame and the last."""

    def __init__(self) -> None:
        self._earlier: Floats | None = None

    def __call__(self, core: Floats | None) -> Floats | None:
        """(bands, pairs), or None for a frame that was lost."""
        earlier, self._earlier = self._earlier, core
        if core is None:
            return None
        return log_pairs(core if earlier is None else (core + earlier) / 2, _SHRINKAGE)
