"""Measuring the true sampling rate."""

from collections import deque

import numpy as np

from rtbci.arrays import Floats, Ints

_FEWEST_POINTS = 4


class RateMeter:
    """The rate by the stamps: a median over the last seconds, which a gap does not move.

    It is read between the ends of packets, as a burst's other stamps say nothing of the rate.
    """

    def __init__(self) -> None:
        self.rate_hz: float | None = None
        self._range_hz = 0.0, np.inf
        self._points: deque[tuple[int, float]] = deque(maxlen=16)
        self._count, self._last_s = 0, np.nan

    def differs_from(self, rate_hz: float, tolerance: float) -> bool:
        """Whether most readings lie to one side of this rate, by more than that share of it."""
        low_hz, high_hz = self._range_hz
        return low_hz > rate_hz * (1 + tolerance) or high_hz < rate_hz * (1 - tolerance)

    def forget(self) -> None:
        """The rate is not known."""
        self.rate_hz, self._range_hz = None, (0.0, np.inf)

    def add(self, stamps_s: Floats) -> None:
        """Count the next (n,) samples."""
        if not self._points or not 0 <= stamps_s[-1] - self._points[-1][1] < 1:
            joined_s = np.concatenate([[self._last_s], stamps_s])
            counts = self._count + np.arange(len(stamps_s))
            while len(counts) and (taken := self._take_point(counts, joined_s)):
                counts, joined_s = counts[taken:], joined_s[taken:]
        self._count += len(stamps_s)
        self._last_s = float(stamps_s[-1])

    def _take_point(self, counts: Ints, stamps_s: Floats) -> int:
        """Note the first packet's end that is a second on, and say how many samples that used."""
        ends_s, steps_s = stamps_s[:-1], np.diff(stamps_s)
        if self._points:
            count, from_s = self._points[-1]
            elapsed_s = ends_s - from_s
            fits = (elapsed_s >= 1) & (steps_s * (counts - count) >= 0.9 * elapsed_s)
            fits |= elapsed_s < -1
        else:
            fits = np.isfinite(ends_s)
        if not fits.any():
            return 0
        n = int(np.argmax(fits))
        self._points.append((int(counts[n]), float(ends_s[n])))
        if len(self._points) >= _FEWEST_POINTS:
            points, span = np.array(self._points), len(self._points) // _FEWEST_POINTS
            samples, seconds = (points[span:] - points[:-span]).T
            if (forward := seconds > 0).any():
                low, middle, high = np.percentile(samples[forward] / seconds[forward], [25, 50, 75])
                self.rate_hz, self._range_hz = float(middle), (float(low), float(high))
        return n + 1
