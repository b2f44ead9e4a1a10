"""The session between live streams and a run folder, on a thread of its own."""

import math
import queue
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from rtbci.arrays import Floats
from rtbci.decoding.learning.delay import describe_delay
from rtbci.decoding.model import Model
from rtbci.errors import RtbciError
from rtbci.session import Outcome, Scored, Selection, Session
from rtbci.streams.eeg_inlet import EegInlet
from rtbci.streams.health import Health, Monitor
from rtbci.streams.marker_inlet import MarkerInlet
from rtbci.streams.run_folder import RunFolder
from rtbci.streams.xdf_writer import XdfWriter

_REVIEW_S = 0.05
_DRAIN_S = 25.0
_OVERTAKE_S = 1.0
_KEEP_S = 30.0


@dataclass(frozen=True)
class Notice:
    """Something that the operator should read."""

    text: str


Update: TypeAlias = Outcome | Notice
Consumer: TypeAlias = Callable[[Floats, Floats], None]
"""Takes each chunk of EEG and its stamps, on the loop's thread, as the session does."""


class LiveLoop:
    """Records what the inlets bring, and feeds exactly that to the session.

    `eeg` must be connected. The inlets stay the caller's, so one pair can serve the signal check,
    the calibration and the spelling in turn. `n_samples` and `n_events` count what has been used.
    """

    def __init__(
        self,
        eeg: EegInlet,
        markers: MarkerInlet | None = None,
        *,
        session: Session | None = None,
        folder: RunFolder | None = None,
        consumers: Sequence[Consumer] = (),
    ) -> None:
        self.n_samples = self.n_events = 0
        self._consumers = consumers
        self._eeg, self._markers, self._session, self._folder = eeg, markers, session, folder
        if markers is not None:
            markers.eeg_error_s = lambda: eeg.arrivals.error_s
        self._monitor = Monitor(eeg, markers)
        self._writer: XdfWriter | None = None
        if folder is not None:
            name = eeg.stream.name if eeg.stream else "EEG"
            self._writer = XdfWriter(
                folder.recording_path, name, eeg.channels, eeg.kinds, eeg.rate_hz
            )
        self._updates: queue.SimpleQueue[Update] = queue.SimpleQueue()
        self._failure: Exception | None = None
        self._reviewed_s, self._first_s, self._eeg_s = 0.0, math.inf, -math.inf
        self._kept_s, self._delay_s = -math.inf, 0.0
        self._kept: Model | None = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="live loop", daemon=True)

    @property
    def health(self) -> Health:
        """The state of the streams, the channels and the disk."""
        return self._monitor.health

    def recent(self, seconds: float) -> tuple[Floats, Floats]:
        """The newest raw EEG (channels, n) and its stamps, for display; at most ten seconds."""
        return self._monitor.recent.last(seconds)

    def start(self) -> Self:
        """Start the thread."""
        self._thread.start()
        return self

    def poll(self, timeout_s: float = 0.0) -> list[Update]:
        """What has happened since the last call. Raises what has ended the thread, if anything."""
        try:
            updates = [self._updates.get(timeout=timeout_s)]
        except queue.Empty:
            if self._failure is not None:
                raise self._failure from None
            return []
        return updates + [self._updates.get() for _ in range(self._updates.qsize())]

    def stop(self) -> None:
        """Use what has arrived, end the open selection and close the recording. Then `poll`."""
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()

    def __enter__(self) -> Self:
        return self if self._thread.ident else self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _run(self) -> None:
        try:
            try:
                while not self._stopping.is_set():
                    self._step(_REVIEW_S)
                self._drain()
                if self._markers is not None:
                    self._markers.finish()
                    self._take_markers(math.inf)
                if self._session is not None:
                    self._hand_over(self._session.finish())
            finally:
                self._close_recording()
        except Exception as error:
            self._failure = error

    def _drain(self) -> None:
        """Use the backlog, which fast playback leaves."""
        stopped_s = time.monotonic()
        while self._step(0.0) and time.monotonic() < stopped_s + _DRAIN_S:
            pass
        if self._eeg.oldest_s < stopped_s:
            self._tell(
                "EEG came faster than it was used, and its end is lost. Send it more slowly."
            )

    def _close_recording(self) -> None:
        self._kept, self._kept_s = None, -math.inf
        self._review()
        if self._writer is not None:
            self._writer.close()
            if self._writer.problem:
                self._tell(f"The end of {self._writer.path} could not be written, and is lost.")

    def _step(self, timeout_s: float) -> bool:
        """Take in what there is, and say whether there was EEG."""
        # Markers may overtake a backlog of EEG, but not by much: they may be on a later clock.
        before_s = self._eeg.oldest_s + _OVERTAKE_S
        eeg_uv, stamps_s = self._eeg.pull(timeout_s)
        if len(stamps_s):
            if self._writer is not None:
                self._writer.add_eeg(eeg_uv, stamps_s)
            if self._session is not None:
                self._hand_over(self._session.push_eeg(eeg_uv, stamps_s))
            for consume in self._consumers:
                consume(eeg_uv, stamps_s)
            self._monitor.see_eeg(eeg_uv, stamps_s)
            self.n_samples += len(stamps_s)
            self._first_s, self._eeg_s = min(self._first_s, stamps_s[0]), float(stamps_s[-1])
        self._take_markers(before_s)
        if time.monotonic() - self._reviewed_s >= _REVIEW_S:
            self._review()
        return bool(len(stamps_s))

    def _take_markers(self, before_s: float) -> None:
        triggers = self._eeg.take_triggers()
        if self._markers is None:
            return
        for channels in triggers:
            self._markers.offer(channels, self._first_s)
        events = self._markers.pull(before_s=before_s, eeg_s=self._eeg_s)
        self._monitor.see_events(events)
        if events and self._session is not None:  # as in a replay: drops EEG that is too old
            nothing = np.empty((len(self._eeg.channels), 0)), np.empty(0)
            self._hand_over(self._session.push_eeg(*nothing))
        for event in events:
            if self._writer is not None:
                self._writer.add_event(event)
            if self._session is not None:
                self._eeg.hurry_at(event.onset_s + self._session.spec.stop_s)
                self._hand_over(self._session.push_event(event))
            self.n_events += 1
        for stamp_s, text in self._markers.take_others():
            if self._writer is not None:
                self._writer.add_annotation(stamp_s, text)

    def _hand_over(self, outcomes: Sequence[Outcome]) -> None:
        for outcome in outcomes:
            if isinstance(outcome, Scored) and outcome.problem:
                self._monitor.see_dropped_epoch(outcome.problem)
            if isinstance(outcome, Selection) and self._writer is not None:
                self._writer.flush(now=True)  # no letter is shown before its evidence is kept
            self._updates.put(outcome)

    def _review(self) -> None:
        self._reviewed_s = time.monotonic()
        if self._writer is not None:
            self._writer.flush()
        for text in self._monitor.review(self._writer.problem if self._writer else None):
            self._tell(text)
        if self._session is not None:
            self._follow_learning(self._session)

    def _follow_learning(self, session: Session) -> None:
        """A model changes between selections, so that is when it is saved."""
        if session.delay_s != self._delay_s:
            self._delay_s = session.delay_s
            self._tell(describe_delay(session.delay_s))
        if not (self._folder and session.model) or session.model is self._kept:
            return
        self._kept, is_due = session.model, time.monotonic() - self._kept_s > _KEEP_S
        if is_due:
            self._kept_s = time.monotonic()
            try:
                self._folder.keep_learnt(session.model)
            except RtbciError as error:
                self._tell(str(error))

    def _tell(self, text: str) -> None:
        self._updates.put(Notice(text))
        if self._folder is not None:
            self._folder.log(text)
