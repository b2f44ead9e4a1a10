"""Making a stream's time stamps fit to place markers by: one clock, no jitter, gaps kept."""

import functools
import statistics
import time
from collections import deque
from collections.abc import Callable

import numpy as np

from rtbci.arrays import Floats
from rtbci.streams.network import local_clock

_DAY_S = 86_400.0


@functools.cache
def _unix_to_local_s() -> float:
    """Read once, so that two streams on Unix time keep their exact distance."""
    return local_clock() - time.time()


def is_unix_time(stamp_s: float) -> bool:
    """Whether a stamp is the time of day, where LSL's clock counts from the machine's start."""
    return abs(stamp_s - time.time()) < _DAY_S


class ClockMap:
    """Moves one connection's stamps onto the local clock. Its first stamp shows which it uses."""

    def __init__(self, name: str, tell: Callable[[str], None]) -> None:
        self._name, self._tell = name, tell
        self._unix: bool | None = None

    def to_local(self, stamps_s: Floats, offset_s: float) -> Floats:
        """`offset_s` is LSL's measured distance between the sender's clock and ours."""
        if self._unix is None:
            self._unix = is_unix_time(stamps_s[0])
            if self._unix:
                self._tell(
                    f"Stream {self._name!r} is stamped with Unix time. Its stamps are remapped "
                    "to the LSL clock, and are as good as the sender's time of day."
                )
        return stamps_s + (_unix_to_local_s() if self._unix else offset_s)


class Dejitter:
    """Causal smoothing of stamps that carry the sender's scheduling noise.

    Stamps that step by whole samples are exact and pass untouched, so one lost sample shows.
    Once they prove irregular, a critically damped alpha-beta filter follows phase and period.
    A stamp far from its prediction is a gap or a clock jump: the filter starts again there, and
    the break stays visible. liblsl's own dejittering would smear it over the next minute.
    """

    MEMORY_S = 3.0
    MIN_BREAK_S = 0.04
    MAX_JITTER_S = 0.1
    MAX_DRIFT = 0.02
    MAX_SLEW = 0.05
    IRREGULAR_STEPS = 3

    def __init__(self, rate_hz: float) -> None:
        self._nominal_s = self._period_s = 1.0 / rate_hz
        self._last_s: float | None = None
        self._irregular_steps = 0
        self._since_break = 0
        self._jitter_s = 0.0

    def __call__(self, stamps_s: Floats) -> Floats:
        """The stamps to use for the next (n,) samples."""
        last_s = stamps_s[0] - self._nominal_s if self._last_s is None else self._last_s
        if self._irregular_steps < self.IRREGULAR_STEPS:
            self._count_irregular(stamps_s, last_s)
        if self._irregular_steps >= self.IRREGULAR_STEPS:
            stamps_s = self._smooth(stamps_s, last_s)
        self._last_s = float(stamps_s[-1])
        return stamps_s

    def _count_irregular(self, stamps_s: Floats, last_s: float) -> None:
        steps = np.diff(stamps_s, prepend=last_s) / self._nominal_s
        irregular = np.abs(steps - np.maximum(np.rint(steps), 1)) > 0.05
        small = np.abs(steps - 1) * self._nominal_s < self.MAX_JITTER_S
        self._irregular_steps += int(np.count_nonzero(irregular & small))

    def _smooth(self, stamps_s: Floats, last_s: float) -> Floats:
        smooth_s = np.empty_like(stamps_s)
        # Short runs keep the filter's gain small however much arrives at once.
        longest, done = max(1, round(0.1 / self._nominal_s)), 0
        while done < len(stamps_s):
            raw_s = stamps_s[done : done + longest]
            counts = np.arange(1, len(raw_s) + 1)
            errors_s = raw_s - (last_s + self._period_s * counts)
            limit_s = self.MIN_BREAK_S + 4 * self._jitter_s
            breaks = np.flatnonzero(np.abs(errors_s) > limit_s)
            n = int(breaks[0]) if breaks.size else len(raw_s)
            if n == 0:
                n, self._since_break = 1, 0
                smooth_s[done] = raw_s[0]
            else:
                smooth_s[done : done + n] = last_s + self._follow(errors_s[:n]) * counts[:n]
            done += n
            last_s = smooth_s[done - 1]
        return smooth_s

    def _follow(self, errors_s: Floats) -> float:
        """Update the filter, and give the step between the samples that had these errors."""
        n, error_s = len(errors_s), float(errors_s.mean())
        self._since_break += n
        gain = n * self._nominal_s / self.MEMORY_S
        self._jitter_s += gain * (min(abs(error_s), self.MAX_JITTER_S) - self._jitter_s)
        slew_s = max(gain, n / self._since_break) * error_s / n
        step_s = self._period_s + _limit(slew_s, self.MAX_SLEW * self._nominal_s)
        drift_s = self._period_s + gain**2 / 4 * error_s / n - self._nominal_s
        self._period_s = self._nominal_s + _limit(drift_s, self.MAX_DRIFT * self._nominal_s)
        return step_s


class RateMeter:
    """The true rate by the stamps: a median over the last seconds, which a gap does not move."""

    def __init__(self) -> None:
        self.rate_hz: float | None = None
        self._rates_hz: deque[float] = deque(maxlen=9)
        self._from_s, self._count = np.inf, 0

    def add(self, stamps_s: Floats) -> None:
        """Count the next (n,) samples."""
        self._count += len(stamps_s)
        elapsed_s = float(stamps_s[-1]) - self._from_s
        if 0 <= elapsed_s < 1:
            return
        if elapsed_s > 0:
            self._rates_hz.append(self._count / elapsed_s)
            if len(self._rates_hz) >= 3:
                self.rate_hz = statistics.median(self._rates_hz)
        self._from_s, self._count = float(stamps_s[-1]), 0


def _limit(value: float, bound: float) -> float:
    return max(-bound, min(bound, value))
