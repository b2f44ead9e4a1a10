"""From frames to a window's features: the logarithm of its covariance, against a slow baseline."""

import math
from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from rtbci.arrays import Floats
from rtbci.imagery.route import Trial
from rtbci.ongoing.cores import Compression, powers
from rtbci.ongoing.frames import FRAME_S
from rtbci.ongoing.front_end import FrontEnd
from rtbci.tensor.following import log_pairs

WINDOW_S = 3.0
"""Of the sliding window."""

_REACTION_S = 0.25  # no earlier frame belongs to a trial
_LONGEST_TRIAL_S = 30.0
_SHRINKAGE = 0.01
_LOUDEST = 2.0  # times the window's median power; a louder frame is scaled down
_FIRST_WORTH_S, _MEMORY_S = 30.0, 300.0
_LARGEST_STEP = 1.5  # of the baseline, as a root mean square; an artefact would drag it away


def log_covariance(cores: Sequence[Floats | None]) -> Floats | None:
    """Of the frames' cores (bands, rank, rank), as one vector. None if half of them were lost."""
    known = np.array([core for core in cores if core is not None])
    if not len(known) or 2 * len(known) < len(cores):
        return None
    sizes = powers(known).sum(axis=-1)
    weights = np.minimum(1, _LOUDEST * np.median(sizes, axis=0) / sizes.clip(1e-30))
    return log_pairs((known * weights[..., None, None]).mean(axis=0), _SHRINKAGE).ravel()


def frames_of(trial: Trial, start_s: float) -> range:
    """The frames that lie within a trial, for EEG that begins at `start_s`."""
    onset_s = trial.onset_s - start_s
    end = math.floor((onset_s + trial.duration_s) / FRAME_S + 1e-6)
    first = math.ceil((onset_s + _REACTION_S) / FRAME_S - 1e-6)
    return range(max(first, end - round(_LONGEST_TRIAL_S / FRAME_S), 0), end)


class Windows:
    """Keeps the last frames. Without a `centre`, features have no baseline taken off."""

    def __init__(
        self,
        compression: Compression,
        wanted: Sequence[str],
        centre: Floats | None,
        source: tuple[Sequence[str], float],
        adapt: bool = True,
    ) -> None:
        self.front = FrontEnd(compression, wanted, *source, adapt)
        self.n_frames, self.n_features = 0, len(compression.factors) * compression.n_pairs
        self._cores: deque[Floats | None] = deque(maxlen=round(_LONGEST_TRIAL_S / FRAME_S))
        self._centre, self._adapt = None if centre is None else centre.copy(), adapt
        self._worth = _FIRST_WORTH_S / FRAME_S

    def push(self, eeg_uv: Floats, stamps_s: Floats) -> Iterator[Floats | None]:
        """After each frame, the features of the sliding window."""
        for core in self.front.push(eeg_uv, stamps_s):
            self._cores.append(core)
            self.n_frames += 1
            features = None if core is None else self.last(round(WINDOW_S / FRAME_S))
            if self._adapt and features is not None and self._centre is not None:
                self._worth = min(self._worth + 1, _MEMORY_S / FRAME_S)
                size = np.sqrt(np.mean(features**2))
                self._centre += features / self._worth / max(1.0, size / _LARGEST_STEP)
            yield features

    def last(self, n_frames: int) -> Floats | None:
        """The features of the newest frames."""
        found = log_covariance(list(self._cores)[-n_frames:])
        return found if found is None or self._centre is None else found - self._centre
