"""From a frame's covariances to its core, following the cap as it changes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rtbci.arrays import Bools, Floats
from rtbci.ongoing.frames import FRAME_S
from rtbci.tensor.following import gain_signs, log_core, update_gains

_MEMORY_S = 20.0
_NEIGHBOUR_NOISE = 0.5  # so that many channels share in predicting each, and one can mislead little
_FILLING_NOISE = 0.02
_FLAT = 1e-8  # of the power at calibration
_DEAD, _BLOWN = 1 / 1000, 300.0  # of the power that the other channels lead one to expect


@dataclass(frozen=True, eq=False)
class Compression:
    """The EEG at calibration, for each band of `bands_hz` (bands, 2).

    `sizes_uv` (bands, channels) are the channels' deviations. `scatter` is their mean covariance
    after `evened`, and `ceilings` the trace above which a frame counts less in it. `factors`
    (bands, channels, rank) take microvolts to a core of unit variance.
    """

    bands_hz: Floats
    sizes_uv: Floats
    scatter: Floats
    ceilings: Floats
    factors: Floats

    @cached_property
    def covariance(self) -> Floats:
        """`scatter` in squared microvolts."""
        return self.scatter * _outer(self.sizes_uv)


def evened(covariance: Floats, sizes_uv: Floats) -> Floats:
    """(..., bands, channels, channels) in the channels' own sizes, without each band's level."""
    scaled = covariance / _outer(sizes_uv)
    return scaled / np.exp(np.log(powers(scaled) + _FLAT).mean(axis=-1))[..., None, None]


def capped(scatter: Floats, ceilings: Floats) -> Floats:
    """Evened frames, of which those with a burst in a few channels are scaled down."""
    return scatter * np.minimum(1, ceilings / powers(scatter).sum(axis=-1))[..., None, None]


def powers(covariance: Floats) -> Floats:
    """The diagonals."""
    return np.einsum("...ii->...i", covariance)


class CoreTracker:
    """Compresses frame after frame. Without `adapt`, the factors stay those of the calibration.

    `is_good` tells which channels had a signal in the last frame. The others were filled in.
    """

    def __init__(self, compression: Compression, adapt: bool = True) -> None:
        self._compression, self._adapt = compression, adapt
        n_bands, size, rank = compression.factors.shape
        self._factors = np.ascontiguousarray(compression.factors, float)
        precision = np.linalg.inv(compression.scatter + _NEIGHBOUR_NOISE * np.eye(size))
        self._neighbours = np.eye(size) - precision / powers(precision)[..., None]
        self._scatter, self._n_frames = np.array(compression.scatter, float), 0
        self._log_gains, self._trust = np.zeros(size), 0.0
        self._usual_signs = gain_signs(self._scatter, self._neighbours, self._log_gains)
        self._earlier = np.full((n_bands, rank, rank), np.nan)
        self.is_good = np.ones(size, bool)

    @property
    def gains(self) -> Floats:
        """Each channel's gain against the calibration, as far as it is undone."""
        return np.exp(self._trust * self._log_gains)

    def update(self, covariance: Floats | None) -> Floats | None:
        """The frame's `log_core`; None if it was lost, or most channels had no signal."""
        if covariance is not None:
            self.is_good = self._good_channels(covariance)
        if covariance is None or 2 * self.is_good.sum() < len(self.is_good):
            self._earlier[:] = np.nan
            return None
        if self._adapt:
            self._follow(covariance)
        return log_core(self._undone(covariance, self.gains), self._factors, self._earlier)

    def _good_channels(self, covariance: Floats) -> Bools:
        relative = powers(covariance) / self._compression.sizes_uv**2
        levels = np.exp(np.log(relative + _FLAT / 10).mean(axis=0))
        if not (is_live := levels > _FLAT).any():
            return is_live
        usual = np.median(levels[is_live])
        return is_live & (levels > _DEAD * usual) & (levels < _BLOWN * usual)

    def _undone(self, covariance: Floats, gains: Floats) -> Floats:
        """Without the gains, and with each bad channel replaced by what the others say of it."""
        undone, good = covariance / _outer(gains), self.is_good
        if good.all():
            return undone
        usual, sizes = self._compression.scatter, self._compression.sizes_uv
        among = usual[:, good][:, :, good] + _FILLING_NOISE * np.eye(good.sum())
        filler = np.linalg.solve(among, usual[:, good]).mT * sizes[..., None] / sizes[:, None, good]
        filler[:, good] = np.eye(good.sum())
        return filler @ undone[:, good][:, :, good] @ filler.mT

    def _follow(self, covariance: Floats) -> None:
        compression, gains = self._compression, np.exp(self._log_gains)
        frame = evened(self._undone(covariance, gains), compression.sizes_uv)
        self._n_frames += 1
        share = max(FRAME_S / _MEMORY_S, 1 / (self._n_frames + 2))
        self._scatter *= 1 - share
        self._scatter += capped(frame, compression.ceilings) * (share * _outer(gains))
        signs = gain_signs(self._scatter, self._neighbours, self._log_gains) - self._usual_signs
        self._trust = update_gains(signs, self._log_gains, self.is_good)


def _outer(values: Floats) -> Floats:
    return values[..., :, None] * values[..., None, :]
