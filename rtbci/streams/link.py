"""A thread that keeps one stream connected and drained.

liblsl's own recovery hides a dead stream, so it is off and each return gets a new inlet. An inlet
also throws away what it holds when its source dies, so it is emptied the moment samples arrive,
however busy the decoder is.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any, Generic, Self, TypeVar

import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import RtbciError
from rtbci.streams.discovery import Role, Stream, choose_stream, find_streams, no_stream_message
from rtbci.streams.network import lsl
from rtbci.streams.outlets import BUFFER_LENGTH
from rtbci.streams.stamps import ClockMap

Item = TypeVar("Item")

CONNECT_S = 5.0
_SHORTEST_WAIT_S = 2.0  # one search
_PULL_S = 0.05
_PULL_SAMPLES = 256
_BACKLOG_SAMPLES = 32_768
_SILENCE_S = 3.0
_MAX_NOTICES = 100


class Link(Generic[Item]):
    """Base of the inlets, which say how to `_accept` a source and `_receive` its samples.

    `problem` says why there is no connection, and is None while there is one. `refused` says
    that waiting will not cure it, as when two streams share a name.
    """

    def __init__(self, role: Role, name: str | None) -> None:
        lsl()
        self.stream: Stream | None = None
        self.problem: str | None = no_stream_message([], role, name)
        self._role, self._name = role, name
        self._notices: deque[str] = deque(maxlen=_MAX_NOTICES)
        self._items: deque[tuple[float, Item]] = deque()
        self._changed = threading.Condition()
        self.refused = False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"{role} inlet", daemon=True)
        self._thread.start()

    def wait(self, timeout_s: float = 10.0, cancelled: Callable[[], bool] = lambda: False) -> Self:
        """Wait for the connection. Without one, close the inlet and raise the reason."""
        deadline = time.monotonic() + max(timeout_s, _SHORTEST_WAIT_S)
        while self.problem and not (self.refused or cancelled()) and time.monotonic() < deadline:
            time.sleep(0.01)
        if problem := self.problem:
            self.close()
            raise RtbciError(problem)
        return self

    @property
    def oldest_s(self) -> float:
        """The monotonic time at which the next thing to pull arrived; infinite if there is none."""
        return self._items[0][0] if self._items else math.inf

    def take_notices(self) -> list[str]:
        """What the operator should hear of since the last call."""
        return [self._notices.popleft() for _ in range(len(self._notices))]

    def close(self) -> None:
        """Disconnect. What has already arrived can still be pulled."""
        self._closing.set()
        self._thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _accept(self, stream: Stream, full_info: Any) -> None:
        """Prepare for a source, or raise RtbciError to refuse it."""

    def _receive(self, values: Any, stamps_s: Floats) -> None:
        """Take (n, channels) values that are stamped on the local clock."""
        raise NotImplementedError

    def _n_awaited(self) -> int:
        """How many samples to let gather before waking up."""
        return 1

    def _put(self, item: Item) -> None:
        with self._changed:
            self._items.append((time.monotonic(), item))
            self._changed.notify()

    def _await_items(self, timeout_s: float) -> None:
        with self._changed:
            if not self._items and timeout_s > 0:
                self._changed.wait(timeout_s)

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                streams = find_streams()
                stream = choose_stream(streams, self._role, self._name)
                if stream is not None:
                    self._drain(stream)
                elif self.stream is None:
                    self.problem = no_stream_message(streams, self._role, self._name)
                    self.refused = False
            except RtbciError as error:
                if self.problem != str(error):
                    self._notices.append(str(error))
                self.problem, self.refused = str(error), True
            except UnicodeError:
                self.problem = "A stream's description is not UTF-8. Rename it and its channels."
            except RuntimeError:  # pylsl's errors: lost, timed out, or cut off in mid-sample
                if self.problem is None:
                    self._lose()

    def _lose(self) -> None:
        self.problem = f"The {self._role} stream has gone. Waiting for it to come back."
        self.refused = False
        self._notices.append(self.problem)

    def _drain(self, stream: Stream) -> None:
        inlet = lsl().StreamInlet(stream.info, BUFFER_LENGTH, recover=False, as_numpy=True)
        self._accept(stream, inlet.info(CONNECT_S))
        inlet.open_stream(CONNECT_S)
        clock = ClockMap(stream.name, self._notices.append)
        if self.stream is not None:
            self._notices.append(f"The {self._role} stream is back: {stream.name!r}.")
        self.stream, self.problem = stream, None
        # Markers are silent most of the time, and on one machine their loss is always reported.
        watched = not (stream.is_text and stream.is_local)
        heard_s, n_wanted = time.monotonic(), _PULL_SAMPLES
        while not self._closing.is_set():
            n_awaited = min(self._n_awaited(), n_wanted)
            values, stamps_s = inlet.pull_chunk(_PULL_S, n_wanted, min_samples=n_awaited)
            n_wanted = _BACKLOG_SAMPLES if len(stamps_s) == n_wanted else _PULL_SAMPLES
            if not (timed := np.isfinite(stamps_s)).all():
                values, stamps_s = values[timed], stamps_s[timed]
            if len(stamps_s):
                offset_s = 0.0 if stream.is_local else inlet.time_correction(CONNECT_S)
                self._receive(values, clock.to_local(stamps_s, offset_s))
                heard_s = time.monotonic()
            elif watched and time.monotonic() - heard_s > _SILENCE_S:
                if self._has_successor(stream):
                    self._lose()
                    return
                heard_s = time.monotonic()

    def _has_successor(self, stream: Stream) -> bool:
        """A pulled cable closes no connection: a silent stream is dead once another took over."""
        namesakes = [other.uid for other in find_streams() if other.name == stream.name]
        return bool(namesakes) and stream.uid not in namesakes
