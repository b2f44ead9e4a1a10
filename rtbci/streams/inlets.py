"""EEG and markers from other programs, as microvolts and events on the local clock."""

import math
import time
from collections import deque
from typing import Any

import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import RtbciError
from rtbci.limits import MAX_BACKLOG_BYTES, MAX_BACKLOG_MARKERS, MAX_MARKERS_PER_S
from rtbci.paradigm.events import Event
from rtbci.paradigm.markers import parse_marker
from rtbci.signal.channels import channel_key, pick_channels
from rtbci.streams.channels import Montage, Overrides, checked_scale, declared_scale, read_montage
from rtbci.streams.discovery import Stream
from rtbci.streams.link import Link
from rtbci.streams.network import local_clock
from rtbci.streams.stamps import Dejitter, RateMeter

_UNIT_CHECK_S = 0.2
_GATHER_S = 0.04
_BREAK_PERIODS = 0.5
_LONGEST_PULL_S = 1.0
_OTHER_MARKER_CHARACTERS = 1000


class EegInlet(Link[tuple[Floats, Floats]]):
    """The EEG stream of that name or source id, or the only one there is.

    `channels`, `kinds` and `rate_hz` are known once `wait` has returned, and never change: a
    source that comes back with its channels in another order is put in the first order.
    `heard_s` is the monotonic time at which samples last came, and `lag_s` how old they were.
    """

    def __init__(self, name: str | None = None, overrides: Overrides | None = None) -> None:
        self.channels: tuple[str, ...] = ()
        self.kinds: tuple[str, ...] = ()
        self.rate_hz = math.nan
        self.labelled = False
        self.breaks = 0
        self.heard_s = time.monotonic()
        self.lag_s = 0.0
        self._overrides = overrides or Overrides()
        self._meter = RateMeter()
        self._urgent_s: deque[float] = deque(maxlen=MAX_MARKERS_PER_S)
        self._last_s: float | None = None
        self._bytes_in = self._bytes_out = 0  # one for each thread, so that neither needs a lock
        self._overflowing = False
        super().__init__("EEG", name)

    @property
    def measured_rate_hz(self) -> float | None:
        """The rate that the stamps show; None in a connection's first seconds."""
        return self._meter.rate_hz

    def pull(self, timeout_s: float = 0.0) -> tuple[Floats, Floats]:
        """Float32 microvolts (channels, n) and their stamps (n,); a backlog comes in pieces."""
        self._await_items(timeout_s)
        nothing = np.empty((0, len(self.channels)), np.float32), np.empty(0)
        pieces: list[tuple[Floats, Floats]] = [nothing]
        n_samples = 0
        until_s = self.oldest_s + _LONGEST_PULL_S
        while self.oldest_s < until_s and n_samples < _LONGEST_PULL_S * self.rate_hz:
            pieces.append(self._items.popleft()[1])
            n_samples += len(pieces[-1][1])
        values, stamps_s = pieces[-1] if len(pieces) <= 2 else _joined(pieces)
        self._bytes_out += values.nbytes
        return values.T, stamps_s

    def hurry_at(self, stamp_s: float) -> None:
        """Hand over the sample with this stamp the moment it comes.

        Others gather for up to 40 ms, so that an amplifier that sends each sample on its own costs
        no more than one that sends chunks.
        """
        self._urgent_s.append(stamp_s)

    def _n_awaited(self) -> int:
        if self._montage.exact or self._last_s is None:  # our own senders send chunks
            return 1
        while self._urgent_s and self._urgent_s[0] <= self._last_s:
            self._urgent_s.popleft()
        ahead_s = self._urgent_s[0] - self._last_s if self._urgent_s else _GATHER_S
        return max(1, int(min(ahead_s, _GATHER_S) * self.rate_hz))

    def _accept(self, stream: Stream, full_info: Any) -> None:
        montage = read_montage(stream, full_info, self._overrides)
        if not self.channels:
            self.channels, self.kinds = montage.channels, montage.kinds
            self.rate_hz, self.labelled = montage.rate_hz, montage.labelled
            if not montage.labelled:
                self._notices.append(
                    f"Stream {stream.name!r} does not give each channel its own name, so they "
                    f"are called {', '.join(montage.channels)}. Pass --channels to name them."
                )
        self._order = self._first_order(stream, montage)
        self._montage, self._scale = montage, declared_scale(montage)
        self._unit_known = montage.exact or self._overrides.unit is not None
        self._held: list[tuple[Floats, Floats]] = []
        self._dejitter = Dejitter(self.rate_hz)
        self._meter = RateMeter()
        self.heard_s = time.monotonic()

    def _first_order(self, stream: Stream, montage: Montage) -> list[int] | slice:
        has_all = {*map(channel_key, self.channels)} <= {*map(channel_key, montage.channels)}
        if not has_all or not math.isclose(montage.rate_hz, self.rate_hz):
            raise RtbciError(
                f"The EEG came back as {stream}, with other channels or another rate. Set the "
                "amplifier as it was, or start a new run."
            )
        if montage.channels == self.channels:
            return slice(None)
        return pick_channels(self.channels, montage.channels, f"stream {stream.name!r}")

    def _receive(self, values: Any, stamps_s: Floats) -> None:
        self.heard_s, self.lag_s = time.monotonic(), local_clock() - float(stamps_s[-1])
        if not self._unit_known:
            self._held.append((values, stamps_s))
            values, stamps_s = _joined(self._held)
            if len(stamps_s) < _UNIT_CHECK_S * self.rate_hz:
                return
            self._held.clear()
            self._check_unit(values)
        self._meter.add(stamps_s)
        if not self._montage.exact:
            stamps_s = self._dejitter(stamps_s)
        self._count_breaks(stamps_s)
        with np.errstate(over="ignore", invalid="ignore"):
            values = (values * self._scale).astype(np.float32)[:, self._order]
        overflowing = self._bytes_in - self._bytes_out > MAX_BACKLOG_BYTES
        if not overflowing:
            self._bytes_in += values.nbytes
            self._put((values, stamps_s))
        elif not self._overflowing:
            self._notices.append("EEG arrives faster than it is used, and some is being lost.")
        self._overflowing = overflowing

    def _check_unit(self, values: Floats) -> None:
        if (verdict := checked_scale(self._montage, values)) is None:
            return
        (self._scale, remark), self._unit_known = verdict, True
        if remark:
            self._notices.append(f"The EEG stream {remark}. Pass --unit to decide.")

    def _count_breaks(self, stamps_s: Floats) -> None:
        period_s = 1 / self.rate_hz
        last_s = stamps_s[0] - period_s if self._last_s is None else self._last_s
        steps_s = stamps_s - np.concatenate(((last_s,), stamps_s[:-1]))
        self.breaks += int(np.count_nonzero(np.abs(steps_s - period_s) > _BREAK_PERIODS * period_s))
        self._last_s = float(stamps_s[-1])


