"""Telling that a cap has come off, from the EEG alone."""

from collections import deque

import numpy as np

from rtbci.arrays import Floats
from rtbci.signal.filter import CausalFilter
from rtbci.signal.quality import dead_channels, mains_hum_uv

_BAND_HZ = (1.0, 20.0)
_SECONDS_TO_LOSE, _SECONDS_TO_REGAIN = 3, 3  # a cough or a blink is over sooner
_FIRST_SECONDS, _USUAL_SECONDS = 3, 600
# Against the usual. Drowsiness and chewing stay below these, and people differ by less.
_TOO_LOUD, _TOO_QUIET, _MORE_HUM, _LEAST_HUM_UV = 4.0, 1 / 6, 5.0, 50.0
_LEAST_EEG_UV = 1.0
_ADVICE = "The cap may have come off, or its reference or ground electrode."


class ContactWatch:
    """Judges each second of raw EEG against the last ten minutes of good ones.

    `problem` is set while most channels are dead, or hum, or are far from their usual size.
    """

    def __init__(self, n_channels: int, rate_hz: float) -> None:
        self.problem: str | None = None
        self._rate_hz, self._filter = rate_hz, CausalFilter(_BAND_HZ, rate_hz, n_channels)
        self._pieces: list[Floats] = []
        self._n_samples = self._n_against = 0
        self._good: deque[Floats] = deque(maxlen=_USUAL_SECONDS)
        self._usual: Floats | None = None
        self._n_good = 0

    def push(self, eeg_uv: Floats) -> None:
        """Take the next samples, (channels, samples)."""
        self._pieces.append(eeg_uv)
        self._n_samples += eeg_uv.shape[1]
        if self._n_samples < (length := round(self._rate_hz)):
            return
        *seconds, left = np.split(
            np.hstack(self._pieces), range(length, self._n_samples + 1, length), axis=1
        )
        self._pieces, self._n_samples = [left], left.shape[1]
        for second in seconds:
            fault = self._fault(second)
            self._n_against = self._n_against + 1 if bool(fault) != bool(self.problem) else 0
            if self._n_against >= (_SECONDS_TO_LOSE if fault else _SECONDS_TO_REGAIN):
                self.problem, self._n_against = fault and f"{fault} {_ADVICE}", 0

    def _fault(self, second: Floats) -> str | None:
        dead = dead_channels(second) > 0
        if 2 * dead.sum() > len(dead):
            return "Most electrodes carry no signal."
        size_uv = np.median(np.abs(self._filter(second)), axis=1)
        hum_uv = mains_hum_uv(second, self._rate_hz)
        if self._usual is not None:
            usual_uv, usual_hum_uv = self._usual
            humming = hum_uv > np.maximum(_MORE_HUM * usual_hum_uv, _LEAST_HUM_UV)
            # A cap that has just been put on gets quieter too, but not quieter than any EEG.
            is_quiet = size_uv < np.minimum(_TOO_QUIET * usual_uv, _LEAST_EEG_UV)
            odd = is_quiet | (size_uv > _TOO_LOUD * usual_uv)
            if 2 * (dead | humming | odd).sum() > len(dead):
                kind = "mains hum" if humming.sum() > odd.sum() else "something other than EEG"
                return f"Most electrodes pick up {kind}."
        self._good.append(np.nan_to_num([size_uv, hum_uv]))
        self._n_good += 1
        if self._n_good % _FIRST_SECONDS == 0:
            self._usual = np.median(self._good, axis=0)
        return None
