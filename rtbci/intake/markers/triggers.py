"""Markers from values that are sampled: a trigger channel's, or a stream's that has a rate."""

from collections import Counter

import numpy as np

from rtbci.arrays import Floats
from rtbci.intake.channels.montage import TRIGGER, Montage
from rtbci.intake.channels.signals import is_stepwise
from rtbci.intake.markers.bits import Settling, SharedPort
from rtbci.intake.markers.marker import Marker, as_text
from rtbci.intake.settings import RecordingSettings

_LOOK_S = 2.0
_PULSES_TO_JUDGE = 24
_STATUS_BITS = 1 << 16  # BioSemi's, above its codes


class Trigger:
    """Gives a marker wherever one channel changes to a value other than its resting level.

    That level is 0 if it occurs in the first seconds, and else the commonest value there. A code
    may replace it, be added to it or be taken from it: whichever gives more of the codes that
    the settings name. Bits that settle late, or that another device holds, make no code.
    """

    def __init__(self, settings: RecordingSettings) -> None:
        self._known = settings.codes
        self._rest: float | None = None
        self._start: list[tuple[Floats, Floats]] = []
        self._previous = np.nan
        self._settling = Settling(0.0, 1.0)
        self._port = SharedPort(self._known)
        self._pulses: list[tuple[float, float, float]] = []  # onset, value, the value before
        self._seen: Counter[float] = Counter()
        self._reading = 0

    def push(self, values: Floats, times_s: Floats, *, last: bool = False) -> list[Marker]:
        """The markers that the next (samples,) make certain."""
        values = np.asarray(values, dtype=float)
        if self._rest is None:
            self._start.append((values, times_s))
            values, times_s = (np.concatenate(part) for part in zip(*self._start, strict=True))
            if not len(times_s) or not ((n_early := _n_early(times_s)) < len(times_s) or last):
                return []
            levels, counts = np.unique(np.nan_to_num(values[:n_early]), return_counts=True)
            self._rest = self._previous = 0.0 if 0 in levels else float(levels[np.argmax(counts)])
            period_s = np.ptp(times_s[:n_early]) / max(n_early - 1, 1)
            self._settling, self._start = Settling(self._rest, float(period_s)), []
        values = np.where(np.isfinite(values), values, self._rest)
        values, times_s = self._settling.push(values, times_s, last)
        changes = np.flatnonzero(np.diff(values, prepend=self._previous))
        markers = []
        starts = changes[values[changes] != self._rest]
        before = np.where(starts, values[starts - 1], self._previous)
        for pulse in zip(
            *(part.tolist() for part in (times_s[starts], values[starts], before)), strict=True
        ):
            if self._is_judging:
                markers += self._release(pulse[0])
            self._pulses.append(pulse)
        if len(values):
            self._previous = values[-1]
            markers += self._release(float(times_s[-1]))
        return markers + self._release(np.inf) if last else markers

    @property
    def _is_judging(self) -> bool:
        return bool(self._rest) and self._seen.total() < _PULSES_TO_JUDGE

    def _release(self, now_s: float) -> list[Marker]:
        """The first pulses wait for company, as one alone may not show how to read them."""
        if not self._pulses:
            return []
        if self._is_judging:
            if abs(now_s - self._pulses[0][0]) < _LOOK_S:
                return []
            self._seen.update(value for _, value, _ in self._pulses)
            self._reading = max(self._likely_readings(), key=self._n_known)
        pulses, self._pulses = self._pulses, []
        values = {value for pulse in pulses for value in pulse[1:]}
        codes = {value: self._code(value, self._reading) for value in values} | {self._rest: "0"}
        markers = []
        for onset_s, value, before in pulses:
            code = codes[value]
            if code.isdecimal() and codes[before].isdecimal() and code != "0":
                code = str(self._port.begun(int(codes[before]), int(code)) or "")
            markers += [Marker(onset_s, code)] if code else []
        return markers

    def _likely_readings(self) -> tuple[int, ...]:
        """The sign with which a code joins the resting level, likeliest first; 0 replaces it."""
        rest = int(self._rest or 0)
        bits_stay = rest > 1 and all(int(value) & rest == rest for value in self._seen)
        near = abs(rest) > 255 and all(abs(value - rest) < abs(value) for value in self._seen)
        return (1, 0, -1) if bits_stay or near else (0, 1, -1)

    def _n_known(self, reading: int) -> int:
        return sum(
            n for value, n in self._seen.items() if self._code(value, reading) in self._known
        )

    def _code(self, value: float, reading: int) -> str:
        if not reading:
            return as_text(value)
        code = reading * (value - (self._rest or 0))
        code = code % _STATUS_BITS if abs(self._rest or 0) >= _STATUS_BITS else code
        return as_text(code) if code else ""


class TriggerChannels:
    """The markers of a source's trigger channels, and of unnamed ones that begin like one."""

    def __init__(self, montage: Montage, settings: RecordingSettings) -> None:
        self._names = montage.channels
        named = [n for n, kind in enumerate(montage.kinds) if kind == TRIGGER]
        self._triggers = {n: Trigger(settings) for n in named}
        self._unproven = list(montage.unproven)
        self._settings = settings
        self._start: list[tuple[Floats, Floats]] = []

    def push(
        self, values: Floats, times_s: Floats, *, last: bool = False
    ) -> dict[str, list[Marker]]:
        """Each channel's markers in the next (channels, samples), as they were sent."""
        if self._unproven:
            self._start.append((values, times_s))
            if len(self._start) > 1:
                times_s = np.concatenate([part for _, part in self._start])
            if len(times_s) < 2 or not ((n_early := _n_early(times_s)) < len(times_s) or last):
                return {}
            if len(self._start) > 1:
                values = np.concatenate([part for part, _ in self._start], axis=1)
            stepwise = is_stepwise(values[self._unproven, : max(n_early, 2)])
            found = np.array(self._unproven)[stepwise].tolist()
            self._triggers |= {n: Trigger(self._settings) for n in found}
            self._unproven, self._start = [], []
        return {
            self._names[n]: trigger.push(values[n], times_s, last=last)
            for n, trigger in self._triggers.items()
        }


def _n_early(times_s: Floats) -> int:
    """How many samples come before the first that is `_LOOK_S` from the start."""
    late = np.abs(times_s - times_s[0]) >= _LOOK_S
    return int(np.argmax(late)) if late.any() else len(times_s)
