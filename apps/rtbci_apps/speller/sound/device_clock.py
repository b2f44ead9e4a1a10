"""When each sample leaves the sound device."""

import math
from collections import deque
from itertools import pairwise

_WINDOW_S, _HISTORY = 3.0, 20
_STEADY_S, _MOST_JUMPS = 0.005, 2


class DeviceClock:
    """The device asks for samples at its own steady rate, and we hear of that late by chance.

    So the earliest of the recent requests, each less its samples' time, tells its clock. Times are
    those of `time.perf_counter`, which all processes share. `buffered_s` lies between a request and
    the sound.
    """

    def __init__(self, rate_hz: int, buffered_s: float) -> None:
        self.n_given = 0
        self._rate_hz, self._buffered_s = rate_hz, buffered_s
        self._requests: deque[tuple[float, float]] = deque()
        self._origins_s: deque[float] = deque(maxlen=_HISTORY)
        self._origin_s, self._noted_s = math.nan, math.nan

    def asked(self, now_s: float) -> None:
        """The device asks for the samples from `n_given` on."""
        self._requests.append((now_s, now_s - self.n_given / self._rate_hz))
        while self._requests[0][0] < now_s - _WINDOW_S:
            self._requests.popleft()
        self._origin_s = min(origin_s for _, origin_s in self._requests)
        if math.isnan(self._noted_s):
            self._noted_s = now_s
        elif now_s - self._noted_s > _WINDOW_S:
            self._origins_s.append(self._origin_s)
            self._noted_s = now_s

    def sample_at(self, leaves_s: float) -> int:
        """The number of the sample that leaves the device at this time."""
        return round((leaves_s - self._buffered_s - self._origin_s) * self._rate_hz)

    @property
    def is_uneven(self) -> bool:
        """Whether its clock keeps jumping, as a wireless one's does."""
        jumps = [abs(b - a) > _STEADY_S for a, b in pairwise(self._origins_s)]
        return sum(jumps) > _MOST_JUMPS
