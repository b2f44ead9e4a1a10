"""Telling the time of day from LSL's clock, which counts from the machine's start."""

from collections.abc import Callable

import numpy as np

from rtbci.arrays import Floats

_YEAR_2001_S = 1e9
_STEP_S = 0.004  # less is the time between reading one clock and the other


def is_unix_time(stamp_s: float) -> bool:
    """Whether a stamp counts from 1970."""
    return stamp_s > _YEAR_2001_S


def in_seconds(stamps: Floats) -> Floats:
    """Unix time in milliseconds or microseconds, as some headsets give it, in seconds."""
    in_ms, in_us = stamps > 100 * _YEAR_2001_S, stamps > 1e5 * _YEAR_2001_S
    return stamps / np.where(in_us, 1e6, np.where(in_ms, 1e3, 1.0))


class SystemClock:
    """How far the time of day lies from a `steady` clock, which changes when it is set.

    The offset moves only in steps, so two streams on Unix time keep their exact distance.
    """

    def __init__(self, steady: Callable[[], float], time_of_day: Callable[[], float]) -> None:
        self.steady, self._time_of_day = steady, time_of_day
        self._offset_s = np.nan

    def offset_s(self) -> float:
        """What to add to a Unix time now."""
        while True:  # a thread that was interrupted between the readings must not see a step
            before_s, unix_s, after_s = self.steady(), self._time_of_day(), self.steady()
            if after_s - before_s < _STEP_S / 4:
                break
        if not abs(after_s - unix_s - self._offset_s) < _STEP_S:
            self._offset_s = after_s - unix_s
        return self._offset_s


class UnixStamps:
    """Puts one source's stamps on the steady clock, also across a step of the system's."""

    def __init__(self, clock: SystemClock) -> None:
        self._clock, self._offset_s = clock, clock.offset_s()

    def __call__(self, stamps: Floats) -> Floats:
        """The times of the stamps that have just come. Some may still be from before a step."""
        stamps_s, old_s, new_s = in_seconds(stamps), self._offset_s, self._clock.offset_s()
        if old_s == new_s or not len(stamps_s):
            return stamps_s + old_s
        jumps = np.flatnonzero(np.abs(np.diff(stamps_s) + new_s - old_s) < abs(new_s - old_s) / 3)
        age_s = self._clock.steady() - stamps_s[-1]
        # No stamp is from the future, and of two ages the lesser is the likelier.
        as_old, as_new = (abs(age_s - by_s) * (1 if age_s > by_s else 3) for by_s in (old_s, new_s))
        if as_old < as_new and not (len(jumps) and new_s > old_s):
            return stamps_s + old_s
        self._offset_s = new_s
        is_old = np.arange(len(stamps_s)) <= (jumps[-1] if len(jumps) else -1)
        return stamps_s + np.where(is_old, old_s, new_s)
