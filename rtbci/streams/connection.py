"""One LSL inlet, whose samples come with stamps on the local clock.

liblsl's own recovery hides a dead stream, so it is off and each return gets a new connection. An
inlet also throws away what it holds when its source dies, so it must be emptied at once.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from rtbci.arrays import Floats
from rtbci.intake.timing.unix_time import UnixStamps, is_unix_time
from rtbci.streams.description import is_our_own
from rtbci.streams.discovery import Stream
from rtbci.streams.network import SYSTEM_CLOCK, local_clock, lsl
from rtbci.streams.outlets import BUFFER_LENGTH

CONNECT_S = 5.0
_PULL_S = 0.05
_PULL_SAMPLES = 256
_BACKLOG_SAMPLES = 32_768
_CHUNKS_PER_S = 250
_SAME_CLOCK_S = 0.005


class Connection:
    """Reads the stream's full `info`. Raises pylsl's RuntimeError whenever the stream is lost."""

    def __init__(self, stream: Stream, tell: Callable[[str], None]) -> None:
        self.stream, self._tell = stream, tell
        self._inlet = self._new_inlet(0)
        self.info = self._inlet.info(CONNECT_S)
        self._is_unix: bool | None = None
        self._from_unix = UnixStamps(SYSTEM_CLOCK)
        self._n_wanted = _PULL_SAMPLES

    def open(self) -> None:
        """Ask for samples, in small chunks whatever size the outlet would gather."""
        if not is_our_own(self.info):
            self._inlet = self._new_inlet(max(1, int(self.stream.rate_hz // _CHUNKS_PER_S)))
        self.offset_s()
        self._inlet.open_stream(CONNECT_S)

    def offset_s(self) -> float:
        """LSL's measure of what to add to the sender's clock, which may differ on one machine."""
        offset_s = float(self._inlet.time_correction(CONNECT_S))
        return 0.0 if self.stream.is_local and abs(offset_s) < _SAME_CLOCK_S else offset_s

    def age_s(self) -> float:
        """How long the stream has been open."""
        return local_clock() - self.offset_s() - float(self.info.created_at())

    def pull(self, n_awaited: int = 1) -> tuple[Any, Floats]:
        """Values (n, channels) and stamps, as soon as so many are there or after a moment."""
        offset_s, n_wanted = self.offset_s(), self._n_wanted
        values, stamps_s = self._inlet.pull_chunk(
            _PULL_S, n_wanted, min_samples=min(n_awaited, n_wanted)
        )
        self._n_wanted = _BACKLOG_SAMPLES if len(stamps_s) == n_wanted else _PULL_SAMPLES
        if not (timed := np.isfinite(stamps_s)).all():
            values, stamps_s = values[timed], stamps_s[timed]
        if self._is_unix is None and len(stamps_s):
            # If the sender's LSL clock is itself the time of day, the offset says all.
            self._is_unix = is_unix_time(stamps_s[0] + offset_s) > is_unix_time(local_clock())
            if self._is_unix:
                self._tell(
                    f"Stream {self.stream.name!r} is stamped with Unix time. Its stamps are "
                    "remapped to the LSL clock."
                )
        return values, self._from_unix(stamps_s) if self._is_unix else stamps_s + offset_s

    def _new_inlet(self, chunk: int) -> Any:
        info = self.stream.info
        return lsl().StreamInlet(info, BUFFER_LENGTH, chunk, recover=False, as_numpy=True)
