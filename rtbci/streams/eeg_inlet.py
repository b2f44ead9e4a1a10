"""EEG from another program, as microvolts with true times on the local clock."""

import math
import time
from collections import deque

import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import RtbciError
from rtbci.intake.eeg_intake import Chunk, EegIntake
from rtbci.intake.markers.marker import Marker
from rtbci.intake.timing.arrivals import Arrivals
from rtbci.intake.timing.rate_meter import RateMeter
from rtbci.intake.timing.sample_clock import load_kernel
from rtbci.limits import MAX_BACKLOG_BYTES, MAX_BACKLOG_MARKERS, MAX_MARKERS_PER_S
from rtbci.signal.channels import channel_key, pick_channels
from rtbci.streams.connection import Connection
from rtbci.streams.description import Overrides, open_intake
from rtbci.streams.discovery import Stream, choose_eeg_stream, find_streams, no_stream_message
from rtbci.streams.link import NOT_UTF8, Link
from rtbci.streams.network import local_clock

_SILENCE_S = 3.0
_RETRY_S = 1.0
_GATHER_S = 0.04
_BREAK_PERIODS = 0.5
_LONGEST_PULL_S = 1.0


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
        self.arrivals, self.meter = Arrivals(), RateMeter()
        self.breaks = 0
        self.heard_s = time.monotonic()
        self.lag_s = 0.0
        self._overrides = overrides or Overrides()
        self._triggers: deque[tuple[int, dict[str, list[Marker]]]] = deque(
            maxlen=MAX_BACKLOG_MARKERS
        )
        self._urgent_s: deque[float] = deque(maxlen=MAX_MARKERS_PER_S)
        self._last_s: float | None = None
        self._bytes_in = self._bytes_out = 0  # one for each thread, so that neither needs a lock
        self._overflowing = False
        load_kernel()  # here, or a stream that has been found would go unheard meanwhile
        super().__init__("EEG", name or self._overrides.settings.eeg_stream)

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

    def take_triggers(self) -> list[dict[str, list[Marker]]]:
        """What the trigger channels have given for the samples that were pulled."""
        taken = []
        while self._triggers and self._triggers[0][0] <= self._bytes_out:
            taken.append(self._triggers.popleft()[1])
        return taken

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                streams = find_streams()
                stream = choose_eeg_stream(streams, self._name)
                if stream is not None:
                    self._drain(stream)
                elif self.stream is None:
                    self.problem = no_stream_message(streams, "EEG", self._name)
                    self.refused = False
            except RtbciError as error:
                if self.problem != str(error):
                    self._notices.append(str(error))
                self.problem, self.refused = str(error), True
            except UnicodeError:
                self.problem = NOT_UTF8
            except RuntimeError:  # pylsl's errors: lost, timed out, or cut off in mid-sample
                if self.problem is None:
                    self._lose()
            except Exception as error:  # a fault of ours must not pass for a silent amplifier
                self._fail(error)

    def _fail(self, error: Exception) -> None:
        problem = (
            f"rtbci failed while reading the EEG stream ({error!r}), and connects again. Please "
            "report this."
        )
        if self.problem != problem:
            self._notices.append(problem)
        self.problem, self.refused = problem, True
        self._closing.wait(_RETRY_S)

    def _drain(self, stream: Stream) -> None:
        connection = Connection(stream, self._notices.append)
        intake = open_intake(stream, connection.info, self._overrides)
        self._accept(stream, intake)
        connection.open()
        self.arrivals, self.heard_s = Arrivals(connection.age_s()), time.monotonic()
        if self.stream is not None:
            self._notices.append(f"The EEG stream is back: {stream.name!r}.")
        self.stream, self.problem = stream, None
        checked_s, nothing = self.heard_s, (np.empty((0, stream.n_channels)), np.empty(0))
        try:
            while not self._closing.is_set():
                values, stamps_s = connection.pull(1 if intake.exact else self._n_awaited())
                if len(stamps_s):
                    self._receive(intake, values, stamps_s)
                elif time.monotonic() - max(self.heard_s, checked_s) > _SILENCE_S:
                    self._keep(intake.push(*nothing, last=True))
                    if _has_successor(stream):
                        self._lose()
                        return
                    checked_s = time.monotonic()
        finally:
            self._keep(intake.push(*nothing, last=True))

    def _n_awaited(self) -> int:
        if self._last_s is None:
            return 1
        while self._urgent_s and self._urgent_s[0] <= self._last_s:
            self._urgent_s.popleft()
        ahead_s = self._urgent_s[0] - self._last_s if self._urgent_s else _GATHER_S
        return max(1, int(min(ahead_s, _GATHER_S) * self.rate_hz))

    def _accept(self, stream: Stream, intake: EegIntake) -> None:
        montage = intake.montage
        if not self.channels:
            self.channels, self.kinds = montage.channels, montage.kinds
            self.rate_hz = intake.rate_hz
            if not montage.labelled:
                self._notices.append(
                    f"Stream {stream.name!r} does not give each channel its own name, so they "
                    f"are called {', '.join(montage.channels)}. Pass --channels to name them."
                )
        has_all = {*map(channel_key, self.channels)} <= {*map(channel_key, montage.channels)}
        if not has_all or not math.isclose(intake.rate_hz, self.rate_hz):
            raise RtbciError(
                f"The EEG came back as {stream}, with other channels or another rate. Set the "
                "amplifier as it was, or start a new run."
            )
        self._order: list[int] | slice = slice(None)
        if montage.channels != self.channels:
            self._order = pick_channels(self.channels, montage.channels, f"stream {stream.name!r}")
        self.meter = intake.meter

    def _receive(self, intake: EegIntake, values: Floats, stamps_s: Floats) -> None:
        now_s, unit_was_known = local_clock(), intake.unit_known
        self.heard_s, self.lag_s = time.monotonic(), now_s - float(stamps_s[-1])
        # Our own stamps are right however they arrive, so only their rhythm is learnt.
        newest_s = now_s if intake.exact else float(stamps_s[-1])
        self.arrivals.add(newest_s, now_s, intake.clock.is_exact)
        # In pieces, so that the loop can take a backlog's markers before their EEG is forgotten.
        length = round(_LONGEST_PULL_S * self.rate_hz)
        for start in range(0, len(stamps_s), length):
            self._keep(intake.push(values[start:][:length], stamps_s[start:][:length]))
        if intake.remark and not unit_was_known:
            self._notices.append(f"The EEG stream {intake.remark}. Pass --unit to decide.")

    def _keep(self, chunk: Chunk) -> None:
        if len(chunk.times_s):
            self._queue(chunk.values[:, self._order], chunk.times_s)
        if any(chunk.markers.values()) or (chunk.markers and not self._triggers):
            self._triggers.append((self._bytes_in, chunk.markers))

    def _queue(self, values: Floats, stamps_s: Floats) -> None:
        self._count_breaks(stamps_s)
        overflowing = self._bytes_in - self._bytes_out > MAX_BACKLOG_BYTES
        if not overflowing:
            self._bytes_in += values.nbytes
            self._put((values, stamps_s))
        elif not self._overflowing:
            self._notices.append("EEG arrives faster than it is used, and some is being lost.")
        self._overflowing = overflowing

    def _count_breaks(self, stamps_s: Floats) -> None:
        period_s = 1 / self.rate_hz
        last_s = stamps_s[0] - period_s if self._last_s is None else self._last_s
        steps_s = stamps_s - np.concatenate(((last_s,), stamps_s[:-1]))
        self.breaks += int(np.count_nonzero(np.abs(steps_s - period_s) > _BREAK_PERIODS * period_s))
        self._last_s = float(stamps_s[-1])


def _has_successor(stream: Stream) -> bool:
    """A pulled cable closes no connection: a silent stream is dead once another took over."""
    namesakes = [other.uid for other in find_streams() if other.name == stream.name]
    return bool(namesakes) and stream.uid not in namesakes


def _joined(pieces: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    values, stamps_s = zip(*pieces, strict=True)
    return np.concatenate(values), np.concatenate(stamps_s)
