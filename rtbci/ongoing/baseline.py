"""A core as its departure from the last minutes, with artefacts weighed down."""

from dataclasses import dataclass

import numpy as np

from rtbci.arrays import Floats
from rtbci.ongoing.frames import FRAME_S

_MEMORY_S = 200.0  # slower changes are filtered out of the BOLD too
_FIRST_WORTH_S = 15.0  # what the calibration's baseline counts for, at a run's start
_STEEPNESS = 6  # a frame at twice the limit says more about the artefact than about the brain
_FORGETTING = 0.15  # the power of a frame's weight by which it shortens the memory


@dataclass(frozen=True, eq=False)
class UsualCore:
    """The median and the robust deviation (bands, pairs) of the cores at calibration.

    A band's frame counts less beyond `clip` such deviations, as a root mean square.
    """

    centre: Floats
    spread: Floats
    clip: float = 2.5


class Baseline:
    """An artefact hardly moves it. What lasts, such as another amplifier, soon does."""

    def __init__(self, usual: UsualCore) -> None:
        self._usual, self._centre = usual, np.array(usual.centre, float)
        self._worth = np.full((len(usual.centre), 1), _FIRST_WORTH_S / FRAME_S)
        self.weight = 1.0
        """How much of the last frame was let through: less than 1 in an artefact."""

    def departure(self, core: Floats) -> Floats:
        """Take in a core (bands, pairs)."""
        change, usual = core - self._centre, self._usual
        sizes = np.sqrt(np.mean((change / usual.spread) ** 2, axis=1, keepdims=True))
        weights = usual.clip / np.maximum(sizes, usual.clip)
        self._worth = np.minimum(self._worth * weights**_FORGETTING + 1, _MEMORY_S / FRAME_S)
        self._centre += change * weights / self._worth
        kept = weights**_STEEPNESS
        self.weight = float(kept.mean())
        return change * kept