class MarkerInlet(Link[Event]):
    """The marker stream of that name or source id, or the only one there is.

    Markers keep their own stamps, whatever rate the stream declares. Those that are no event, or
    part of a flood, are counted in `ignored`.
    """

    def __init__(self, name: str | None = None) -> None:
        self.ignored = 0
        self._others: deque[tuple[float, str]] = deque(maxlen=MAX_MARKERS_PER_S)
        self._events_allowed, self._others_allowed = _Allowance(), _Allowance()
        self._complained_s = -math.inf
        super().__init__("marker", name)

    def pull(self, timeout_s: float = 0.0, before_s: float = math.inf) -> list[Event]:
        """The events that arrived before that monotonic time, in order."""
        self._await_items(timeout_s)
        events = []
        while self.oldest_s < before_s:
            events.append(self._items.popleft()[1])
        return events

    def take_others(self) -> list[tuple[float, str]]:
        """Stamp and text of the markers that were no event, such as a lab's own annotations."""
        return [self._others.popleft() for _ in range(len(self._others))]

    def _receive(self, values: Any, stamps_s: Floats) -> None:
        for sample, stamp_s in zip(values, stamps_s.tolist(), strict=True):
            text = sample[0].decode("utf-8", "replace") if len(sample) else ""
            try:
                event = parse_marker(text, stamp_s)
            except RtbciError as error:
                if self._others_allowed(stamp_s):
                    self._others.append((stamp_s, text[:_OTHER_MARKER_CHARACTERS]))
                self._ignore(str(error))
                continue
            if self._events_allowed(stamp_s) and len(self._items) < MAX_BACKLOG_MARKERS:
                self._put(event)
            else:
                self._ignore(f"More than {MAX_MARKERS_PER_S} markers came in a second.")

    def _ignore(self, reason: str) -> None:
        self.ignored += 1
        if time.monotonic() - self._complained_s > 5:
            self._complained_s = time.monotonic()
            self._notices.append(f"{reason} Markers ignored so far: {self.ignored}.")


class _Allowance:
    """Lets so many markers through a second. It goes by stamps, so fast playback is no flood."""

    def __init__(self) -> None:
        self._from_s, self._count = -math.inf, 0

    def __call__(self, stamp_s: float) -> bool:
        if abs(stamp_s - self._from_s) >= 1:
            self._from_s, self._count = stamp_s, 0
        self._count += 1
        return self._count <= MAX_MARKERS_PER_S


def _joined(pieces: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    values, stamps_s = zip(*pieces, strict=True)
    return np.concatenate(values), np.concatenate(stamps_s)
