"""The markers in a marker stream's samples, which may have several channels."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from rtbci.arrays import Floats
from rtbci.intake.channels.names import is_trigger
from rtbci.intake.markers.joining import among_others, qualified
from rtbci.intake.markers.marker import Marker, as_text, one_hot_markers
from rtbci.intake.markers.states import has_states, is_state
from rtbci.intake.markers.triggers import Trigger
from rtbci.intake.settings import RecordingSettings, marker_code
from rtbci.intake.stream_types import is_one_hot

_SAMPLED_HZ = 50.0
_HELD_S = 0.03
_LARGEST_CODE = 1 << 24


class MarkerSamples:
    """Markers keep their stamps, whatever the stream's rate.

    The main channel is the one named for codes, or else the first that holds no times. The other
    channels' numbers carry their channel's name, as in `label/1` or `ch2/1`, and 0 is no marker.
    """

    def __init__(
        self,
        kind: str,
        is_text: bool,
        rate_hz: float,
        labels: Sequence[str],
        settings: RecordingSettings,
    ) -> None:
        self._one_hot = labels if is_one_hot(kind, is_text) else None
        self._names = [label or f"ch{n + 1}" for n, label in enumerate(labels or [""])]
        self._main = next((n for n, label in enumerate(labels) if is_trigger(label)), None)
        self._channels = [_Channel(is_text, rate_hz, settings) for _ in self._names]
        self._settings, self._codes = settings, settings.codes
        self._has_states = has_states(self._names)

    def push(self, values: Any, stamps_s: Floats, *, last: bool = False) -> list[Marker]:
        """The markers in the next (samples, channels)."""
        if self._one_hot is not None:
            return one_hot_markers(values, stamps_s, self._one_hot)
        if self._main is None and len(stamps_s):
            self._main = next(
                (n for n, cell in enumerate(values[0]) if not _is_time(as_text(cell))), 0
            )
        found = [
            self._named(n, channel.push([row[n] for row in values], stamps_s, last))
            for n, channel in enumerate(self._channels)
        ]
        if len(found) == 1:
            return found[0]
        return sorted((marker for column in found for marker in column), key=attrgetter("onset_s"))

    def _named(self, column: int, markers: list[Marker]) -> list[Marker]:
        name = self._names[column]
        is_known = self._settings.refers_to(name) or (self._has_states and is_state(name))
        if column == self._main and not is_known:
            return markers
        named = []
        for marker in markers:
            code = marker_code(marker.text)
            if (
                not code
                or _is_time(code)
                or (code == "0" and qualified(name, code) not in self._codes)
            ):
                continue
            if not is_known and code.removeprefix("-").isdecimal():
                marker = marker._replace(text=qualified(name, code))
            named.append(marker)
        return among_others(name, named, self._settings) if is_known else named


class _Channel:
    """One channel's values: each a marker, or sampled like a trigger's."""

    def __init__(self, is_text: bool, rate_hz: float, settings: RecordingSettings) -> None:
        self._rate_hz, self._settings = rate_hz, settings
        self._may_be_sampled = not is_text and rate_hz >= _SAMPLED_HZ
        self._trigger: Trigger | None = None
        self._start: list[tuple[float, float]] = []
        self._previous = Marker(-np.inf, "")

    def push(self, codes: list[Any], stamps_s: Floats, last: bool) -> list[Marker]:
        if self._may_be_sampled:  # or it only declares a rate: its first samples tell
            self._start += zip(codes, stamps_s.tolist(), strict=True)
            if len(self._start) < 8 and not last:
                return []
            codes, stamps_s = [code for code, _ in self._start], np.array(self._start)[..., 1::2]
            stamps_s, self._may_be_sampled, self._start = stamps_s.ravel(), False, []
            if len(codes) >= 8 and stamps_s[7] - stamps_s[0] < 14 / self._rate_hz:
                self._trigger = Trigger(self._settings)
        if self._trigger is not None:
            return self._trigger.push(np.array(codes, dtype=float), stamps_s, last=last)
        markers = list(map(Marker, stamps_s.tolist(), map(as_text, codes)))
        return list(filter(self._is_new, markers)) if self._rate_hz else markers

    def _is_new(self, marker: Marker) -> bool:
        """A sampled stream is empty between its markers, and may hold each for a while."""
        previous, self._previous = self._previous, marker
        is_held = marker.text == previous.text and abs(marker.onset_s - previous.onset_s) < _HELD_S
        is_event = marker.text.startswith("{")  # each of rtbci's own is sent once
        return is_event or (bool(marker.text.strip()) and not is_held)


def _is_time(text: str) -> bool:
    """Presenters send their own clock beside a code."""
    try:
        return not float(text).is_integer() or abs(float(text)) > _LARGEST_CODE
    except ValueError:
        return False
