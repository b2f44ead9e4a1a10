"""True sample times from stamps that carry jitter, bursts and stalls, with real gaps kept.

An amplifier samples evenly, so its samples lie on a line. Its stamps only say when a packet
arrived, and the last sample of a packet has waited least. A Kalman filter follows the line through
those. A late packet and a lost one both make the stamps jump, but only after a loss do they stay
late: so a sample is held until it, or one after it, is on time, or until that is past hoping for.
A sender that stamps a burst's samples one by one had them all at the first stamp, so the time that
its loop takes is taken off.
"""

from typing import Any

import numpy as np
from numba import njit

from rtbci.arrays import Floats

LONGEST_BURST_S = 2.0

_CROWDED = 0.4  # of a period: samples stamped closer than this came in one packet
_BURST_S = 0.1  # jitter on longer packets is delay, which is never negative
_FIRST_JITTER_S = 0.01
_LEAST_DOUBT_S = 0.012
_BREAK_S = 0.04
_MOST_SLEW = 0.05
_MOST_DRIFT = 0.1
_DRIFT_PRIOR = 0.003

_STATE = np.dtype(
    [
        (name, float)
        for name in (
            "nominal_s",
            "period_s",
            "started",
            "irregular",
            "stamp_s",  # of the last sample handed out; so are the next three
            "time_s",
            "line_s",  # through the middle of the packets' ends
            "floor_s",  # through the earliest of them
            "line_variance",
            "covariance",
            "period_variance",
            "jitter_s",
            "bias",  # the recent share of late packets, less that of early ones
            "n_packets",
            "in_packet",
            "crowded",  # the recent share of samples that were
            "packet_s",
            "stamping_s",  # how long the sender takes to stamp a packet that it has whole
            "stamping_now_s",  # the same for the packet that is open
            "step_seen",  # to the first sample that is held
        )
    ]
)


class SampleClock:
    """Turns stamps into times, the same however they are chunked.

    Stamps that step by whole samples are exact and pass untouched, so one lost sample shows.
    """

    def __init__(self, rate_hz: float) -> None:
        self._state = np.zeros(1, _STATE)
        self._state["nominal_s"] = self._state["period_s"] = 1 / rate_hz
        self._state["jitter_s"] = _FIRST_JITTER_S
        self._state["period_variance"] = (_DRIFT_PRIOR / rate_hz) ** 2
        self._held_s: Floats = np.empty(0)

    @property
    def is_exact(self) -> bool:
        """Whether all stamps so far stepped by whole samples, as counted ones do."""
        return not self._state["irregular"][0]

    def push(self, stamps_s: Floats, *, last: bool = False) -> Floats:
        """The times of the oldest samples that have none yet. After the `last`, none is held."""
        waiting_s = np.concatenate([self._held_s, stamps_s], dtype=float)
        times_s = _times(self._state, waiting_s, last)
        self._held_s = waiting_s[len(times_s) :]
        return times_s


def load_kernel() -> None:
    """Load the kernel before any sample waits for it. After installation that takes seconds."""
    _times(np.zeros(1, _STATE), np.empty(0), False)


@njit(cache=True)
def _times(states: Any, stamps_s: Floats, last: bool) -> Floats:
    state, times_s, done = states[0], np.empty_like(stamps_s), 0
    while done < len(stamps_s):
        if state.started and not state.irregular and _is_whole(state, stamps_s[done]):
            _restart(state, stamps_s[done] - state.period_s)
            state.in_packet = min(state.in_packet + 1, LONGEST_BURST_S / state.nominal_s)
            state.stamp_s = state.time_s = state.line_s = state.floor_s = stamps_s[done]
            times_s[done] = stamps_s[done]
            done += 1
            continue
        count = _settle(state, stamps_s[done:], last)
        if not count:
            break
        for n in range(done, done + count):
            times_s[n] = _advance(state, stamps_s[n], n > done)
        if not state.irregular:
            times_s[done] = stamps_s[done]
        done += count
    return times_s[:done]


@njit(cache=True)
def _is_whole(state: Any, stamp_s: float) -> bool:
    steps = (stamp_s - state.stamp_s) / state.nominal_s
    is_jump = abs(steps) * state.nominal_s > 2 * LONGEST_BURST_S
    return is_jump or (abs(steps - round(steps)) <= 0.05 and round(steps) != 0)


@njit(cache=True)
def _settle(state: Any, stamps_s: Floats, last: bool) -> int:
    """How many of these samples the line now gives a time: none, if it takes more to tell."""
    if not state.started:
        return _begin(state, stamps_s, last)
    if not state.step_seen:
        _see_step(state, stamps_s[0])
    state.irregular = state.step_seen = 1
    doubt_s = _LEAST_DOUBT_S + 4 * state.jitter_s
    if stamps_s[0] - state.line_s - state.period_s < -_BREAK_S - doubt_s:
        return _begin(state, stamps_s, last)
    patience = int((1 + 2 * state.packet_s) / state.nominal_s)
    least_s, sum_s, n_ends = np.inf, 0.0, 0
    for n in range(len(stamps_s)):
        late_s = stamps_s[n] - state.line_s - (n + 1) * state.period_s
        if -_BREAK_S - doubt_s <= late_s <= doubt_s:
            return n + 1
        if late_s < 0:
            break
        if n + 1 == len(stamps_s) and not last:
            return 0
        if n + 1 == len(stamps_s) or not _is_crowded(state, stamps_s[n + 1] - stamps_s[n]):
            least_s, sum_s, n_ends = min(least_s, late_s), sum_s + late_s, n_ends + 1
            if n >= patience and n_ends > 1:
                break
        if n > 7 / state.nominal_s:
            break
    if not n_ends:
        return _begin(state, stamps_s, last)
    slack_s = 0.0 if _is_bursty(state) else min(sum_s / n_ends - least_s, 2 * state.jitter_s)
    _restart(state, state.line_s + least_s + slack_s)
    return max(1, _packet_length(state, stamps_s, True))


