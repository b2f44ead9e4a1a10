"""A recording sent as live EEG and marker streams."""

import math
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import RtbciError
from rtbci.paradigm.events import Event
from rtbci.recordings.recording import Recording
from rtbci.streams.network import local_clock
from rtbci.streams.outlets import EegOutlet, MarkerOutlet

# LSL never tells a sender to wait; it drops samples. These leave a listener seconds of slack.
MAX_SPEED = 100.0
MAX_VALUES_PER_S = 4e6

_PUSH_S = 0.02
_FIRST_CHUNK_S = 0.2
_SECOND_LISTENER_S = 3.0
_LINGER_S = 2.0
# LSL reads a stamp of 0 as "now", and of -1 as "one period after the last".
_RESERVED_STAMPS = (0.0, -1.0)


class Player:
    """Opens the streams `name` and `name-markers` for a recording.

    At any speed the stamps keep the recording's own intervals, so a listener cuts the same epochs.
    """

    def __init__(self, recording: Recording, speed: float = 1.0, name: str | None = None) -> None:
        if not speed > 0:
            raise RtbciError(f"The speed is {speed:g}, but must be above 0. Use 1 for real time.")
        if not recording.eeg_uv.size:
            raise RtbciError(f"{recording.name} holds no EEG. Choose another recording.")
        self.name = recording.name if name is None else name
        self.n_samples = self.n_events = 0
        self._recording, self._speed = recording, speed
        self._markers = MarkerOutlet(f"{self.name}-markers")
        self._eeg = EegOutlet(self.name, recording.channels, recording.rate_hz)

    def wait_for_listener(self, timeout_s: float) -> bool:
        """Wait until both streams are heard, or one of them has been for a few seconds."""
        deadline_s, heard_since_s = time.monotonic() + timeout_s, math.inf
        while True:
            now_s = time.monotonic()
            heard = [outlet.wait_for_listener() for outlet in (self._eeg, self._markers)]
            heard_since_s = min(heard_since_s, now_s) if any(heard) else math.inf
            if all(heard) or now_s - heard_since_s > _SECOND_LISTENER_S:
                return True
            if now_s > deadline_s and not any(heard):
                return False
            time.sleep(0.01)

    def play(self) -> Iterator[int]:
        """Send it all to other programs, starting at the local clock; yields the samples sent."""
        recording = self._recording
        values_per_s = recording.rate_hz * len(recording.channels)
        speed = min(self._speed, MAX_SPEED, max(1.0, MAX_VALUES_PER_S / values_per_s))
        # The two streams travel apart. Sent early, markers cannot fall behind EEG that races.
        lead_s = max(0.0, speed - 1)
        yield from self._send(speed, local_clock() - recording.times_s[0], lead_s)
        if self._eeg.wait_for_listener() or self._markers.wait_for_listener():
            time.sleep(_LINGER_S)

    def steps(self) -> Iterator[int]:
        """Send it with its own stamps, for a caller who holds each step until it has arrived."""
        return self._send(self._speed, 0.0, 0.0)

    def close(self) -> None:
        """Take the streams away."""
        self._eeg.close()
        self._markers.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _send(self, speed: float, shift_s: float, lead_s: float) -> Iterator[int]:
        recording = self._recording
        events = deque(zip(recording.event_arrivals(), recording.events, strict=True))
        due_s, last_s = time.monotonic(), recording.times_s[0]
        n_samples = max(1, round(recording.rate_hz * min(_PUSH_S * speed, 1.0)))
        for eeg_uv, times_s in recording.chunks(n_samples):
            # A gap is waited out, up to a point; a clock that jumps back takes no time.
            due_s += min(max(times_s[-1] - last_s, 0.0), 10.0) / speed
            last_s = times_s[-1]
            time.sleep(max(0.0, due_s - time.monotonic()))
            self._eeg.push(eeg_uv, _sendable(times_s + shift_s))
            self.n_samples += len(times_s)
            yield self.n_samples
            if lead_s and self.n_samples == len(times_s):
                # Who heard an earlier run must see the new clock before the markers that are on it.
                time.sleep(_FIRST_CHUNK_S)
            self._send_events(events, self.n_samples + lead_s * recording.rate_hz, shift_s)
        self._send_events(events, math.inf, shift_s)
        yield self.n_samples

    def _send_events(self, events: deque[tuple[int, Event]], until: float, shift_s: float) -> None:
        while events and events[0][0] <= until:
            _, event = events.popleft()
            self._markers.send(replace(event, onset_s=float(_sendable(event.onset_s + shift_s))))
            self.n_events += 1


def _sendable(stamps_s: Floats | float) -> Floats:
    return np.where(np.isin(stamps_s, _RESERVED_STAMPS), np.nextafter(stamps_s, 1), stamps_s)
