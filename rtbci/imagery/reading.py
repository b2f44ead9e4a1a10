"""Reading a recording's trials, each from the EEG up to its own end."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtbci.arrays import Floats
from rtbci.imagery.route import Trial
from rtbci.imagery.windows import Windows, frames_of
from rtbci.ongoing.map import OngoingMap
from rtbci.ongoing.predictor import BoldPredictor

BOLD_DELAY_S = 5.0
"""After a trial's middle, when its BOLD is read."""

_STEP_S = 0.5
_CHUNK = 10_000


class Features(NamedTuple):
    """(trials, features), and the sliding window's (frames, features). NaN where EEG was lost."""

    trials: Floats
    sliding: Floats


def read_features(
    windows: Windows, eeg_uv: Floats, stamps_s: Floats, trials: Sequence[Trial]
) -> Features:
    """A trial's class plays no part."""
    ending = defaultdict(list)
    for row, trial in enumerate(trials):
        if frames := frames_of(trial, float(stamps_s[0])):
            ending[frames.stop].append((row, len(frames)))
    found: list[Floats | None] = [None] * len(trials)
    sliding = []
    for chunk in _chunks(eeg_uv, stamps_s):
        for features in windows.push(*chunk):
            sliding.append(features)
            for row, n_frames in ending[windows.n_frames]:
                found[row] = windows.last(n_frames)
    return Features(*(_stacked(rows, windows.n_features) for rows in (found, sliding)))


def read_latents(
    ongoing: OngoingMap,
    source: tuple[Sequence[str], float],
    eeg_uv: Floats,
    stamps_s: Floats,
    trials: Sequence[Trial],
) -> Floats:
    """(trials, components): the map's scores when each trial's BOLD would peak."""
    predictor = BoldPredictor(ongoing, *source, every_s=_STEP_S)
    found = [
        one.latent for chunk in _chunks(eeg_uv, stamps_s) for one in predictor.push_eeg(*chunk)
    ]
    peaks_s = (t.onset_s - stamps_s[0] + t.duration_s / 2 + BOLD_DELAY_S for t in trials)
    rows = (round(peak_s / _STEP_S) for peak_s in peaks_s)
    latents = [found[row] if 0 <= row < len(found) else None for row in rows]
    return _stacked(latents, len(ongoing.weights.loadings))


def _chunks(eeg_uv: Floats, stamps_s: Floats) -> list[tuple[Floats, Floats]]:
    """With one more sample, which only closes the last frame."""
    starts = range(0, len(stamps_s), _CHUNK)
    chunks = [(eeg_uv[:, at : at + _CHUNK], stamps_s[at : at + _CHUNK]) for at in starts]
    return [*chunks, (eeg_uv[:, -1:], 2 * stamps_s[-1:] - stamps_s[-2:][:1])]


def _stacked(rows: Sequence[Floats | None], size: int) -> Floats:
    return np.reshape([np.full(size, np.nan) if row is None else row for row in rows], (-1, size))