@njit(cache=True)
def _begin(state: Any, stamps_s: Floats, last: bool) -> int:
    """Start the line anew at the end of the first packet."""
    count = _packet_length(state, stamps_s, last)
    if count:
        state.stamping_s = stamps_s[count - 1] - stamps_s[0]
        state.crowded = max(state.crowded, (count - 1) / (count + 1))
        _restart(state, stamps_s[count - 1] - count * state.period_s)
    if count > 1:
        state.irregular = 1
    return count


@njit(cache=True)
def _packet_length(state: Any, stamps_s: Floats, last: bool) -> int:
    for n in range(1, len(stamps_s)):
        too_long = n * state.nominal_s > 2 * LONGEST_BURST_S
        if too_long or not _is_crowded(state, stamps_s[n] - stamps_s[n - 1]):
            return n
    return len(stamps_s) if last else 0


@njit(cache=True)
def _is_crowded(state: Any, step_s: float) -> bool:
    return -1e-6 <= step_s < _CROWDED * state.nominal_s


@njit(cache=True)
def _is_bursty(state: Any) -> bool:
    return state.crowded > 0.4 or state.packet_s > _BURST_S


@njit(cache=True)
def _restart(state: Any, before_s: float) -> None:
    """The next sample comes a period after `before_s`."""
    state.line_s = state.floor_s = before_s
    state.time_s = before_s - state.stamping_s
    state.line_variance, state.covariance = 2 * state.jitter_s**2, 0.0


@njit(cache=True)
def _see_step(state: Any, stamp_s: float) -> None:
    """If this stamp opens a packet, learn from the end of the one before."""
    step_s = stamp_s - state.stamp_s
    crowded = _is_crowded(state, step_s)
    state.crowded += 0.02 * (crowded - state.crowded)
    state.stamping_now_s += crowded * step_s
    counted_back = abs(step_s / state.nominal_s - 1) < 1e-3
    if not (crowded or (counted_back and state.in_packet * state.nominal_s < LONGEST_BURST_S)):
        _learn(state, state.in_packet)
        longer_s = state.stamping_now_s - state.stamping_s
        state.stamping_s += min(longer_s, 0.3 * longer_s)
        state.in_packet = state.stamping_now_s = 0


@njit(cache=True)
def _learn(state: Any, n: float) -> None:
    length_s = min(n * state.nominal_s, LONGEST_BURST_S)
    state.n_packets += 1
    state.packet_s += max(1 / state.n_packets, 0.1) * (length_s - state.packet_s)
    limit_s = _LEAST_DOUBT_S + 4 * state.jitter_s
    late_s = state.stamp_s - state.line_s
    error_s = max(-limit_s, min(limit_s, late_s))
    weight = max(1 / (state.n_packets + 1), min(length_s / 5, 0.1))
    state.jitter_s += weight * (min(abs(late_s), 3 * limit_s) - state.jitter_s)

    state.bias += 0.1 * (np.sign(late_s) - state.bias)
    if abs(state.bias) > 0.8:  # the line is falling behind, so its slope is less sure than thought
        state.period_variance = min(2 * state.period_variance, (0.03 * state.nominal_s) ** 2)
    state.line_variance += n * (2 * state.covariance + n * state.period_variance) + 1e-7 * length_s
    state.covariance += n * state.period_variance
    state.period_variance += (2e-5 * state.nominal_s) ** 2 * length_s
    total = state.line_variance + 2 * state.jitter_s**2 + 1e-8
    gain, period_gain = state.line_variance / total, state.covariance / total
    state.line_s += gain * error_s
    drift = (state.period_s + period_gain * error_s) / state.nominal_s - 1
    state.period_s = state.nominal_s * (1 + max(-_MOST_DRIFT, min(_MOST_DRIFT, drift)))
    state.period_variance -= period_gain * state.covariance
    state.covariance *= 1 - gain
    state.line_variance *= 1 - gain

    risen_s = state.floor_s + (state.line_s - state.floor_s) * min(length_s / 10, 0.05)
    state.floor_s = min(max(risen_s, state.line_s - 3 * state.jitter_s), state.stamp_s)
    state.floor_s = min(state.floor_s, state.line_s)


@njit(cache=True)
def _advance(state: Any, stamp_s: float, see_step: bool) -> float:
    """The next sample's time. It moves to the line gently, so that no epoch sees a step."""
    if see_step:
        _see_step(state, stamp_s)
    aim_s = state.floor_s - state.stamping_s if _is_bursty(state) else state.line_s
    most_s = _MOST_SLEW * state.nominal_s
    state.time_s += state.period_s + max(-most_s, min(most_s, aim_s - state.time_s))
    state.line_s += state.period_s
    state.floor_s += state.period_s
    state.stamp_s, state.started, state.step_seen = stamp_s, 1, 0
    state.in_packet += 1
    return state.time_s
