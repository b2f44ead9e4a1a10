"""Taking the jitter out of recorded time stamps without closing their gaps."""

from itertools import pairwise

import numpy as np

from rtbci.arrays import Floats

_MIN_GAP_SAMPLES = 1.5
_GAP_DEVIATIONS = 6


def dejitter(stamps_s: Floats, rate_hz: float) -> Floats:
    """Fit a line to each stretch of stamps between gaps.

    A late packet and a lost one both make the stamps jump, but only after a loss do they stay
    late. So a gap is a step in the median lateness from one second to the next.
    """
    lateness_s = stamps_s - stamps_s[0] - np.arange(len(stamps_s)) / rate_hz
    jumps = np.abs(np.diff(lateness_s)) * rate_hz
    if len(jumps) < 2 or np.percentile(jumps, 99.5) < 0.5:
        return stamps_s
    smooth_s = stamps_s.copy()
    for begin, end in pairwise([0, *_gaps(lateness_s, jumps, rate_hz), len(stamps_s)]):
        if end - begin > 1:
            counts = np.arange(end - begin)
            line = np.polyfit(counts, stamps_s[begin:end] - stamps_s[begin], 1)
            smooth_s[begin:end] = stamps_s[begin] + np.polyval(line, counts)
    return smooth_s


def _gaps(lateness_s: Floats, jumps: Floats, rate_hz: float) -> list[int]:
    """The first sample after each gap."""
    window = round(rate_hz)
    gaps = set((np.flatnonzero(jumps > rate_hz) + 1).tolist())
    n_windows = len(lateness_s) // window
    if n_windows < 4:
        return sorted(gaps)
    levels_s = np.median(lateness_s[: n_windows * window].reshape(n_windows, window), axis=1)
    # A gap within a window splits its step in two, so compare the windows on either side.
    steps_s = levels_s[2:] - levels_s[:-2]
    steps_s = np.abs(steps_s - np.median(steps_s))
    limit_s = max(_MIN_GAP_SAMPLES / rate_hz, _GAP_DEVIATIONS * float(np.median(steps_s)))
    for step in np.flatnonzero(steps_s > limit_s):
        around_s = lateness_s[step * window : (step + 3) * window]
        # The best place for one step is where the running sum of deviations turns.
        turn = np.argmax(np.abs(np.cumsum(around_s - levels_s[[step, step + 2]].mean())))
        gaps.add(int(step * window + turn + 1))
    return sorted(gaps - {len(lateness_s)})
