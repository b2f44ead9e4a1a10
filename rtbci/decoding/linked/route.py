"""The `linked` decoder: EEG to fMRI-like activity, and a linear SVM on that."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from rtbci.arrays import Floats, Ints
from rtbci.brain.grid import BrainGrid
from rtbci.brain.series import PredictedSeries
from rtbci.decoding.linked.cores import Encoder
from rtbci.decoding.linked.signature import Signature
from rtbci.signal.morlet import morlet_tensor


@dataclass(frozen=True, eq=False)
class LinkedRoute:
    """A fitted linkage and its classifier.

    latent = `rotations` (components, *core shape) . (core - `core_mean`) is HOPLS's prediction.
    `maps` (components, series) holds HOPLS's loadings after each series' Balloon response, and the
    score is `svm_weights` . activity + `svm_intercept`. `patterns` (components, channels, times) is
    the conditioned EEG that goes with each component. `signature` is the first component's
    regression; it is None if the fMRI showed no target response. `rows` says where in an
    epoch the route's `channels` are: a borrowed linkage may not know all of a person's.
    """

    channels: tuple[str, ...]
    rows: Ints
    encoder: Encoder
    core_mean: Floats
    rotations: Floats
    patterns: Floats
    maps: Floats
    svm_weights: Floats
    svm_intercept: float
    signature: Signature | None
    series_names: tuple[str, ...]
    positions_mm: Floats | None
    grid: BrainGrid | None = None

    @property
    def series(self) -> PredictedSeries:
        """What the latent scores stand for."""
        return PredictedSeries(self.series_names, self.maps, self.grid)

    @property
    def readout(self) -> Floats:
        """Each latent score's weight. The Balloon response and the SVM are both linear."""
        return (self.maps @ self.svm_weights).astype(float)

    def target_response(self) -> tuple[Floats, float] | None:
        """The conditioned EEG that goes with fMRI's target response, and the targets it is worth.

        None if the fMRI showed none, or if the SVM would read a clearer one as a non-target.
        """
        if self.signature is None or self.readout[0] <= 0:
            return None
        size = np.sum(self.signature.weights() * self.signature.response())
        return size * self.patterns[0], self.signature.precision

    def activity(self, latent: Floats) -> Floats:
        """Predicted BOLD (..., series) at its peak, in percent above the average flash's."""
        return latent @ self.maps

    def latents(self, epochs: Floats) -> Floats:
        """The latent scores (trials, components) of epochs in microvolts."""
        centred = self.encoder.cores(epochs[:, self.rows]) - self.core_mean
        return np.tensordot(centred, self.rotations, (range(1, 5), range(1, 5)))

    def scores(self, epochs: Floats) -> Floats:
        """What a frozen decoder gives for each of many epochs."""
        return self.latents(epochs) @ self.readout + self.svm_intercept


class Predictor:
    """HOPLS's prediction for one epoch, with the time and frequency factors folded into it.

    `linear_filter` is the score's phase-locked part, as weights on the route's aligned channels.
    """

    def __init__(self, route: LinkedRoute) -> None:
        encoder, rotations = route.encoder, route.rotations
        factors = encoder.time_factor, encoder.frequency_factor
        weights = np.einsum("rcpij,ki,fj->rkfcp", rotations, *factors, optimize=True)
        self._weights = np.ascontiguousarray(weights.reshape(len(weights), -1), dtype=float)
        self._tamed = encoder.tamed
        self._offsets = rotations.reshape(len(rotations), -1) @ route.core_mean.ravel()
        self._mixing = np.ascontiguousarray(encoder.channel_factor.T, dtype=float)
        self._wavelets = np.ascontiguousarray(encoder.wavelets, dtype=float)
        signed = np.tensordot(route.readout, weights[..., :2], 1)
        self.linear_filter = self._mixing.T @ np.einsum("kfcp,kfpt->ct", signed, self._wavelets)

    def __call__(self, aligned: Floats) -> Floats:
        """The latent scores of an aligned epoch (channels, times)."""
        return (
            _latent(self._tamed(aligned), self._mixing, self._wavelets, self._weights)
            - self._offsets
        )


@njit(cache=True)
def _latent(aligned: Floats, mixing: Floats, wavelets: Floats, weights: Floats) -> Floats:
    return np.dot(weights, morlet_tensor(np.dot(mixing, aligned), wavelets).ravel())
