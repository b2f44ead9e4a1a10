"""Events from whichever marker stream or trigger channel gives flashes."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence

from rtbci.errors import RtbciError
from rtbci.intake.markers.joining import is_joined, joined
from rtbci.intake.markers.marker import Marker
from rtbci.intake.markers.sources import MarkerSources
from rtbci.intake.markers.stream_samples import MarkerSamples
from rtbci.intake.settings import RecordingSettings
from rtbci.intake.timing.arrivals import marker_shift_s
from rtbci.limits import MAX_BACKLOG_MARKERS, MAX_MARKER_STREAMS, MAX_MARKERS_PER_S
from rtbci.paradigm.events import Event
from rtbci.streams.connection import Connection
from rtbci.streams.description import declared
from rtbci.streams.discovery import Stream, find_streams, marker_streams, no_stream_message
from rtbci.streams.link import NOT_UTF8, Link
from rtbci.streams.network import local_clock

_OTHER_MARKER_CHARACTERS = 1000
_SEARCH_AGAIN_S = 1.0
_RETRY_S = 5.0
_JOINT = "joined channels"


class MarkerInlet(Link[Event]):
    """Listens to the marker streams of that name or source id, or to all, also to later ones.

    Markers keep their own stamps, but follow an EEG stream whose stamps are `eeg_error_s()` off.
    Those that are malformed, or part of a flood, are counted in `ignored`.
    """

    def __init__(self, name: str | None = None, settings: RecordingSettings | None = None) -> None:
        self.ignored = 0
        self.eeg_error_s: Callable[[], float] = lambda: 0.0
        self._settings = settings or RecordingSettings()
        self._sources = MarkerSources(self._settings, lambda text: self._notices.append(text))
        self._others: deque[tuple[float, str]] = deque(maxlen=10 * MAX_MARKERS_PER_S)
        self._events_allowed, self._others_allowed = _Allowance(), _Allowance()
        self._complained_s = -math.inf
        self._drains: dict[str, threading.Thread] = {}
        self._connected: dict[str, Stream] = {}
        self._has_channel = False
        self._lock = threading.RLock()
        listed = self._settings.markers
        is_only = len(listed) == 1 and not self._settings.names_origins
        super().__init__("marker", name or (listed[0] if is_only else None))

    def pull(
        self, timeout_s: float = 0.0, before_s: float = math.inf, eeg_s: float = -math.inf
    ) -> list[Event]:
        """The events that arrived before that monotonic time, in order.

        `eeg_s` is the stamp of the newest EEG that has been used.
        """
        with self._lock:
            self._hand_on(self._sources.wait(time.monotonic(), eeg_s))
        self._await_items(timeout_s)
        if self._sources.followed in self._sources.channels:  # they came with EEG already used
            before_s = math.inf
        events = []
        while self.oldest_s < before_s:
            events.append(self._items.popleft()[1])
        return events

    def finish(self) -> None:
        """Wait no longer for the codes that might go with the last flashes."""
        with self._lock:
            self._hand_on(self._sources.wait(math.inf))

    def offer(self, channels: Mapping[str, Sequence[Marker]], since_s: float) -> None:
        """Take the markers of the trigger channels of EEG that has been used from that stamp on."""
        names = [name for name in channels if self._is_wanted(name)]
        together = [name for name in names if is_joined(name, self._settings)]
        offered = [(f"channel {n}", n, channels[n]) for n in names if n not in together]
        if together:
            offered.append((_JOINT, _JOINT, joined(channels, together, self._settings)))
        for key, name, markers in offered:
            if key not in self._sources.channels:
                self._sources.channels.add(key)
                self._join(key, name, since_s)
            self._take(key, name, markers)
            if self._name or self._sources.followed == key:
                self._has_channel, self.problem = True, None

    def advice(self) -> str | None:
        """If codes came and gave no flash: which they were, and settings that might read them."""
        with self._lock:
            return self._sources.advice()

    def take_others(self) -> list[tuple[float, str]]:
        """Stamp and text of the markers that were not rtbci's, such as codes and annotations."""
        return [self._others.popleft() for _ in range(len(self._others))]

    def _is_wanted(self, name: str) -> bool:
        if self._name is not None:
            return self._name.casefold() == name.casefold()
        return not self._settings.markers or self._settings.takes_markers_from(name)

    def _run(self) -> None:
        while not self._closing.is_set():
            if not (self._name and any(one.is_local for one in tuple(self._connected.values()))):
                self._search()
            if self.problem is None:
                self._closing.wait(0.05 if self._name and self._connected else _SEARCH_AGAIN_S)
        for drain in self._drains.values():
            drain.join()

    def _search(self) -> None:
        try:
            streams = find_streams()
        except UnicodeError:
            self.problem = self.problem and NOT_UTF8
            return
        self._drains = {uid: drain for uid, drain in self._drains.items() if drain.is_alive()}
        for stream in marker_streams(streams, self._name):
            is_new = stream.uid not in self._drains and len(self._drains) < MAX_MARKER_STREAMS
            if is_new and (self._name or self._is_wanted(stream.name)):
                drain = threading.Thread(target=self._drain, args=[stream], daemon=True)
                self._drains[stream.uid] = drain
                drain.start()
        with self._lock:
            if self.stream is None and self.problem:
                self.problem = no_stream_message(streams, "marker", self._name)

    def _drain(self, stream: Stream) -> None:
        try:
            connection = Connection(stream, self._notices.append)
            labels = declared(connection.info, "label")
            shape = stream.kind, stream.is_text, stream.rate_hz, labels
            samples = MarkerSamples(*shape, self._settings)
            connection.open()
            key, name = self._connect(stream), stream.name
            if is_joined(name, self._settings):
                key = name = _JOINT
            self._join(key, name, local_clock())
            leads_s: deque[float] = deque(maxlen=20)
            while not self._closing.is_set():
                values, stamps_s = connection.pull()
                if len(stamps_s):
                    leads_s.append(float(stamps_s[-1]) - local_clock())
                    shift_s = marker_shift_s(self.eeg_error_s(), max(leads_s))
                    found = {stream.name: samples.push(values, stamps_s + shift_s)}
                    self._take(key, name, joined(found, found, self._settings))
        except (RuntimeError, UnicodeError):  # pylsl's errors: lost, timed out, or cut off
            with self._lock:
                was_open = self._connected.pop(stream.uid, None)
                if was_open and not (self._connected or self._has_channel):
                    self._lose()
        except Exception as error:  # or the flashes would stop without a word
            self._notices.append(f"Reading the markers of {stream.name!r} failed: {error!r:.200}.")
            self._closing.wait(_RETRY_S)

    def _connect(self, stream: Stream) -> str:
        """The key of its codes. A presenter that is started again goes on where it was."""
        with self._lock:
            if self.stream is not None and self.problem:
                self._notices.append(f"The marker stream is back: {stream.name!r}.")
            shared = any(other.name == stream.name for other in self._connected.values())
            self._connected[stream.uid] = self.stream = stream
            self.problem = None
            return f"stream {stream.name!r}" + (f" with the id {stream.source_id!r}" * shared)

    def _join(self, key: str, name: str, since_s: float) -> None:
        with self._lock:
            self._sources.join(key, name, since_s + self._settings.marker_shift_s)

    def _take(self, key: str, name: str, markers: Sequence[Marker]) -> None:
        with self._lock:
            for n, marker in enumerate(markers, 1):
                marker = marker._replace(onset_s=marker.onset_s + self._settings.marker_shift_s)
                try:
                    more = n < len(markers)
                    self._hand_on(self._sources.push(key, name, marker, time.monotonic(), more))
                    is_ours = self._sources.speaks_json(key)
                except RtbciError as error:
                    is_ours = False
                    self._ignore(str(error))
                if not is_ours and self._others_allowed(marker.onset_s):
                    self._others.append((marker.onset_s, marker.text[:_OTHER_MARKER_CHARACTERS]))

    def _hand_on(self, events: Sequence[Event]) -> None:
        for event in events:
            if self._events_allowed(event.onset_s) and len(self._items) < MAX_BACKLOG_MARKERS:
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
