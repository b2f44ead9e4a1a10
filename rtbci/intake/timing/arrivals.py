"""What the arrival of samples says of their stamps: the stream's rhythm, its lead and its drift.

A program that counts its stamps from the start follows the amplifier's crystal and not the
computer's, and at 100 ppm is 0.12 s off after 20 minutes. No sample arrives before it is taken, so
the one that was quickest in each second shows where the stamps stand.

A busy machine makes samples late too, but unevenly. So lateness is held against the stamps only
while the quickest samples lie on a line, and only as far as that line's slope accounts for it.
"""

import math
from collections import deque

import numpy as np

from rtbci.arrays import Floats
from rtbci.intake.timing.sample_clock import LONGEST_BURST_S

LONGEST_DELAY_S = 3.0
"""No amplifier delivers later than this, so stamps further behind are on another clock."""

_NEGLIGIBLE_S = 0.01
_MOST_DRIFT = 0.05
_MOST_CRYSTAL_DRIFT = 2e-4
_SETTLING = 5  # seconds in which something came
_RHYTHM_S = 30.0
_ON_LINE_S, _ON_LINE_SHARE, _FEWEST_ON_LINE = 0.006, 0.75, 8
_CLOCK_JUMP_S = 1.0


class Arrivals:
    """Watches one connection, to a stream that had been open for `age_s`.

    `lead_s` is how far the stamps lie ahead of arrival, `drift` how fast that changes, and
    `error_s` how much of it is wrong and not delay. They are None, None and 0 until known.
    """

    _best: tuple[float, float]

    def __init__(self, age_s: float = 0.0) -> None:
        self.lead_s: float | None = None
        self.drift: float | None = None
        self.error_s = 0.0
        self._age_s = age_s
        self._first_s = self._opened_s = self._last_s = math.nan
        self._pauses: deque[tuple[float, float]] = deque()
        self._stamp_s = math.nan
        self._start_over()

    @property
    def burst_s(self) -> float:
        """The longest wait for samples of late, drop-outs aside."""
        return max((pause_s for _, pause_s in tuple(self._pauses)), default=0.0)

    @property
    def patience_s(self) -> float:
        """A wait that is still within the stream's rhythm, or within any while that is unknown."""
        is_known = self._last_s - self._first_s > LONGEST_BURST_S
        return 1.5 * (self.burst_s if is_known else LONGEST_BURST_S)

    def add(self, stamp_s: float, now_s: float, counted: bool) -> None:
        """Note that the newest sample has this stamp. Only `counted` stamps can fall behind."""
        if stamp_s < self._stamp_s - _CLOCK_JUMP_S:
            self._start_over()
        self._stamp_s = stamp_s
        if math.isnan(self._first_s):
            self._first_s = self._opened_s = now_s
        elif (pause_s := now_s - self._last_s) < 1.25 * LONGEST_BURST_S:
            while self._pauses and self._pauses[-1][1] <= pause_s:
                self._pauses.pop()
            self._pauses.append((now_s, pause_s))
            if self._pauses[0][0] < now_s - _RHYTHM_S:
                self._pauses.popleft()
        # A second ends in a pause, so that it never holds only the start of a burst.
        if now_s - self._opened_s >= 1 and now_s - self._last_s >= min(self.burst_s / 4, 0.25):
            self._seconds.append(self._best)
            self._best, self._opened_s = (now_s, -math.inf), now_s
            self._judge(now_s, counted)
        self._last_s = now_s
        if stamp_s - now_s > self._best[1]:
            self._best = now_s, stamp_s - now_s

    def _start_over(self) -> None:
        self._seconds: deque[tuple[float, float]] = deque(maxlen=60)
        self._best = math.nan, -math.inf
        self._start_lead_s = -math.inf  # the highest lead that was seen, less the drift since
        self._drifted_s = self._slope = 0.0
        self._judged_s = math.nan
        self._was_even = self._had_line = False

    def _judge(self, now_s: float, counted: bool) -> None:
        seconds = [second for second in self._seconds if math.isfinite(second[1])]
        if len(seconds) < 2:
            return
        at_s, leads_s = np.array(seconds).T
        span = max(1, min(len(at_s) // 3, 10))
        slopes = (leads_s[span:] - leads_s[:-span]) / (at_s[span:] - at_s[:-span])
        self.drift = float(np.median(slopes))
        if abs(self.drift) > _MOST_DRIFT:  # a recording played fast, a wrong rate, or a backlog
            return
        self.lead_s = float(np.max((leads_s + self._slope * (now_s - at_s))[-_SETTLING:]))
        if counted:
            self._follow_drift(now_s, at_s, leads_s, self.drift)
            # A sample that beats the line shows that the stamps are not that far behind.
            self._drifted_s = max(self._drifted_s, min(self.lead_s - self._start_lead_s, 0.0))
        self._start_lead_s = start_s = max(self._start_lead_s, self.lead_s - self._drifted_s)
        if not counted and self.lead_s > -LONGEST_DELAY_S:
            start_s = self.lead_s  # these are the sender's clock's, which may be set
        is_drift = counted and self._was_even and -start_s < _MOST_CRYSTAL_DRIFT * self._age_s
        is_delay = -LONGEST_DELAY_S < start_s < 0 and not is_drift
        error_s = self._drifted_s * counted + (0.0 if is_delay else start_s)
        self.error_s = error_s if abs(error_s) > _NEGLIGIBLE_S else 0.0

    def _follow_drift(self, now_s: float, at_s: Floats, leads_s: Floats, drift: float) -> None:
        leads_now_s = leads_s + drift * (now_s - at_s)
        line_s = float(leads_now_s.max())
        is_line = np.mean(leads_now_s > line_s - _ON_LINE_S) >= _ON_LINE_SHARE
        is_line &= len(at_s) >= _FEWEST_ON_LINE
        self._was_even |= bool(is_line or (len(at_s) > 2 and np.ptp(leads_s) < _ON_LINE_S))
        elapsed_s, self._judged_s = now_s - self._judged_s, now_s
        if is_line and not self._had_line:
            self._had_line, self._drifted_s = True, drift * (now_s - at_s[0])
            self._start_lead_s = line_s - self._drifted_s
        elif is_line and abs(line_s - self._start_lead_s - self._drifted_s) < _NEGLIGIBLE_S:
            self._drifted_s = line_s - self._start_lead_s
        elif self._had_line:
            self._drifted_s += (drift if is_line else self._slope) * elapsed_s
        if is_line:  # a slope that is too slight to be sure of is not carried through a busy time
            self._slope = drift * (abs(drift) * float(np.ptp(at_s)) > _NEGLIGIBLE_S)


def marker_shift_s(eeg_error_s: float, marker_lead_s: float) -> float:
    """What puts a marker on the clock of the EEG's stamps.

    Nothing, if the markers are off alike: then one program plays both from a recording.
    """
    on_our_clock = abs(marker_lead_s) < min(abs(marker_lead_s - eeg_error_s), LONGEST_DELAY_S)
    return eeg_error_s if on_our_clock else 0.0
