"""Laying a recording out on an even grid, for formats that keep no time stamps."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from rtbci.arrays import Floats, Ints
from rtbci.recordings.checks import check_size
from rtbci.recordings.recording import Recording

_LONGEST_GAP_S = 60.0
_CLOCK_JUMP_S = 0.04
_GAP_FOR_JUMP_S = 1.0


def on_regular_grid(recording: Recording) -> tuple[Recording, list[tuple[int, int]]]:
    """The EEG from 0 s with its events, and each filled gap as (first sample, length).

    A gap holds the last value before it, for at most a minute. A clock that jumped back
    becomes a short gap. Each event stays at its place among the samples.
    """
    if recording.stamps_s is None:
        return recording, []
    stamps_s, rate_hz = recording.stamps_s, recording.rate_hz
    steps_s = np.diff(stamps_s)
    jumps = steps_s < -_CLOCK_JUMP_S
    steps_s = np.where(jumps, _GAP_FOR_JUMP_S, steps_s.clip(0, _LONGEST_GAP_S))
    steps = np.where(steps_s * rate_hz < 1.9, 1, np.rint(steps_s * rate_hz)).astype(int)
    places = np.concatenate([[0], np.cumsum(steps)])
    check_size(Path(recording.name), len(recording.channels), int(places[-1]) + 1, rate_hz)
    onsets_s = _relocate(recording, places / rate_hz, np.flatnonzero(jumps) + 1)
    events = [replace(e, onset_s=s) for e, s in zip(recording.events, onsets_s, strict=True)]
    eeg_uv = np.repeat(recording.eeg_uv, [*steps, 1], axis=1)
    gaps = [(int(places[n]) + 1, int(steps[n]) - 1) for n in np.flatnonzero(steps > 1)]
    return replace(recording, eeg_uv=eeg_uv, events=tuple(events), stamps_s=None), gaps


def _relocate(recording: Recording, grid_s: Floats, jumps: Ints) -> list[float]:
    """Each event's time on the grid. After a jump back, times repeat, so order decides."""
    stretches = [
        (np.maximum.accumulate(recording.times_s[begin:end]), grid_s[begin:end])
        for begin, end in pairwise([0, *jumps, len(grid_s)])
    ]
    onsets_s, current, previous_s = [], 0, -np.inf
    for event in recording.events:
        moved_on = event.onset_s < previous_s or event.onset_s > stretches[current][0][-1]
        current = min(current + moved_on, len(stretches) - 1)
        stamps_s, times_s = stretches[current]
        beyond_s = event.onset_s - np.clip(event.onset_s, stamps_s[0], stamps_s[-1])
        onsets_s.append(round(float(np.interp(event.onset_s, stamps_s, times_s) + beyond_s), 6))
        previous_s = event.onset_s
    return onsets_s
