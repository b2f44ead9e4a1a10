"""From EEG in chunks of any size to each band's channel covariance, twice a second."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rtbci.arrays import Floats
from rtbci.ongoing.filter_bank import FilterBank

FRAME_S = 0.5
BANDS_HZ = ((1.0, 4.0), (4.0, 8.0), (8.0, 13.0), (13.0, 20.0), (20.0, 30.0), (30.0, 40.0))
"""Those of the ongoing map: delta, theta, alpha, low and high beta, and low gamma."""
HIGHEST_SHARE = 0.45
"""Of the sampling rate: a band must end below it."""

_BRIDGED_S = 0.25  # a lost packet costs less than a restart would
_SETTLING_S = 2.0
_LONGEST_GAP_S = 3600.0  # more is a step of the clock
_ROUNDING = 1e-6


class Frame(NamedTuple):
    """The `covariance` (bands, channels, channels) of the `FRAME_S` that begin at `number` times
    that. It is None where the EEG was lost, or the filters had not yet settled."""

    number: int
    covariance: Floats | None


def frame_at(elapsed_s: Floats) -> Floats:
    """The number of the frame that is open at each time: all earlier ones are complete."""
    return np.floor(elapsed_s / FRAME_S + _ROUNDING)


class Framer:
    """Its clock is `elapsed_s`, from the first sample. It runs on where the stamps jump back."""

    def __init__(self, bands_hz: Floats, rate_hz: float, n_channels: int) -> None:
        self._filters, self._rate_hz = FilterBank(bands_hz, rate_hz, n_channels), rate_hz
        self._pieces: list[Floats] = []
        self._number, self._settled_s = 0, _SETTLING_S
        self.origin_s, self.elapsed_s = np.nan, 0.0
        """The stamp of a time is `origin_s` plus that time."""

    def push(self, eeg_uv: Floats, stamps_s: Floats) -> Iterator[Frame]:
        """The frames that these samples (channels, samples) complete."""
        if not len(stamps_s):
            return
        if np.isnan(self.origin_s):
            self.origin_s = float(stamps_s[0])
        steps_s = np.diff(stamps_s, prepend=self.origin_s + self.elapsed_s)
        breaks = np.flatnonzero(np.abs(steps_s) > _BRIDGED_S).tolist()
        for begin, end in pairwise(sorted({0, *breaks, len(stamps_s)})):
            if begin in breaks:
                self._resume(float(stamps_s[begin]), float(steps_s[begin]))
            yield from self._take(eeg_uv[:, begin:end], stamps_s[begin:end] - self.origin_s)

    def _resume(self, stamp_s: float, step_s: float) -> None:
        if not 0 < step_s < _LONGEST_GAP_S:
            self.origin_s = stamp_s - self.elapsed_s - 1 / self._rate_hz
        self._pieces, self._settled_s = [], stamp_s - self.origin_s + _SETTLING_S
        self._filters.restart()

    def _take(self, eeg_uv: Floats, elapsed_s: Floats) -> Iterator[Frame]:
        numbers = np.maximum.accumulate(frame_at(elapsed_s))
        begin = 0
        while self._number < numbers[-1]:
            end = int(np.searchsorted(numbers, self._number, "right"))
            self._pieces.append(eeg_uv[:, begin:end])
            begin, frame = end, Frame(self._number, self._covariance())
            self._pieces, self._number = [], self._number + 1
            yield frame
        self._pieces.append(eeg_uv[:, begin:].copy())  # the caller may use its buffer again
        self.elapsed_s = float(elapsed_s[-1])

    def _covariance(self) -> Floats | None:
        eeg_uv = np.concatenate(self._pieces, axis=1, dtype=np.float64)
        bands = self._filters(eeg_uv)
        is_settled = self._number * FRAME_S >= self._settled_s - _ROUNDING
        if not is_settled or eeg_uv.shape[1] < FRAME_S * self._rate_hz / 2:
            return None
        return bands.mT @ bands / bands.shape[1]
