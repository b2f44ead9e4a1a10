"""The `imagery` decoder, as a model stores it."""

from dataclasses import dataclass

import numpy as np

from rtbci.arrays import Floats
from rtbci.ongoing.cores import Compression

REST = "rest"
"""The class that a switch tells a movement from."""


@dataclass(frozen=True)
class Trial:
    """A stretch of EEG, on the recording's clock. `name` is its class, where that is known."""

    onset_s: float
    duration_s: float
    name: str | None = None


@dataclass(frozen=True, eq=False)
class Readout:
    """Each class's log probability, up to a constant: `weights` (features, classes) and offsets."""

    weights: Floats
    offsets: Floats

    def logits(self, features: Floats) -> Floats:
        """From (..., features) to (..., classes)."""
        return features @ self.weights + self.offsets

    def probabilities(self, features: Floats) -> Floats:
        """The same, summing to 1. All classes are equally likely where a feature is missing."""
        logits = np.nan_to_num(self.logits(features))
        odds = np.exp(logits - logits.max(axis=-1, keepdims=True))
        return odds / odds.sum(axis=-1, keepdims=True)


@dataclass(frozen=True)
class Threshold:
    """`rest` is the usual log odds of `movement` at rest. A switch is pressed when they rise by
    more than `press` above that, and can be pressed again once they are within `release`."""

    movement: str
    rest: float
    press: float
    release: float


@dataclass(frozen=True, eq=False)
class ImageryRoute:
    """`readout` takes the departure of a window's log covariance from its baseline, which begins at
    `centre`. `switch` is None if the calibration does not allow one. `bold_readout` takes the
    latent scores of the model's ongoing map instead.
    """

    channels: tuple[str, ...]
    compression: Compression
    centre: Floats
    classes: tuple[str, ...]
    readout: Readout
    switch: Threshold | None
    bold_readout: Readout | None

    def __post_init__(self) -> None:
        n_bands, size, _ = self.compression.factors.shape
        shape = n_bands * self.compression.n_pairs, len(self.classes)
        fits = self.readout.weights.shape == shape and self.centre.shape == shape[:1]
        is_known = self.switch is None or {self.switch.movement, REST} <= set(self.classes)
        if not (fits and is_known and size == len(self.channels)):
            raise ValueError("the arrays of its imagery decoder do not match each other")
